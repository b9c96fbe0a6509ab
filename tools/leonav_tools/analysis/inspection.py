"""What a file holds, as plain facts that can be printed or written as JSON."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hil.errors import listed, silenced, warn
from hil.formats.readers.antex import read_antex
from hil.formats.readers.attitude import read_attitudes
from hil.formats.readers.biases import BiasFile, read_bias_sinex, read_dcb
from hil.formats.readers.clocks import read_clocks
from hil.formats.readers.e6_pages import read_e6_pages
from hil.formats.readers.element_files import read_element_sets
from hil.formats.readers.events import read_events
from hil.formats.readers.icgem import read_icgem
from hil.formats.readers.kinds import Kind, identify
from hil.formats.readers.laser import read_crd
from hil.formats.readers.navigation import read_navigation
from hil.formats.readers.observations import read_observation_tables
from hil.formats.readers.ocean_loading import read_ocean_loading
from hil.formats.readers.ocean_tides import read_ocean_tides
from hil.formats.readers.orbit import read_orbit
from hil.formats.readers.receiver_log import (
    NoMeasurementsError,
    log_chunks,
    protocol_of,
    read_receiver_log,
)
from hil.formats.readers.signals import SignalPicker
from hil.formats.readers.sinex import read_sinex
from hil.formats.readers.sp3 import read_sp3
from hil.formats.readers.space_weather import read_space_weather
from hil.formats.readers.telemetry import read_telemetry
from hil.formats.readers.uploads import read_erp, read_manoeuvres
from hil.formats.text.toml import read_toml
from hil.inputs.accounts import Accounts
from hil.inputs.fixes import read_fixes
from hil.inputs.phase_check import PhaseCheck
from hil.receivers.decoder import open_decoder
from leonav_tools.analysis.correction_facts import correction_facts
from leonav_tools.analysis.left_out import trial_accounts
from onboard.arrays import Integers
from onboard.ephemerides.nodes import usual_step_ns
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.epoch import LOST_LOCK, ROUGH_CN0
from onboard.gps_time import SECOND_NS, GpsTime, describe, from_records
from onboard.satellites import satellite_name, system_letter
from onboard.solution import Fate
from onboard.uploads import Upload

Facts: TypeAlias = dict[str, object]


def inspect(path: Path, products: Sequence[Path] = (), date: GpsTime | None = None) -> Facts:
    """With GNSS orbits, from `products` or from the log itself, a log is tried in the filter."""
    kind = identify(path)
    is_raw = kind is Kind.RECEIVER_LOG
    own = _receiver_log(path, date) if is_raw else _INSPECTORS[kind](path)
    facts = {"file": str(path), "kind": kind, **own}
    can_try = is_raw or (kind is Kind.OBSERVATIONS and products)
    if can_try and (accounts := trial_accounts(path, products, date)):
        facts |= {**_left_out(accounts), "used": accounts.used}
    return facts


def _left_out(accounts: Accounts) -> Facts:
    left_out = {fate.value: count for fate, count in accounts.left_out.items()}
    return {"observations": accounts.total, "left_out": left_out}


def _span(times_ns: Integers) -> Facts:
    if not len(times_ns):
        return {}
    return {"first": describe(int(times_ns.min())), "last": describe(int(times_ns.max()))}


def _sampling(times_ns: Integers) -> Facts:
    distinct_ns = np.unique(times_ns)
    step_ns = usual_step_ns(distinct_ns)
    return {
        **_span(distinct_ns),
        "epochs": len(distinct_ns),
        "interval_s": round(step_ns / SECOND_NS, 3) or None,
        "gaps": int((np.diff(distinct_ns) > 1.5 * step_ns).sum()),
    }


def _names(satellites: Iterable[int]) -> list[str]:
    return [satellite_name(number) for number in sorted(set(map(int, satellites)))]


def _observations(path: Path) -> Facts:
    picker, satellites, totals = SignalPicker(path), set[int](), Counter[str]()
    times_ns, counts, strengths_dbhz, phases = [], [], [], PhaseCheck()
    for table in read_observation_tables(path):
        header, block = table.header, picker.pick(table)
        observations = block.observations
        phases.corrected(block)
        satellites.update(np.unique(table.satellites).tolist())
        times_ns.append(table.times_ns)
        counts.append(block.counts)
        totals["codes"] += int(np.isfinite(observations["code_m"]).sum())
        totals["phases"] += int(np.isfinite(observations["phase_cycles"]).sum())
        totals["dopplers"] += int(np.isfinite(observations["doppler_hz"]).sum())
        totals["lost_locks"] += int(np.count_nonzero(observations["flags"] & LOST_LOCK))
        measured = observations["cn0_dbhz"][observations["flags"] & ROUGH_CN0 == 0]
        if (measured := measured[np.isfinite(measured)]).size:
            strengths_dbhz += [float(measured.min()), float(measured.max())]
    systems = dict.fromkeys(map(system_letter, sorted(satellites)))
    per_epoch = np.concatenate(counts)
    fates = {Fate.USED: totals["codes"], Fate.NO_SIGNAL: int(per_epoch.sum()) - totals["codes"]}
    return {
        "version": header.version,
        "marker": header.marker or None,
        "receiver": header.receiver or None,
        "time_system": header.time_scale,
        **_sampling(np.concatenate(times_ns)),
        "satellites": _names(satellites),
        "types": {system: list(header.types.get(system, ())) for system in systems},
        "filter_types": picker.types_in_use,
        "second_band_types": picker.second_types_in_use or None,
        "filter_satellites_per_epoch": {"min": int(per_epoch.min()), "max": int(per_epoch.max())},
        "filter_values": dict(totals),
        "cn0_dbhz": (
            {"min": round(min(strengths_dbhz), 1), "max": round(max(strengths_dbhz), 1)}
            if strengths_dbhz
            else None
        ),
        **_phase_faults(phases, path),
        **_left_out(Accounts(fates, picker.other_systems)),
    }


def _phase_faults(phases: PhaseCheck, path: Path) -> Facts:
    phases.report(path, is_handled=False)
    return {"phase_faults": {kind.value: list(systems) for kind, systems in phases.faults.items()}}


def _receiver_log(path: Path, date: GpsTime | None) -> Facts:
    protocol, received, phases = protocol_of(path), ReceivedEphemerides(), PhaseCheck()
    decoder, sets = open_decoder(protocol, received, date), 0
    decoder.receiver.expects_epochs, corrections = False, {}
    times_ns, satellites = [np.zeros(0, np.int64)], set[int]()
    sigmas = {"code_m": Counter[float](), "phase_cycles": Counter[float]()}
    try:
        for block in read_receiver_log(path, protocol, decoder):
            phases.corrected(block)
            times_ns.append(block.times_ns)
            satellites.update(block.observations["satellite"].tolist())
            sigmas_m = block.observations["code_sigma_m"]
            sigmas["code_m"].update(sigmas_m[sigmas_m > 0].round(2).tolist())
    except NoMeasurementsError as error:
        heard, own_sets, _ = decoder.receiver.unpublished()
        sets, corrections = len(own_sets), correction_facts(heard)
        for cause in decoder.warnings() if corrections else ():
            warn(cause, path)
        if not corrections and (decoder.timeless_epochs or decoder.warnings()):
            warn(str(error))
    framer, frames = protocol.framer(), Counter[str]()
    with silenced():
        for frame in chain.from_iterable(map(framer.feed, log_chunks(path))):
            frames[decoder.name_of(frame)] += 1
            sigmas["phase_cycles"].update(decoder.phase_sigmas_cycles(frame))
    return {
        "kind": protocol.log_name,
        **_sampling(np.concatenate(times_ns)),
        "epochs_without_time": decoder.timeless_epochs,
        "satellites": _names(satellites),
        "usual_sigmas": {name: own.most_common(1)[0][0] for name, own in sigmas.items() if own},
        "ephemerides": len(received.heard) + sets,
        "klobuchar": received.has_klobuchar,
        **corrections,
        "recorded_correction_messages": decoder.interleaved_messages or None,
        "frames": dict(sorted(frames.items())),
        "damaged_frames": decoder.damaged_frames,
        **_phase_faults(phases, path),
    }


def _e6_pages(path: Path) -> Facts:
    corrections, decoder = read_e6_pages(path)
    counts = {"pages": decoder.counts.pages, "messages": decoder.counts.messages}
    return counts | correction_facts(corrections)


def _navigation(path: Path) -> Facts:
    file = read_navigation(path)
    return {
        "version": file.version,
        **_span(from_records(file.records["orbit_time"])),
        "ephemerides": len(file.records),
        "other_records": file.other_records,
        "satellites": _names(file.records["satellite"]),
        "unhealthy": _names(file.records["satellite"][file.records["healthy"] == 0]),
        "klobuchar": bool(file.klobuchar),
    }


def _sp3(path: Path) -> Facts:
    file = read_sp3(path)
    return {
        "version": file.version,
        "agency": file.agency or None,
        "frame": file.frame or None,
        "time_system": file.time_scale,
        **_sampling(file.orbits.times_ns),
        "satellites": _names(file.orbits.satellites),
        "positions": len(file.orbits),
        "velocities": len(file.velocities),
        "clocks": len(file.clocks),
    }


def _clocks(path: Path) -> Facts:
    file = read_clocks(path)
    return {
        "version": file.version,
        "time_system": file.time_scale,
        **_sampling(file.clocks.times_ns),
        "satellites": _names(file.clocks.satellites),
        "clocks": len(file.clocks),
    }


def _antex(path: Path) -> Facts:
    file = read_antex(path)
    return {
        "version": file.version,
        "satellite_antennas": len(file.satellites),
        "receiver_antennas": file.receiver_antennas,
        "satellites": _names(antenna.satellite for antenna in file.satellites),
    }


def _biases(file: BiasFile) -> Facts:
    codes = {"-".join(filter(None, (bias.code, bias.other_code))) for bias in file.biases}
    ends_ns = [(bias.first_ns, bias.last_ns) for bias in file.biases if bias.is_dated]
    return {
        **_span(np.array(ends_ns, np.int64).ravel()),
        "biases": len(file.biases),
        "codes": sorted(codes),
        "satellites": _names(bias.satellite for bias in file.biases),
    }


def _orbit(path: Path) -> Facts:
    orbit = read_orbit(path)
    return {
        **_sampling(orbit.times_ns),
        "positions": int(np.isfinite(orbit.positions_m[:, 0]).sum()),
        "velocities": int(np.isfinite(orbit.velocities_m_s[:, 0]).sum()),
        "covariances": None
        if orbit.covariances is None
        else int(np.isfinite(orbit.covariances[:, 0, 0]).sum()),
        "object": str(orbit.space_object) or None,
    }


def _fixes(path: Path) -> Facts:
    parts = [(block.times_ns, block.is_flagged) for block in read_fixes([path])]
    times_ns, is_flagged = map(np.concatenate, zip(*parts, strict=True))
    return {**_sampling(times_ns), "fixes": len(times_ns), "flagged": int(is_flagged.sum())}


def _element_sets(path: Path) -> Facts:
    sets = read_element_sets(path)
    return {
        **_span(np.array([one.epoch_ns for one in sets])),
        "element_sets": len(sets),
        "objects": listed(list(dict.fromkeys(str(one.space_object) for one in sets))),
    }


def _telemetry(path: Path) -> Facts:
    """With the health that the latest record to have any gives."""
    telemetry = read_telemetry(path)
    health = telemetry.health[np.isfinite(telemetry.health["epochs"])]
    names = health.dtype.names or ()
    return {
        **_sampling(telemetry.solutions.times_ns),
        "positions": int(telemetry.solutions.solved.sum()),
        "velocities": int(telemetry.solutions.records["has_velocity"].sum()),
        "damaged_records": telemetry.damaged,
        "health": {
            name: round(float(last[name]), 2 if name.endswith("_ratio") else None)
            for last in health[-1:]
            for name in names
        }
        or None,
    }


def _events(path: Path) -> Facts:
    events = read_events(path)
    return {
        **_span(np.array([event.time_ns for event in events], np.int64)),
        "events": dict(Counter(event.kind for event in events)),
    }


def _uploads(name: str, rows: Sequence[Upload]) -> Facts:
    return {**_span(np.array([one.start.nanoseconds for one in rows])), name: len(rows)}


def _laser_ranges(path: Path) -> Facts:
    passes = read_crd(path)
    times_ns = np.concatenate([one.bounces_ns for one in passes])
    return {
        **_span(times_ns),
        "ranges": len(times_ns),
        "targets": sorted({one.target for one in passes}),
        "stations": sorted({one.station for one in passes}),
    }


def _stations(path: Path) -> Facts:
    file = read_sinex(path)
    return {"positions": len(file.solutions), "eccentricities": len(file.eccentricities)}


_INSPECTORS: dict[Kind, Callable[[Path], Facts]] = {
    Kind.OBSERVATIONS: _observations,
    Kind.NAVIGATION: _navigation,
    Kind.E6_PAGES: _e6_pages,
    Kind.SP3: _sp3,
    Kind.CLOCKS: _clocks,
    Kind.ANTEX: _antex,
    Kind.DCB: lambda path: _biases(read_dcb(path)),
    Kind.BIAS_SINEX: lambda path: _biases(read_bias_sinex(path)),
    Kind.ORBIT_CSV: _orbit,
    Kind.OEM: _orbit,
    Kind.CPF: _orbit,
    Kind.TLE: _element_sets,
    Kind.OMM: _element_sets,
    Kind.TELEMETRY: _telemetry,
    **dict.fromkeys((Kind.FIX_TABLE, Kind.NMEA, Kind.RTKLIB_SOLUTION), _fixes),
    Kind.CRD: _laser_ranges,
    Kind.SINEX: _stations,
    Kind.ATTITUDE_CSV: lambda path: _sampling(read_attitudes([path]).nodes.times_ns),
    Kind.MANOEUVRE_CSV: lambda path: _uploads("manoeuvres", read_manoeuvres(path)),
    Kind.ERP: lambda path: _uploads("epochs", read_erp(path)),
    Kind.GRAVITY: lambda path: {"degree": read_icgem(path).degree},
    Kind.OCEAN_TIDES: lambda path: {"waves": len(read_ocean_tides(path).multipliers)},
    Kind.OCEAN_LOADING: lambda path: {"stations": len(read_ocean_loading(path))},
    Kind.SPACE_WEATHER: lambda path: _sampling(read_space_weather(path).days_ns),
    Kind.EVENTS: _events,
    Kind.SETTINGS: lambda path: {"settings": list(read_toml(path))},
    Kind.REPORT: lambda _: {},
    Kind.OTHER_RINEX: lambda _: {},
}

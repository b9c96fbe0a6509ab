"""One receiver's files, as ionosphere-free values at the network's epochs, in unbroken arcs."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from hil.errors import InputError, silenced
from hil.formats.readers.observation_header import ObservationHeader
from hil.formats.readers.observations import read_observation_tables
from hil.inputs.observation_log import ObservationLog
from leonav_tools.network.settings import NetworkSettings
from onboard import EpochBlock
from onboard.arrays import Flags, Floats, Records
from onboard.ephemerides.nodes import usual_step_ns
from onboard.epoch import BANDS_HZ, HALF_CYCLE, LOST_LOCK, SECOND_HALF_CYCLE, SECOND_LOST_LOCK, Band
from onboard.gps_time import SECOND_NS
from onboard.satellites import LIGHT_M_S, SYSTEM_LETTERS
from onboard.signals import signal_codes, wavelengths_m

GLONASS = SYSTEM_LETTERS.index("R")
ROW = np.dtype(
    [(name, np.int64) for name in ("slot", "satellite", "arc", "signals")]
    + [(name, float) for name in ("late_s", "code_m", "phase_m", "iono_factor", "narrow_lane_m")]
    + [("wide_lane_cycles", float)]
)
_GLONASS_HZ, _CHANNEL_STEP_HZ, _CHANNELS = 1602e6, 0.5625e6, range(-7, 7)
_LATEST_TAG_S = 0.2  # off the grid; the motion over that time is modelled to second order
# Beyond this step the ionosphere hides a slip, and only the wide lane and the fit can show it.
_LONGEST_SMOOTH_STEP_S = 60.0
_SMALLEST_JUMP_M, _SMALLEST_WIDE_JUMP_CYCLES, _JUMP_MEDIANS = 0.04, 2.0, 10.0


@dataclass(frozen=True, eq=False)
class Log:
    """`rows` are sorted by satellite and time. `slot` is GPS time over the interval, and `late_s`
    the time tag less that. Each value is first band + `iono_factor` × (first − second).

    `signals` names both codes. `wide_lane_cycles` is Melbourne and Wübbena's combination, as the
    mean over the log's own epochs in that slot and arc.
    """

    name: str
    path: Path
    header: ObservationHeader
    rows: Records


def group_by_receiver(
    paths: Sequence[Path],
) -> tuple[list[tuple[str, list[Path]]], tuple[int, int]]:
    """By the marker's name, or else by the start of the file's. Also a span that most receivers
    cover at the least, judged by each file's first epochs."""
    groups, times_ns = defaultdict[str, list[Path]](list), defaultdict[str, list[int]](list)
    for path in paths:
        with silenced(), closing(read_observation_tables(path)) as tables:
            table = next(tables)
        groups[name := (table.header.marker or path.name[:4]).upper()].append(path)
        times_ns[name] += table.times_ns[[0, len(table.times_ns) // 2]].tolist()
    spans_ns = [(min(own), max(own)) for own in times_ns.values()] or [(0, 0)]
    firsts_ns, lasts_ns = np.sort(spans_ns, axis=0).T
    middle = len(spans_ns) // 2
    return sorted(groups.items()), (int(firsts_ns[middle]), int(lasts_ns[-1 - middle]))


def read_log(settings: NetworkSettings, receiver: tuple[str, list[Path]]) -> Log | InputError:
    """The error is given back, since a network goes on without one receiver."""
    name, paths = receiver
    log = ObservationLog(paths, observable="iono-free", systems=settings.systems)
    try:
        block = EpochBlock.join(list(log.blocks()))
    except InputError as error:
        return error
    rows = _combine(block, round(settings.interval_s * SECOND_NS))
    if not len(rows):
        cause = "it has no code and phase on two frequencies at whole multiples of"
        return InputError(f"{cause} {settings.interval_s:g} s", paths[0])
    assert log.header
    return Log(name, paths[0], log.header, rows)


def _combine(block: EpochBlock, interval_ns: int) -> Records:
    names = "code_m", "second_code_m", "phase_cycles", "second_phase_cycles"
    values = np.nan_to_num([block.observations[name] for name in names])
    is_whole = (block.observations["flags"] & (HALF_CYCLE | SECOND_HALF_CYCLE)) == 0
    order = np.flatnonzero(values.all(axis=0) & is_whole)
    order = order[_is_on_usual_bands(block.observations.take(order))]
    order = order[np.argsort(block.observations["satellite"][order], kind="stable")]
    if not len(order):
        return np.zeros(0, ROW)
    observations, times_ns = block.observations[order], block.times_ns[block.owners[order]]
    satellites = observations["satellite"]
    (code_m, second_code_m, cycles, second_cycles) = values[:, order]
    step_ns = usual_step_ns(block.times_ns)
    begins = (np.diff(satellites, prepend=-1) != 0) | (np.diff(times_ns, prepend=0) > 3.5 * step_ns)
    begins |= (observations["flags"] & (LOST_LOCK | SECOND_LOST_LOCK)) > 0

    first_hz, second_hz = _frequencies_hz(observations, begins)
    phase_m, second_phase_m = cycles * LIGHT_M_S / first_hz, second_cycles * LIGHT_M_S / second_hz
    narrow_m = (first_hz * code_m + second_hz * second_code_m) / (first_hz + second_hz)
    wide_cycles = cycles - second_cycles - (first_hz - second_hz) * narrow_m / LIGHT_M_S
    smooth = median_filter(np.nan_to_num(wide_cycles), 5)
    begins |= _jumps(np.diff(smooth, prepend=0), begins, _SMALLEST_WIDE_JUMP_CYCLES, wide_cycles)
    if step_ns <= _LONGEST_SMOOTH_STEP_S * SECOND_NS:
        steps_m = np.nan_to_num(np.diff(phase_m - second_phase_m, prepend=0)) * ~begins
        steps_m -= median_filter(steps_m, 5)
        begins |= _jumps(steps_m, begins, _SMALLEST_JUMP_M, np.cumsum(steps_m))

    rows = np.zeros(len(order), ROW)
    rows["slot"], late_ns = np.divmod(times_ns + interval_ns // 2, interval_ns)
    rows["late_s"] = (late_ns - interval_ns // 2) / SECOND_NS
    rows["satellite"], rows["arc"] = satellites, np.cumsum(begins)
    rows["iono_factor"] = factor = second_hz**2 / (first_hz**2 - second_hz**2)
    rows["code_m"] = code_m + factor * (code_m - second_code_m)
    rows["phase_m"] = phase_m + factor * (phase_m - second_phase_m)
    rows["narrow_lane_m"] = LIGHT_M_S / (first_hz + second_hz)
    rows["signals"] = signal_codes(observations, "signal") << 16
    rows["signals"] += signal_codes(observations, "second_signal")
    spans = np.cumsum(begins | (np.diff(rows["slot"], prepend=0) != 0)) - 1
    rows["wide_lane_cycles"] = (np.bincount(spans, wide_cycles) / np.bincount(spans))[spans]
    is_near = np.abs(rows["late_s"]) < min(_LATEST_TAG_S, step_ns / SECOND_NS / 2)
    return np.asarray(rows[is_near & np.isfinite(factor)])


def _is_on_usual_bands(observations: Records) -> Flags:
    """A receiver gets one bias for each system, so it keeps to the bands that it has most often."""
    systems = observations["satellite"] // 100
    first_digits = signal_codes(observations, "signal") & 0xFF
    bands = 10 * first_digits + observations["second_band"]
    is_usual = np.zeros(len(systems), bool)
    for own in (systems == system for system in np.unique(systems)):
        is_usual |= own & (bands == np.bincount(bands[own]).argmax())
    return is_usual


def _jumps(steps: Floats, begins: Flags, smallest: float, series: Floats) -> Flags:
    """Steps that stand out from the noise of `series` around them."""
    noise = median_filter(np.abs(np.nan_to_num(np.diff(series, prepend=0))) * ~begins, 21)
    return np.asarray(np.abs(steps) > np.maximum(smallest, _JUMP_MEDIANS * noise))


def _frequencies_hz(observations: Records, begins: Flags) -> tuple[Floats, Floats]:
    """RINEX 2 lacks GLONASS's channels, so they come from phase rate over code rate."""
    satellites = observations["satellite"]
    first_hz = LIGHT_M_S / wavelengths_m(observations)
    second_hz = np.array([BANDS_HZ.get(band, np.nan) for band in Band])[observations["second_band"]]
    cycles, metres = (np.diff(observations[name], prepend=0) for name in ("phase_cycles", "code_m"))
    for number in np.unique(satellites[satellites // 100 == GLONASS]):
        own = satellites == number
        ways_m = np.abs(metres[moved := own & ~begins & (metres != 0)])
        if ways_m.sum() > 1e5:
            rates_hz = (LIGHT_M_S * cycles[moved] / metres[moved])[ways_m >= np.median(ways_m)]
            channel = round((np.median(rates_hz) - _GLONASS_HZ) / _CHANNEL_STEP_HZ)
            if channel in _CHANNELS:
                first_hz[own] = _GLONASS_HZ + channel * _CHANNEL_STEP_HZ
        second_hz[own] = first_hz[own] * 7 / 9
    return first_hz, second_hz

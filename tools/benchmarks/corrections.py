"""Corrections: made ones on a real flight, and a real hour of Galileo HAS on simulated flights."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.flight_days import GRACE_A, GRACE_A_BROADCAST, SKIP_S, data_folder
from benchmarks.made_corrections import made_corrections
from benchmarks.tables import print_table
from hil import Orbit, Recording, load_config, read_orbit
from hil.errors import silenced
from hil.formats.readers.biases import read_bias_sinex
from hil.formats.readers.e6_pages import read_e6_pages
from hil.formats.readers.navigation import read_navigation
from hil.formats.writers.biases import write_bias_sinex
from hil.formats.writers.output_file import replacing
from hil.simulator import Scenario, simulate
from leonav_tools.analysis.comparison import compare
from onboard import BroadcastEphemerides, Config, EpochBlock, GpsTime, Navigator, SolutionBlock
from onboard.arrays import Flags, Floats, rms
from onboard.ephemerides.corrections import CorrectionKind, HeardCorrections
from onboard.gps_time import DAY_NS, SECOND_NS
from onboard.satellites import LIGHT_M_S, satellite_name
from onboard.signals import CLOCK_SIGNAL, NO_SIGNAL, find_signal, signal_hz

FOLDER = "has-2023-189"
NAVIGATION, PAGES = "SEPT1890.23P.gz", "pages.txt.gz"
START = GpsTime(2269, 532_800)
# Inclination, node and argument of latitude. The broadcast file is that of one station, in Japan,
# so some of these orbits see few satellites for part of the hour.
ORBITS = [
    *(
        (97.6, node, argument)
        for node, argument in ((135, 282), (305, 32), (140, 350), (0, 0), (320, 100))
    ),
    *((51.6, 95, 294), (51.6, 90, 0), (30, 60, 20)),
]
_CASES = [
    {"mode": mode, "observable": observable}
    for observable in ("graphic", "iono-free")
    for mode in ("kinematic", "dynamic")
]
_COLUMNS = "3D RMS | Level | Use"
Change = Callable[[HeardCorrections], HeardCorrections]


def score(solutions: SolutionBlock, truth: Orbit) -> tuple[float, float, float]:
    """The 3D RMS and the median level after the start, and the largest share of a level ever."""
    result = compare(Orbit.of(solutions), truth)
    levels_m = solutions.protection_levels_m[result.rows]
    late = result.times_ns >= result.times_ns[0] + SKIP_S * SECOND_NS
    sizes_m = np.linalg.norm(result.errors_m[late], axis=1)
    share = float((np.abs(result.errors_m) / levels_m).max())
    return rms(sizes_m), float(np.median(levels_m[late].max(axis=1))), share


class CorrectedFlight:
    def __init__(self, data: Path, orbit: int = 0, seed: int = 1) -> None:
        self._sets = read_navigation(data / FOLDER / NAVIGATION).records
        self.corrections = read_e6_pages(data / FOLDER / PAGES)[0]
        with tempfile.TemporaryDirectory() as name, silenced():
            files = simulate(flight_scenario(data, Path(name), orbit, seed), Path(name) / "flight")
            self._config, self.truth = load_config(files.config), read_orbit(files.truth)
            recording = Recording(files.inputs, self._config.updated({"observable": "iono-free"}))
            self.block = EpochBlock.join(list(recording.blocks()))

    def ephemerides(self, corrections: HeardCorrections | None) -> BroadcastEphemerides:
        ephemerides = BroadcastEphemerides(self._sets)
        if corrections:
            ephemerides.corrections.add(corrections)
        return ephemerides

    def run(self, corrections: HeardCorrections | None, **settings: object) -> SolutionBlock:
        navigator = Navigator(self._config.updated(settings), self.ephemerides(corrections))
        return navigator.run(self.block)

    def score(self, solutions: SolutionBlock) -> tuple[float, float, float]:
        return score(solutions, self.truth)

    def most_used(self) -> int:
        """The GPS satellite that is corrected in the most epochs."""
        block = self.block
        times_ns = block.times_ns[block.owners]
        own, sent = (
            self.ephemerides(one).states(block.observations, times_ns)["source"]
            for one in (self.corrections, None)
        )
        return int(np.bincount(block.observations["satellite"][own != sent])[:100].argmax())


def flight_scenario(data: Path, folder: Path, orbit: int, seed: int) -> Scenario:
    gnss = {
        "constellations": ["gps", "galileo"],
        "files": [str(path) for path in (data / FOLDER).glob("*.SP3.gz")],
        "antennas": str(data / "models" / "igs14_sats_only.atx.gz"),
        "biases": str(_write_true_biases(data / FOLDER, folder / "true.bia")),
    }
    names = ("inclination_deg", "node_deg", "latitude_argument_deg")
    elements = dict(zip(names, ORBITS[orbit], strict=True))
    receiver = {"frequencies": 2, "channels": 32}
    return Scenario.model_validate(
        {"start": "2023-07-08T04:00:00", "duration_s": 3590, "interval_s": 10, "seed": seed}
        | {"orbit": elements, "gnss": gnss, "receiver": receiver}
    )


def _write_true_biases(folder: Path, path: Path) -> Path:
    """CODE's file leaves the group delays at zero, so the broadcast ones are added to it."""
    sets = read_navigation(folder / NAVIGATION).records
    delays_s = dict(zip(sets["satellite"].tolist(), sets["precise_group_delay_s"], strict=True))
    values_m = {}
    for bias in read_bias_sinex(next(folder.glob("*.BIA.gz"))).biases:
        system = bias.satellite // 100
        if (signal := find_signal(system, bias.code[1:])) != NO_SIGNAL:
            ratio = signal_hz(system, CLOCK_SIGNAL) / signal_hz(system, signal)
            delay_m = ratio**2 * LIGHT_M_S * delays_s.get(bias.satellite, 0.0)
            values_m[satellite_name(bias.satellite), bias.code] = bias.value_m + delay_m
    with replacing(path) as output:
        write_bias_sinex(output, values_m, START.nanoseconds, START.nanoseconds + DAY_NS, "truth")
    return path


def _seconds(heard: HeardCorrections) -> Floats:
    return np.asarray((heard.heard_ns - START.nanoseconds) / SECOND_NS)


def stopped(is_off: Callable[[Floats], Flags]) -> Change:
    return lambda heard: heard.take(~is_off(_seconds(heard)))


def late(delay_s: int) -> Change:
    return lambda heard: replace(heard, heard_ns=heard.heard_ns + delay_s * SECOND_NS)


def with_issues(shift: int, after_s: float = 0) -> Change:
    def change(heard: HeardCorrections) -> HeardCorrections:
        records = heard.records.copy()
        records["issue"] = (records["issue"] + shift * (_seconds(heard) >= after_s)).clip(0)
        return replace(heard, records=records)

    return change


def wrong(satellite: int, kind: int, place: int, error_m: Callable[[Floats], Floats]) -> Change:
    def change(heard: HeardCorrections) -> HeardCorrections:
        records = heard.records.copy()
        rows = (records["satellite"] == satellite) & (records["kind"] == kind)
        records["values"][rows, place] += error_m(_seconds(heard)[rows])
        return replace(heard, records=records)

    return change


def faults(satellite: int) -> dict[str, list[Change]]:
    def from_then(size_m: float, start_s: float) -> Callable[[Floats], Floats]:
        return lambda seconds: np.where(seconds >= start_s, size_m, 0.0)

    def ramp(rate_m_s: float) -> Callable[[Floats], Floats]:
        return lambda seconds: rate_m_s * (seconds - 1500).clip(0)

    orbit, clock, bias = CorrectionKind.ORBIT, CorrectionKind.CLOCK, CorrectionKind.CODE_BIASES
    steps = [from_then(size, start) for size in (0.5, -1.5, 4, -10) for start in (0, 1800)]
    ramps = [ramp(rate) for rate in (0.001, -0.003, 0.01)]
    return {
        "They stop": [stopped(lambda s: s > 1500), stopped(lambda s: s % 400 > 150)],
        "They start late": [stopped(lambda s: s < 1500)],
        "They arrive late": [late(20), late(55), late(200)],
        "They name another issue": [with_issues(-1), with_issues(1, 1500), with_issues(7, 1500)],
        "One clock is wrong": [wrong(satellite, clock, 0, one) for one in steps + ramps],
        "One orbit is wrong": [
            wrong(satellite, orbit, axis, one) for axis in range(3) for one in steps[2:]
        ],
        "One bias is wrong": [wrong(satellite, bias, 2, one) for one in steps],
    }


def flights(data: Path) -> list[CorrectedFlight]:
    """Each orbit with three seeds, since one flight's noise is larger than what HAS gains."""
    return [CorrectedFlight(data, run % len(ORBITS), run + 1) for run in range(3 * len(ORBITS))]


def _print_grace(data: Path) -> None:
    rows = []
    for case in _CASES:
        config = Config().updated({"antenna_offset_m": GRACE_A.antenna_offset_m, **case})
        sent = Recording(GRACE_A_BROADCAST.files(data), config)
        block = EpochBlock.join(list(sent.blocks()))
        final = Recording(GRACE_A.files(data), config.updated({"observable": "iono-free"}))
        assert sent.products.broadcast is not None
        row = [", ".join(case.values())]
        for heard in (HeardCorrections.join([]), made_corrections(final.products, block.times_ns)):
            sent.products.broadcast.corrections.add(heard)
            solutions = Navigator(config, sent.ephemerides).run(block)
            row += _cells(np.array([score(solutions, read_orbit(GRACE_A.reference(data)))]))
        rows.append(row)
    print_table(f"GRACE-A | Broadcast: {_COLUMNS} | Corrected: {_COLUMNS}", rows)


def _print_has(all_flights: list[CorrectedFlight]) -> None:
    rows = []
    for case in _CASES:
        plain, own = (
            np.array(
                [
                    one.score(one.run(one.corrections if has else None, **case))
                    for one in all_flights
                ]
            )
            for has in (False, True)
        )
        better = f"{(own[:, 0] < plain[:, 0]).sum()} of {len(own)}"
        rows.append([", ".join(case.values()), *_cells(plain), *_cells(own), better])
    print_table(f"Simulated | Broadcast: {_COLUMNS} | With HAS: {_COLUMNS} | Better", rows)


def _print_faults(some_flights: list[CorrectedFlight]) -> None:
    shares = dict[str, list[float]]()
    for flight, case in product(some_flights, _CASES):
        for name, changes in faults(flight.most_used()).items():
            runs = [flight.run(change(flight.corrections), **case) for change in changes]
            shares.setdefault(name, []).extend(flight.score(run)[2] for run in runs)
    worst = ([name, len(own), f"{max(own):.2f}"] for name, own in shares.items())
    print_table("Fault of the corrections | Runs | Use", worst)


def _cells(scores: Floats) -> list[str]:
    errors_m, levels_m, shares = scores.T
    return [f"{rms(errors_m):.2f}", f"{np.median(levels_m):.1f}", f"{shares.max():.2f}"]


def main() -> None:
    data = data_folder(__doc__)
    with silenced():
        _print_grace(data)
    _print_has(all_flights := flights(data))
    _print_faults(all_flights[: len(ORBITS) : 3])


if __name__ == "__main__":
    main()

"""The Sentinel-6A paper's experiment, SIMULATED along the real orbit with CODE's products."""

import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.flight_days import data_folder
from benchmarks.simulated import over_seeds
from benchmarks.tables import print_table
from hil import Orbit, load_config, read_orbit
from hil.errors import silenced
from hil.simulator import load_scenario, simulate
from hil.simulator.flight import Flight
from leonav_tools.analysis.comparison import Comparison, compare
from leonav_tools.estimation.settings import PAPER, Stochastic
from leonav_tools.pod import PodResult, PodSettings, determine_orbit
from onboard.ephemerides.nodes import sort_keys

FOLDER = "sentinel-6a-2024-011"
SYSTEMS = {"GPS": {"use_galileo": False}, "Galileo": {"use_gps": False}, "both": {}}
# Tables 2, 4 and 5, with CODE's products: fix rates, then 3D RMS and OURE, each float and fixed.
IN_FLIGHT = {
    "GPS": ("88.4", "88.4", "1.8", "1.2", "1.0", "0.7"),
    "Galileo": ("98.5", "98.6", "1.9", "1.2", "1.1", "0.7"),
    "both": ("93.4", "93.4", "1.7", "1.1", "1.0", "0.6"),
}
LEAST_FIXED, LEAST_GAIN, LARGEST_RMS_M = 0.9, 0.25, 0.015
SEEDS = 2


@dataclass(frozen=True)
class Outcome:
    wide_lanes: float
    narrow_lanes: float
    wrong: int
    floating: Comparison
    fixed: Comparison
    result: PodResult

    @property
    def rms_m(self) -> tuple[float, float]:
        return self.floating.position["3d"].rms, self.fixed.position["3d"].rms


class Experiment:
    def __init__(self, data: Path, folder: Path, changes: Mapping[str, Any]) -> None:
        real = {
            name: str(next((data / FOLDER).glob(f"*{name}*")))
            for name in ("S6A", "ORB", "OSB", "ERP")
        }
        scenario = load_scenario(
            "sentinel-6a", {"gnss": {"files": real["ORB"], "biases": real["OSB"]}, **changes}
        )
        scenario = scenario.model_copy(update={"orbit": type(scenario.orbit)(file=real["S6A"])})
        self._files = simulate(scenario, folder)
        self._inputs = [*self._files.inputs, Path(real["ERP"])]
        self._truth = read_orbit(self._files.truth)
        parts = list(Flight(scenario).measurements())
        keys = np.concatenate(
            [sort_keys(one.satellites, one.times_ns.repeat(one.counts)) for one in parts]
        )
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        self._true_cycles = np.vstack(
            [one.true_cycles for one in parts if one.true_cycles is not None]
        )

    def run(self, system: str, stochastic: Stochastic) -> Outcome:
        config = load_config(self._files.config).updated(SYSTEMS[system])
        settings = PodSettings(
            stochastic=stochastic, sigma=PAPER[stochastic][1], estimate_antenna=False
        )
        floating, fixed = (
            determine_orbit(self._inputs, config, replace(settings, fix=fix))
            for fix in (False, True)
        )
        orbits = [Orbit.of(one) for one in (floating.orbit, fixed.orbit)]
        return Outcome(
            float(fixed.arcs.has_wide_lane.mean()),
            float(fixed.arcs.has_narrow_lane.mean()),
            self.count_wrong(fixed),
            compare(orbits[0], self._truth),
            compare(orbits[1], self._truth),
            fixed,
        )

    def count_wrong(self, result: PodResult) -> int:
        """The fixed differences, of either lane, that are not the simulator's."""
        arcs, fixing, wrong = result.arcs, result.integers.fixing, 0
        assert fixing
        indices = np.searchsorted(self._keys, sort_keys(arcs.satellites, arcs.first_times_ns))
        first, second = self._true_cycles[self._order[indices]].T
        for clusters, cycles in (
            (fixing.wide, first - second),
            (fixing.narrow, first - arcs.first_wind_ups_cycles),
        ):
            errors = clusters.cycles.astype(float)
            errors[arcs.numbers] -= cycles
            wrong += sum(abs(errors[one] - errors[other]) > 0.5 for one, other in clusters.links)
        return wrong


def run_trial(data: Path, seed: int) -> list[Outcome]:
    with tempfile.TemporaryDirectory() as folder, silenced():
        experiment = Experiment(data, Path(folder), {"seed": seed})
        return [
            experiment.run(system, stochastic) for system, stochastic in product(SYSTEMS, PAPER)
        ]


def main() -> int:
    trials, rows, failed = over_seeds(partial(run_trial, data_folder(__doc__)), SEEDS), [], False
    for (system, stochastic), outcomes in zip(
        product(SYSTEMS, PAPER), zip(*trials, strict=True), strict=True
    ):
        if stochastic == "accelerations":
            paper = IN_FLIGHT[system]
            rows.append([system, "the paper, in flight", *paper[:2], "", *paper[2:]])
        rates = np.mean([(one.wide_lanes, one.narrow_lanes) for one in outcomes], axis=0)
        ranges_m = [
            [each.user_range_error_m or 0.0 for each in (one.floating, one.fixed)]
            for one in outcomes
        ]
        errors_m = np.hstack(
            [np.mean([one.rms_m for one in outcomes], axis=0), np.mean(ranges_m, axis=0)]
        )
        wrong = sum(one.wrong for one in outcomes)
        rows.append(
            ["", f"{stochastic}, simulated", *(f"{100 * one:.1f}" for one in rates), str(wrong)]
            + [f"{100 * one:.2f}" for one in errors_m]
        )
        failed |= wrong > 0 or any(
            one.narrow_lanes < LEAST_FIXED
            or one.rms_m[1] > min(LARGEST_RMS_M, (1 - LEAST_GAIN) * one.rms_m[0])
            for one in outcomes
        )
    print(f"All figures but the paper's are SIMULATED, and are means of {SEEDS} seeds.")
    print_table(
        "Satellites | Orbit model | Wide, % | Narrow, % | Wrong | Float, cm | Fixed, cm | "
        "OURE, float | OURE, fixed",
        rows,
    )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

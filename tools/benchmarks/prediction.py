"""Predictions against real orbits, a CubeSat's own fixes, and simulated sparse logs."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.fixes import rtklib_fixes
from benchmarks.flight_days import FLIGHT_DAYS, GRACE_A, GRACE_B, FlightDay, data_folder
from benchmarks.tables import print_table
from hil import Orbit, read_orbit
from hil.errors import silenced
from hil.formats.readers.element_set import ElementSet
from hil.formats.readers.reference_frames import FrameRotation
from hil.inputs.fixes import read_fixes
from hil.simulator.fixes import FixFaults, make_fixes
from leonav_tools.analysis.comparison import shares_within
from leonav_tools.delivery.rows import states_of
from leonav_tools.delivery.tle_fit import fit_tle
from leonav_tools.pod.fixes.fit import fit_fixes
from leonav_tools.prediction import FixSettings, predict_from
from leonav_tools.prediction.sources import load_positions
from onboard import Config
from onboard.arrays import Floats, Integers, rms
from onboard.fixes import FixBlock
from onboard.frames import orbital_axes
from onboard.gps_time import SECOND_NS
from onboard.vectors import lengths, matvec

HOUR_NS = 3600 * SECOND_NS
_ORBIT_H, _AHEAD_H, _FIRST_H = 1.57, 6, 2


@dataclass(frozen=True, eq=False)
class Trial:
    """One prediction, at the times of the truth."""

    ages_h: Floats
    errors_m: Floats  # radial, along-track and cross-track
    sigmas_m: Floats
    tle_errors_m: Floats  # of the TLE that is fitted to the prediction, in 3D

    @classmethod
    def join(cls, trials: list["Trial"]) -> "Trial":
        return cls(*map(np.concatenate, zip(*(vars(one).values() for one in trials), strict=True)))

    def until(self, hours: float) -> "Trial":
        return Trial(*(one[self.ages_h <= hours] for one in vars(self).values()))

    @property
    def sizes_m(self) -> Floats:
        return lengths(self.errors_m)

    @property
    def within_3_sigma(self) -> float:
        """On the worst axis."""
        return float(shares_within(self.errors_m, 3 * self.sigmas_m).min())


def try_prediction(
    fixes: FixBlock, truth: Orbit, hours: float, settings: FixSettings | None = None
) -> Trial:
    prediction = predict_from(fixes, hours, settings)
    later = (truth.times_ns > prediction.start_ns) & (truth.times_ns <= prediction.end_ns)
    times_ns, positions_m = truth.times_ns[later], truth.positions_m[later]
    rows = prediction.at(times_ns)
    axes = orbital_axes(rows.positions_m, rows.velocities_m_s)
    elements = fit_tle(times_ns, states_of(rows.records)).elements
    return Trial(
        (times_ns - prediction.start_ns) / HOUR_NS,
        matvec(axes, rows.positions_m - positions_m),
        rows.orbital_sigmas_m,
        _tle_errors_m(elements, times_ns, positions_m),
    )


def flight_trials(day: FlightDay, data: Path, every_h: int) -> Trial:
    """From the filter's orbit so far, which has seen neither the reference nor the future."""
    config = Config().updated({"antenna_offset_m": day.antenna_offset_m})
    positions, settings = load_positions(day.files(data), FixSettings(config=config))
    truth, ages_h = read_orbit(day.reference(data)), _hours(positions.times_ns)
    starts_h = np.arange(_FIRST_H, ages_h[-1] - _AHEAD_H + 0.1, every_h)
    parts = (positions.take(ages_h <= one) for one in starts_h)
    return Trial.join([try_prediction(part, truth, _AHEAD_H, settings) for part in parts])


def cubesat_trial(data: Path) -> Trial:
    """The good fixes are those that a fit to the whole log keeps."""
    path = data / "cubesat-fixes-2021/fixes.csv"
    fixes = FixBlock.join(list(read_fixes([path])))
    whole = fit_fixes(fixes)
    good = whole.fixes.take(whole.used)
    truth = Orbit(path, good.times_ns, good.positions_m, good.velocities_m_s)
    return try_prediction(fixes.take(np.arange(len(fixes) // 2)), truth, 2.0)


def sparse_trial(truth: Orbit, step_s: int, fit_h: float, ahead_h: float, seed: int) -> Trial:
    """Simulated fixes of that orbit, with two gaps that each take an eighth of the log."""
    random, ages_h = np.random.default_rng(seed), _hours(truth.times_ns)
    kept = (ages_h <= fit_h) & (np.rint(3600 * ages_h) % step_s == 0)
    for start_h in random.uniform(0, 0.8 * fit_h, 2):
        kept &= (ages_h < start_h) | (ages_h > start_h + fit_h / 8)
    states = np.hstack([truth.positions_m, truth.velocities_m_s])[kept]
    fixes = make_fixes(truth.times_ns[kept], states, FixFaults(), random)
    return try_prediction(fixes, truth, ahead_h)


def median_cells(trial: Trial) -> list[str]:
    sizes_m = (
        np.median(trial.sizes_m),
        np.percentile(trial.sizes_m, 95),
        np.median(trial.tle_errors_m),
    )
    return [*(f"{one:,.0f} m" for one in sizes_m), f"{100 * trial.within_3_sigma:.1f} %"]


MEDIAN_HEADER = "Median | 95 % | Its TLE, median | Within 3σ"


def _hours(times_ns: Integers) -> Floats:
    return np.asarray((times_ns - times_ns[0]) / HOUR_NS)


def _tle_errors_m(elements: ElementSet, times_ns: Integers, positions_m: Floats) -> Floats:
    to_teme = FrameRotation("TEME", None).from_earth_fixed(times_ns)[:, :3, :3]
    return lengths(elements.teme_states(times_ns)[:, :3] - matvec(to_teme, positions_m))


def _flight_rows(data: Path) -> Iterator[list[str]]:
    for day in FLIGHT_DAYS:
        whole = flight_trials(day, data, 2)
        for title, hours in (("One orbit", _ORBIT_H), ("Six hours", _AHEAD_H)):
            trial = whole.until(hours)
            sizes_m = rms(trial.sizes_m), trial.sizes_m.max(), rms(lengths(trial.sigmas_m))
            yield [
                day.title,
                title,
                *(f"{one:.1f} m" for one in sizes_m),
                f"{100 * trial.within_3_sigma:.1f} %",
                f"{rms(trial.tle_errors_m):.0f} m",
            ]


def _fix_rows(data: Path) -> Iterator[list[str]]:
    # These errors are mostly the fixes' own, so they do not test the sigmas.
    cells = median_cells(cubesat_trial(data))[:-1]
    yield ["The CubeSat's own, every 10 s", "2 h / 2 h", *cells, ""]
    with tempfile.TemporaryDirectory(prefix="leonav-") as folder:
        fixes = FixBlock.join(list(read_fixes([rtklib_fixes(data, Path(folder), [])])))
    truth, ages_h = read_orbit(GRACE_A.reference(data)), _hours(fixes.times_ns)
    config = Config().updated({"antenna_offset_m": GRACE_A.antenna_offset_m})
    trial = try_prediction(fixes.take(ages_h <= 6), truth, 6, FixSettings(config=config))
    yield ["RTKLIB's of GRACE-A, every 10 s", "6 h / 6 h", *median_cells(trial)]
    truth = read_orbit(GRACE_B.reference(data))
    for step_s in (240, 600):
        trial = Trial.join([sparse_trial(truth, step_s, 12, 12, seed) for seed in range(10)])
        title = f"Simulated on GRACE-B's orbit, every {step_s} s"
        yield [title, "12 h / 12 h", *median_cells(trial)]


def main() -> None:
    data = data_folder(__doc__)
    with silenced():
        header = "Day | Over | 3D RMS | Worst | 3D sigma | Within 3σ | Fitted TLE, 3D RMS"
        print_table(header, _flight_rows(data))
        print_table(f"Fixes | Fitted / predicted | {MEDIAN_HEADER}", _fix_rows(data))


if __name__ == "__main__":
    main()

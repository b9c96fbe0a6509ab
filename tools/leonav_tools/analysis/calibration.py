"""Fits the code's noise against C/N0 by MINQUE (Fu et al., 2021, 2.2).

Code minus phase holds the code's noise, an ambiguity and twice the ionosphere. The paper removes
the last two by differencing in time. Here each short run of epochs has a parabola of its own: the
same as a straight line through the time differences, with their correlation allowed for.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from leonav_tools.compute.samples import EvenSample
from onboard.arrays import Flags, Floats, Integers, ranks_within
from onboard.epoch import LOST_LOCK, EpochBlock
from onboard.gps_time import SECOND_NS
from onboard.signals import wavelengths_m

RUN_EPOCHS = 8  # few enough for the ionosphere to follow a parabola
_PARABOLA_TERMS = 3
_BIN_DB = 2.0
_LOWEST_CN0_DBHZ = 27.0  # the curve is singular at 25
_FEWEST_IN_BIN = 100  # codes, which give a sigma to about 10 %
_MINQUE_ITERATIONS = 8
_OBSERVATIONS_AT_ONCE = 70_000
# A run with a slip, a jump or an outlier: chi-square with 5 degrees of freedom, at 1 in 10,000.
_LARGEST_CHI_SQUARE = 25.7
_MEDIAN_CHI_SQUARE = 4.35  # with 5 degrees of freedom
_SMALLEST_VARIANCE_M2 = 1e-8
# The curve has two terms, and cannot follow a bin more closely than this however full it is.
_SHAPE_ERROR = 0.03


class CalibrationError(Exception):
    """The log does not hold enough to fit the curve."""


@dataclass(frozen=True, eq=False)
class Calibration:
    noise_a_m: float
    noise_b_m: float
    cn0_dbhz: Floats  # the mean in each bin
    noise_m: Floats
    counts: Integers
    stride: int = 1  # one run in so many was fitted

    @property
    def fitted_m(self) -> Floats:
        return self.noise_a_m + self.noise_b_m * _shape(self.cn0_dbhz)


def calibrate(
    blocks: Iterable[EpochBlock],
    cn0_mask_dbhz: float,
    smoothing_s: float = 0.0,
    most_runs: float = np.inf,
) -> Calibration:
    """With the receiver's window `smoothing_s`, the curve is that of the codes before smoothing.

    Of more runs than `most_runs`, an even sample is fitted.
    """
    lowest_dbhz = max(cn0_mask_dbhz, _LOWEST_CN0_DBHZ)
    sample = EvenSample(most_runs)
    for block in _lengthened(blocks):
        sample.add(_cut_runs(block, lowest_dbhz, smoothing_s).swapaxes(0, 1))
    bins, runs = _bin_runs(sample.rows().swapaxes(0, 1))
    if not bins.size:
        raise CalibrationError(
            f"too few runs of {RUN_EPOCHS} epochs have code, phase and a signal strength; "
            "a few minutes of tracking are needed"
        )
    variances_m2, used = _minque(runs[0], runs[1], bins)
    counts = np.bincount(bins[used].ravel(), minlength=len(variances_m2))
    filled = np.flatnonzero(counts)
    cn0_dbhz = np.bincount(bins[used].ravel(), runs[2][used].ravel())[filled] / counts[filled]
    noise_m = np.sqrt(variances_m2[filled])
    return Calibration(
        *_fit_curve(cn0_dbhz, noise_m, counts[filled]),
        cn0_dbhz,
        noise_m,
        counts[filled],
        sample.stride,
    )


def _lengthened(blocks: Iterable[EpochBlock]) -> Iterator[EpochBlock]:
    """A block's end breaks every run, and costs each satellite one smoothing window."""
    held = list[EpochBlock]()
    for block in blocks:
        held.append(block)
        if sum(len(one.observations) for one in held) >= _OBSERVATIONS_AT_ONCE:
            block, held = EpochBlock.join(held), []
            yield block
    if held:
        yield EpochBlock.join(held)


def _shape(cn0_dbhz: Floats) -> Floats:
    return np.exp(-1 / (cn0_dbhz - 25) ** 2)


def _cut_runs(block: EpochBlock, lowest_dbhz: float, smoothing_s: float) -> Floats:
    """Times, code minus phase and C/N0, each [run, epoch], over unbroken tracking."""
    observations, owners = block.observations, block.owners
    phases_m = observations["phase_cycles"] * wavelengths_m(observations)
    divergences_m = observations["code_m"] - phases_m
    rows = np.flatnonzero(
        (np.abs(divergences_m) < 1e12) & (observations["cn0_dbhz"] >= lowest_dbhz)
    )
    rows = rows[np.argsort(observations["satellite"][rows], kind="stable")]

    times_ns = block.times_ns
    steps_ns = np.diff(times_ns, prepend=times_ns[0])
    after_gap = steps_ns > 1.5 * np.median(steps_ns)
    opens = (np.diff(observations["satellite"][rows], prepend=-1) != 0) | after_gap[owners[rows]]
    opens |= (np.diff(owners[rows], prepend=-2) != 1) | (
        observations["flags"][rows] & LOST_LOCK > 0
    )
    if smoothing_s and len(rows):
        seconds = (times_ns[owners[rows]] - times_ns[0]) / SECOND_NS
        # The core's lag: half an interval less than the window (tracking/smoothing.c).
        lag_s = max(smoothing_s - 0.5 * float(np.median(steps_ns)) / SECOND_NS, 0.5 * smoothing_s)
        divergences_m[rows], is_full = _unsmoothed(seconds, divergences_m[rows], opens, lag_s)
        rows, opens = rows[is_full], ~np.roll(is_full, 1)[is_full]
    lengths = np.diff(np.flatnonzero(opens), append=len(rows))
    whole = ranks_within(lengths) < np.repeat(lengths - lengths % RUN_EPOCHS, lengths)
    runs = rows[whole].reshape(-1, RUN_EPOCHS)
    times_s = (times_ns[owners[runs]] - times_ns[owners[runs[:, :1]]]) / SECOND_NS
    divergences_m = divergences_m[runs] - divergences_m[runs[:, :1]]
    return np.stack([times_s, divergences_m, observations["cn0_dbhz"][runs]])


def _unsmoothed(
    seconds: Floats, means_m: Floats, opens: Flags, lag_s: float
) -> tuple[Floats, Flags]:
    """Code minus phase as it was measured, and where that holds: once the window is full.

    The smoothed value is a running mean (Hatch, 1982), short by its lag times its rate.
    """
    spans_s = np.where(opens, np.inf, np.diff(seconds, prepend=0))
    ages_s = seconds - seconds[opens][np.cumsum(opens) - 1]
    return means_m + lag_s * np.diff(means_m, prepend=0) / spans_s, ages_s >= lag_s


def _bin_runs(runs: Floats) -> tuple[Integers, Floats]:
    """Numbers the well-filled bins of C/N0, and drops the runs that touch any other."""
    while True:
        bins = np.floor(np.minimum(runs[2], 99) / _BIN_DB).astype(np.int64)
        kept = (np.bincount(bins.ravel(), minlength=1)[bins] >= _FEWEST_IN_BIN).all(axis=1)
        if kept.all():
            return np.unique(bins, return_inverse=True)[1].reshape(bins.shape), runs
        runs = runs[:, kept]


def _minque(times_s: Floats, values_m: Floats, bins: Integers) -> tuple[Floats, Integers]:
    """One variance component for each bin, iterated; and the runs that were not rejected."""
    count = int(bins.max()) + 1
    design = (times_s / times_s[:, -1:])[..., None] ** np.arange(_PARABOLA_TERMS)
    variances_m2 = np.ones(count)
    for iteration in range(_MINQUE_ITERATIONS):
        weights = 1 / variances_m2[bins]
        weighted = weights[..., None] * design
        transposed = weighted.transpose(0, 2, 1)
        # Rao's R: the weights, less what the parabola takes up.
        residual_weights = -weighted @ np.linalg.solve(transposed @ design, transposed)
        residual_weights += weights[..., None] * np.eye(RUN_EPOCHS)
        weighted_residuals = np.einsum("nij,nj->ni", residual_weights, values_m)
        chi_squares = np.einsum("ni,ni->n", weighted_residuals, values_m)
        # Until the bins have their own variances, allow for how much they differ.
        slack = 30 * np.median(chi_squares) / _MEDIAN_CHI_SQUARE if iteration == 0 else 1.0
        used = np.flatnonzero(chi_squares <= _LARGEST_CHI_SQUARE * slack + _SMALLEST_VARIANCE_M2)

        pairs = bins[used, :, None] * count + bins[used, None, :]
        normal = np.bincount(pairs.ravel(), (residual_weights[used] ** 2).ravel(), count**2)
        right = np.bincount(bins[used].ravel(), (weighted_residuals[used] ** 2).ravel(), count)
        scaled = normal.reshape(count, count) * np.outer(variances_m2, variances_m2)
        factors = np.linalg.lstsq(scaled, right * variances_m2)[0]
        smallest = 1e-3 * factors.max() if iteration == 0 else 0.1
        variances_m2 = np.maximum(
            variances_m2 * np.maximum(factors, smallest), _SMALLEST_VARIANCE_M2
        )
    return variances_m2, used


def _fit_curve(cn0_dbhz: Floats, noise_m: Floats, counts: Integers) -> tuple[float, float]:
    weights = 1 / (noise_m * np.sqrt(1 / counts + _SHAPE_ERROR**2))
    design = np.column_stack([np.ones(len(counts)), _shape(cn0_dbhz) - 1])
    floor_m, noise_b_m = np.linalg.lstsq(design * weights[:, None], noise_m * weights)[0]
    if len(counts) < 2 or noise_b_m > 0:  # no sign that a stronger signal is better
        return float(np.average(noise_m, weights=weights**2)), 0.0
    return float(floor_m - noise_b_m), float(noise_b_m)

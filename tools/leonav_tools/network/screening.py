"""Finds slips, outliers and satellites that do not fit, in the residuals of all receivers."""

from collections.abc import Sequence

import numpy as np

from leonav_tools.compute.groups import largest
from leonav_tools.estimation.equations import Fit, robust_sigma
from leonav_tools.estimation.outliers import LIMIT_SIGMAS, spikes_and_slips
from leonav_tools.network.receivers import Tracks
from leonav_tools.network.rows import Rows
from onboard.arrays import Floats, Integers

# In sigmas of the rows: the fit takes up much of a residual, but not all of a slip.
_LEAST_SCATTER = 0.8
_UNFIT_RATIO = 3.0  # of a satellite's scatter over the median satellite's


def screen(all_rows: Sequence[Rows], fits: Sequence[Fit]) -> int:
    """Splits arcs and drops outliers. Returns how many it found."""
    pairs, all_tracks = list(zip(all_rows, fits, strict=True)), [one.tracks for one in all_rows]
    scores = [rows.scores(fit, rows.phase_rows) for rows, fit in pairs]
    steps = [rows.scores(fit, rows.phase_rows, rows.phase_steps_m(fit)) for rows, fit in pairs]
    codes = [rows.scores(fit, rows.code_rows) for rows, fit in pairs]
    indices = [rows.phases for rows in all_rows]
    stepped = _worst(all_tracks, indices, steps, _LEAST_SCATTER)
    far = _worst(all_tracks, indices, scores, _LEAST_SCATTER)
    wrong = _worst(all_tracks, [rows.codes for rows in all_rows], codes, 1.0)
    count = 0
    for rows, own, found, outliers, wrong_codes in zip(
        all_rows, steps, stepped, far, wrong, strict=True
    ):
        tracks = rows.tracks
        spikes, slips = spikes_and_slips(own, found)
        # A slip spoils all of its receiver's arcs for a while, so outliers wait for the next round.
        outliers = outliers[:0] if len(found) else outliers
        tracks.begins[rows.phases[slips]] = True
        tracks.has_phase[rows.phases[np.append(spikes, outliers)]] = False
        tracks.has_code[rows.codes[wrong_codes]] = False
        count += len(slips) + len(spikes) + len(outliers) + len(wrong_codes)
    return count


def find_unfit_satellite(all_rows: Sequence[Rows], fits: Sequence[Fit]) -> int | None:
    """The satellite, if any, whose phases fit far worse than the others', as after a burn."""
    which = np.concatenate([rows.tracks.which[rows.phases] for rows in all_rows])
    pairs = zip(all_rows, fits, strict=True)
    scores = np.concatenate([rows.scores(fit, rows.phase_rows) for rows, fit in pairs])
    scatters = {int(one): robust_sigma(scores[which == one]) for one in np.unique(which)}
    worst = max(scatters, key=scatters.__getitem__)
    usual = max(float(np.median([*scatters.values()])), _LEAST_SCATTER)
    return worst if scatters[worst] > _UNFIT_RATIO * usual else None


def _worst(
    tracks: Sequence[Tracks], indices: list[Integers], scores: list[Floats], least_scatter: float
) -> list[Integers]:
    """For each receiver, the scores that exceed the limit and are the largest of their epoch, both
    for that receiver and for their satellite. A fault also shows on its neighbours."""
    count = len(tracks[0].clocks_m)
    owners = np.repeat(np.arange(len(indices)), list(map(len, indices)))
    epochs = np.concatenate([one.epochs[rows] for one, rows in zip(tracks, indices, strict=True)])
    which = np.concatenate([one.which[rows] for one, rows in zip(tracks, indices, strict=True)])
    sizes = np.abs(np.concatenate(scores))
    # Receivers differ in their noise.
    scatters = np.array([robust_sigma(own) if len(own) else 0.0 for own in scores])
    limits = LIMIT_SIGMAS * scatters.clip(max(np.median(scatters), least_scatter))
    sizes[sizes <= limits[owners]] = np.nan
    worst = np.intersect1d(
        largest(owners * count + epochs, sizes), largest(which * count + epochs, sizes)
    )
    starts = np.cumsum([0, *map(len, indices)])
    return [worst[owners[worst] == owner] - starts[owner] for owner in range(len(indices))]

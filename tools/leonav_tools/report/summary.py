"""The assessment and the key figures that open a report."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hil.errors import counted, listed
from hil.inputs.phase_check import PHASE_FAULTS, explain
from leonav_tools.analysis.comparison import AXIS_TITLES, shares_within
from leonav_tools.report.inputs import ReportData
from onboard import EventKind
from onboard.arrays import Flags, Floats
from onboard.gps_time import describe

_LEAST_WITHIN_3_SIGMA = 0.98  # a Gaussian has 99.7 %, but the errors are correlated in time
_LARGEST_SIGMAS = 10.0  # no error may exceed this many sigmas
_ENOUGH_SOLVED = 0.95  # of the epochs


@dataclass(frozen=True)
class Assessment:
    level: str  # good, unchecked or poor
    headline: str
    remarks: list[str]


@dataclass(frozen=True)
class KeyFigure:
    title: str
    value: str
    unit: str
    detail: str


def assess(data: ReportData) -> Assessment:
    problems, remarks = [], []
    solved_share = float(data.solved[data.evaluated].mean())
    if solved_share < _ENOUGH_SOLVED:
        problems.append(f"only {_percent(solved_share)} % of the epochs are solved")
    kinds = Counter(event.kind for event in data.events or ())
    if kinds[EventKind.RESET]:
        problems.append(f"the filter started again {counted(kinds[EventKind.RESET], 'time')}")

    comparison, shares = data.comparison, _shares_in_band(data)
    if comparison is None:
        headline = f"{_percent(solved_share)} % of the epochs solved; accuracy not checked"
        remarks.append("There is no reference orbit, so the sigmas are the filter's own word.")
    else:
        headline = f"{metres(comparison.position['3d'].rms)} m from the reference, 3D RMS"
        if (uncovered := comparison.solved - len(comparison.rows)) > 0:
            remarks.append(f"The reference does not cover {counted(uncovered, 'solved epoch')}.")
    if shares is not None:
        rows = data.evaluated
        beyond = np.abs(data.errors_m[rows]) > _LARGEST_SIGMAS * data.sigmas_m[rows]
        if shares.min() < _LEAST_WITHIN_3_SIGMA:
            axis = list(AXIS_TITLES.values())[shares.argmin()]
            problems.append(
                f"the sigmas are too small: {_percent(shares.min())} % of the {axis} errors lie "
                "within 3σ"
            )
        elif count := int(beyond.any(axis=1).sum()):
            problems.append(
                f"the error is beyond {_LARGEST_SIGMAS:g}σ at {counted(count, 'epoch')}"
            )
        else:
            remarks.append("The sigmas can be trusted: they cover the errors on every axis.")
    elif comparison is not None:
        remarks.append("The orbit file has no sigmas to check.")
    if count := int(data.misleading.sum()):
        problems.append(f"the error exceeds its protection level at {counted(count, 'epoch')}")
    elif comparison is not None and np.isfinite(data.levels_m).any():
        remarks.append("No error exceeds its protection level.")
    if ((data.column("alert") == data.available) & ~_is_borderline(data)).any():
        remarks.append("The orbit's alerts follow other limits; give the report the same --config.")
    if not data.evaluated.all():
        skipped = counted(int((~data.evaluated).sum()), "epoch")
        remarks.append(f"The figures leave out the first {skipped}; the charts show all.")
    faults = [f"{problem[0].upper()}{problem[1:]}." for problem in problems]
    level = "poor" if problems else "unchecked" if shares is None else "good"
    return Assessment(
        level, headline, faults + remarks + _left_out(data) + _exclusions(data) + _mismatches(kinds)
    )


def key_figures(data: ReportData) -> list[KeyFigure]:
    figures, rows = [], data.evaluated & data.solved
    if comparison := data.comparison:
        radial, along, cross, whole = comparison.position.values()
        parts = ", ".join(metres(axis.rms) for axis in (radial, along, cross))
        worst_ns = comparison.times_ns[np.linalg.norm(comparison.errors_m, axis=1).argmax()]
        figures += [
            KeyFigure("3D RMS error", metres(whole.rms), "m", f"radial, along, cross: {parts}"),
            KeyFigure("Worst error", metres(whole.max), "m", f"at {clock_time(int(worst_ns))}"),
        ]
        if velocity := comparison.velocity:
            detail = f"95 % under {metres(1e3 * velocity.p95)}"
            figures.append(
                KeyFigure("Velocity RMS error", metres(1e3 * velocity.rms), "mm/s", detail)
            )
    if (shares := _shares_in_band(data)) is not None:
        figures.append(KeyFigure("Within 3σ", _percent(shares.min()), "%", "on the worst axis"))
    if (sigmas_m := _known(np.linalg.norm(data.sigmas_m[rows], axis=1))).size:
        detail = f"median; {metres(sigmas_m.max())} at worst"
        figures.append(KeyFigure("3D sigma", metres(float(np.median(sigmas_m))), "m", detail))
    detail = f"{rows.sum():,} of {counted(int(data.evaluated.sum()), 'epoch')}"
    figures.append(KeyFigure("Solved", _percent(rows.sum() / data.evaluated.sum()), "%", detail))
    if np.isfinite(data.levels_m[rows]).any():
        limits = " / ".join(f"{one:g}" for one in dict.fromkeys(data.alert_limits_m))
        share = _percent(float(data.available[data.evaluated].mean()))
        figures.append(KeyFigure("Available", share, "%", f"levels within {limits} m"))
    counts = data.column("satellites")[rows]
    if (satellites := counts[counts > 0]).size:
        pdops = _known(data.column("pdop")[rows])
        detail = f"on average; median PDOP {np.median(pdops):.1f}" if pdops.size else "on average"
        figures.append(KeyFigure("Satellites", f"{satellites.mean():.1f}", "", detail))
    if data.events is not None:
        kinds = Counter(event.kind for event in data.events)
        jumps, outliers = kinds[EventKind.CLOCK_JUMP], kinds[EventKind.OUTLIER]
        detail = f"{counted(jumps, 'clock jump')}, {counted(outliers, 'outlier')}"
        figures.append(KeyFigure("Cycle slips", f"{kinds[EventKind.CYCLE_SLIP]:,}", "", detail))
    if data.hindcast:
        found = data.hindcast.facts
        detail = f"median, of the last {found['predicted_h']:.1f} h from the first half"
        figures.append(KeyFigure("Prediction error", metres(found["median_m"]), "m", detail))
    return figures + _noise_figures(data)


def metres(value: float) -> str:
    """Two decimals, and more or fewer where the size calls for it."""
    decimals = 3 if value < 0.0995 else 2 if value < 9.995 else 1 if value < 999.5 else 0
    return f"{value:,.{decimals}f}"


def clock_time(time_ns: int) -> str:
    return describe(round(time_ns, -9)).replace("T", " ")


def _percent(share: float) -> str:
    """Never rounded up to 100."""
    return f"{int(10_000 * share + 1e-9) / 100:g}"


def _is_borderline(data: ReportData) -> Flags:
    """The file's levels are rounded."""
    return np.asarray((np.abs(data.levels_m - data.alert_limits_m) < 1e-4).any(axis=1))


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _shares_in_band(data: ReportData) -> Floats | None:
    errors_m, sigmas_m = data.errors_m[data.evaluated], data.sigmas_m[data.evaluated]
    known = np.isfinite(errors_m + sigmas_m).all(axis=1)
    return shares_within(errors_m[known], 3 * sigmas_m[known]) if known.any() else None


def _noise_figures(data: ReportData) -> list[KeyFigure]:
    if data.tracking is None or (noise := data.tracking.noise) is None:
        return []
    figures = [KeyFigure("Code noise", metres(noise.code_sigma_m), "m", "white, as learnt")]
    if noise.multipath_sigma_m:
        detail = f"over {noise.multipath_time_s:.0f} s, as learnt"
        figures.append(KeyFigure("Multipath", metres(noise.multipath_sigma_m), "m", detail))
    if noise.code_smoothing_s:
        detail = f"{'given' if data.tracking.config.code_smoothing_s else 'found'}, and undone"
        figures.append(KeyFigure("Code smoothing", f"{noise.code_smoothing_s:.0f}", "s", detail))
    return figures


def _left_out(data: ReportData) -> list[str]:
    filtered = data.tracking.filtered if data.tracking else None
    if filtered is None or (accounts := filtered.accounts) is None:
        return []
    left_out = f" Left out: {accounts.causes}." if accounts.left_out else ""
    return [f"The filter used {accounts.used:,} of {accounts.total:,} observations.{left_out}"]


def _mismatches(kinds: Counter[str]) -> list[str]:
    causes = [explain(kind) for kind in PHASE_FAULTS if kinds[kind]]
    if count := kinds[EventKind.MODEL_MISMATCH]:
        causes.append(
            f"the residuals contradicted the noise model {counted(count, 'time')}, and the sigmas "
            "and protection levels were widened"
        )
    return [f"{cause[0].upper()}{cause[1:]}." for cause in causes]


def _exclusions(data: ReportData) -> list[str]:
    events = [one for one in data.events or () if one.kind == EventKind.SATELLITE_EXCLUDED]
    if len(events) == 1 and events[0].satellite:
        size = f", {metres(abs(events[0].size_m))} m off" if events[0].size_m else ""
        return [
            f"{events[0].satellite[:20]} was excluded at {clock_time(events[0].time_ns)}{size}."
        ]
    names = sorted({event.satellite[:20] for event in events if event.satellite})
    return [f"Excluded at times, as faulty: {listed(names)}."] * bool(names)

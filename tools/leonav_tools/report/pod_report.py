"""The report on a batch solution: errors, residuals, fix rates and accelerations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from leonav_tools.analysis.comparison import AXIS_TITLES, Comparison
from leonav_tools.pod.result import PodResult, Residuals
from leonav_tools.pod.summary import UNITS, as_text, facts, fix_rates
from leonav_tools.report import plots
from leonav_tools.report.decimation import buckets_of, extremes
from leonav_tools.report.page import render_page
from leonav_tools.report.plots import BLUE, GREEN, ORANGE, Chart, Scale
from leonav_tools.report.summary import Assessment, KeyFigure
from onboard.satellites import satellite_name

_PANEL_PX = 130
_BIN_DEG = 5


def render_pod_report(
    result: PodResult,
    comparison: Comparison | None,
    title: str,
    sources: Sequence[tuple[str, Path]],
) -> str:
    found = facts(result, comparison)
    mains = result.phases if found["phases"] else result.codes
    charts = [_errors(result, comparison), _residuals(result), _by_angle(mains)]
    charts += [_rates(result), _fractions(result), _empirical_forces(result)]
    assessment, figures = _assess(found), _key_figures(found)
    return render_page(title, result.orbit.times_ns, sources, assessment, figures, charts)


def _assess(found: dict[str, Any]) -> Assessment:
    ambiguities = "fixed" if found["fixed"] else "float"
    headline = f"{found['kind'].capitalize()}, with {ambiguities} ambiguities"
    if not found["phases"]:
        headline = f"{found['kind'].capitalize()}, from codes alone"
    remarks = [f"{line[0].upper()}{line[1:]}." for line in as_text(found).splitlines()[3:]]
    remarks += [
        f"Kinematic from {first} to {last}, for a manoeuvre." for first, last in found["manoeuvres"]
    ]
    if "reference" not in found:
        return Assessment("unchecked", f"{headline}; accuracy not checked", remarks)
    error_m = found["reference"]["rms_m"]["3d"]
    is_near = error_m < 5 * np.linalg.norm(found["sigma_m"])
    remarks += [] if is_near else ["That is over five times the formal sigma."]
    headline = f"{100 * error_m:.1f} cm from the reference. {headline}"
    return Assessment("good" if is_near else "poor", headline, remarks)


def _key_figures(found: dict[str, Any]) -> list[KeyFigure]:
    solved = np.floor(10 * (100 * found["solved"] / found["epochs"])) / 10
    rms_mm = 1e3 * found["phase_rms_m" if found["phases"] else "code_rms_m"]
    screened = 100 * found["rejected_share"]
    sigma_cm = 100 * np.linalg.norm(found["sigma_m"])
    sigmas = " / ".join(f"{100 * one:.1f}" for one in found["sigma_m"])
    figures = [
        ("Solved", solved, "%", f"of {found['epochs']:,} epochs"),
        ("Residuals", rms_mm, "mm", f"RMS; {screened:.1f} % screened out"),
        ("Formal sigma", sigma_cm, "cm", f"{sigmas} by axis"),
    ]
    if found["fixed"]:
        rates = found["fix_rates"]["all"]
        figures.append(("Fixed", 100 * rates["narrow_lane"], "%", f"of {rates['arcs']:,} arcs"))
    if range_m := found.get("reference", {}).get("oure_m"):
        figures.append(("User range error", 100 * range_m, "cm", "RMS, seen from the ground"))
    return [KeyFigure(title, f"{value:.1f}", *words) for title, value, *words in figures]


def _errors(result: PodResult, comparison: Comparison | None) -> Chart:
    orbit, panels = result.orbit, []
    for axis, name in enumerate(AXIS_TITLES.values()):
        reaches_cm = 300 * orbit.orbital_sigmas_m[:, axis]
        errors_cm = 100 * comparison.errors_m[:, axis] if comparison else np.zeros(0)
        scale = Scale(np.append(reaches_cm, errors_cm))
        traces = [plots.band(orbit.times_ns, reaches_cm, scale, None if axis else "3σ, formal")]
        if comparison:
            traces += plots.line(comparison.times_ns, errors_cm, BLUE, "cm", scale)
        panels.append((scale.axis(f"{name}, cm"), traces))
    caption = "The band is what the fit itself expects. The products' own errors come on top of it."
    title = "Errors against the reference" if comparison else "Formal sigmas"
    return Chart("errors", title, caption, plots.over_time(orbit.times_ns, panels, _PANEL_PX))


def _residuals(result: PodResult) -> Chart:
    panels = []
    carrier = "phase" if result.observable == "iono-free" else "GRAPHIC"
    for name, own, unit, factor in (
        (carrier, result.phases, "mm", 1e3),
        ("code", result.codes, "m", 1),
    ):
        if not len(values := factor * own.values_m):
            continue
        rows, scale = extremes(buckets_of(len(values)), values), Scale(values)
        names = [satellite_name(number) for number in own.satellites[rows].tolist()]
        dots = {"mode": "markers", "marker": {"color": BLUE, "size": 3}, "text": names}
        trace = plots.points(own.times_ns[rows], values[rows], scale, unit, **dots)
        panels.append((scale.axis(f"{name}, {unit}"), [trace]))
    caption = "The largest of either sign in each short stretch, with multipath left in."
    figure = plots.over_time(result.orbit.times_ns, panels, _PANEL_PX)
    return Chart("residuals", "Residuals", caption, figure)


def _by_angle(residuals: Residuals) -> Chart:
    bins = (np.degrees(residuals.off_boresight_rad) // _BIN_DEG).astype(np.int64)
    counts = np.bincount(bins)
    used = np.flatnonzero(counts)
    means, squares = (
        np.bincount(bins, (1e3 * residuals.values_m) ** power)[used] / counts[used]
        for power in (1, 2)
    )
    traces = [
        {
            "x": (_BIN_DEG * (used + 0.5)).tolist(),
            "y": plots.numbers(values),
            "name": name,
            "line": {"color": colour},
        }
        for name, values, colour in (("RMS", np.sqrt(squares), BLUE), ("mean", means, ORANGE))
    ]
    caption = "A mean that changes with the angle is what remains of the antenna's pattern."
    figure = plots.small(traces, "degrees from the boresight", "mm")
    return Chart("angles", "Residuals by direction", caption, figure, is_half_wide=True)


def _rates(result: PodResult) -> Chart:
    if not result.integers.fixing:
        return Chart("rates", "Fix rates", f"None: {result.integers.why_float}.", None, True)
    rates = fix_rates(result)
    traces = [
        {"type": "bar", "x": list(rates), "y": [round(100 * one[key], 1) for one in rates.values()]}
        | {"name": key.replace("_", " "), "marker": {"color": colour}}
        for key, colour in (("wide_lane", BLUE), ("narrow_lane", GREEN))
    ]
    caption = "The arcs that differ from another one by known whole cycles."
    if result.integers.why_float:
        caption += f" They are not used: {result.integers.why_float}."
    return Chart("rates", "Fix rates", caption, plots.small(traces, "", "% of the arcs"), True)


def _fractions(result: PodResult) -> Chart:
    title, fixing = "Ambiguities before rounding", result.integers.fixing
    if not fixing:
        return Chart("fractions", title, "None were rounded.")
    traces, edges = [], np.linspace(-0.5, 0.5, 41)
    for name, clusters, values, colour in (
        ("wide lane", fixing.wide, fixing.wide_cycles, BLUE),
        ("narrow lane", fixing.narrow, fixing.narrow_cycles, GREEN),
    ):
        ones, others = np.array(clusters.links, np.int64).reshape(-1, 2).T
        counts = np.histogram((values[ones] - values[others] + 0.5) % 1 - 0.5, edges)[0]
        middles = plots.numbers(edges[:-1] + np.diff(edges) / 2)
        traces.append(plots.bars(middles, counts.astype(float), name, colour))
    caption = "The fixed differences as the float solution had them. Sound ones gather about zero."
    figure = plots.small(traces, "cycles from a whole number", "differences")
    return Chart("fractions", title, caption, figure)


def _empirical_forces(result: PodResult) -> Chart:
    kind, steering = result.settings.stochastic, result.steering
    if steering is None or not len(steering.times_ns):
        return Chart("steering", kind.capitalize(), "This solution has none.")
    (_, unit, factor), panels = UNITS[kind], []
    for values, name in zip(factor * steering.values.T, AXIS_TITLES.values(), strict=True):
        scale = Scale(values)
        traces = plots.line(steering.times_ns, values, BLUE, unit, scale)
        panels.append((scale.axis(f"{name}, {unit}"), traces))
    sigmas = " / ".join(f"{factor * one:.3g}" for one in steering.sigmas)
    constants = " / ".join(f"{1e9 * one:.1f}" for one in steering.constants_m_s2)
    caption = (
        f"What the force model lacks, held to zero with sigmas of {sigmas} {unit}. "
        f"Constant accelerations of {constants} nm/s² come on top."
    )
    figure = plots.over_time(result.orbit.times_ns, panels, _PANEL_PX)
    return Chart("steering", kind.capitalize(), caption, figure)

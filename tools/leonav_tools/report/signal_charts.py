"""The charts that need the observations: the sky, the code's noise, and the residuals."""

import numpy as np

from leonav_tools.analysis.calibration import CalibrationError
from leonav_tools.report import plots
from leonav_tools.report.decimation import BUCKETS, buckets_of, extremes
from leonav_tools.report.digests import AZIMUTH_STEP_DEG, OFF_BORESIGHT_STEP_DEG, SECTORS, Sky
from leonav_tools.report.inputs import ReportData
from leonav_tools.report.orbit_charts import COMPRESSED
from leonav_tools.report.plots import Chart, Scale, Spec
from leonav_tools.report.summary import metres
from leonav_tools.report.tracking import Filtered, Tracking
from onboard.arrays import Integers, Records
from onboard.satellites import satellite_name

_NEEDS_ORBITS = "This needs the GNSS orbits too: add a navigation or an SP3 file."
_NOISE_TICKS_M = [step * 10.0**power for power in range(-3, 3) for step in (1, 2, 3, 5)]
_SAME_ORBIT_M = 0.005  # well above the rounding of an orbit file
_SAME_ROW_NS = 1000


def signal_charts(data: ReportData) -> list[Chart]:
    if (tracking := data.tracking) is None:
        caption = (
            "Give the observations and products for a sky plot, C/N0 against noise, and residuals."
        )
        return [Chart("signals", "Signals", caption)]
    if (filtered := tracking.filtered) is None:
        sky = Chart("sky", "Sky in the antenna's frame", _NEEDS_ORBITS, is_half_wide=True)
        return [sky, _noise_chart(tracking), Chart("residuals", "Residuals", _NEEDS_ORBITS)]
    remark = _disagreement(data, filtered)
    return [
        _sky_chart(filtered.sky),
        _noise_chart(tracking),
        _residuals_chart(data, tracking.times_ns, filtered, remark),
    ]


def _sky_chart(sky: Sky) -> Chart:
    cells = np.flatnonzero(sky.counts)
    colours, unit, meaning = sky.counts[cells], "count", "How many observations came"
    if sky.measured.any():
        with np.errstate(invalid="ignore"):
            colours = sky.sums_dbhz[cells] / sky.measured[cells]
        unit, meaning = "dB-Hz", "The mean C/N0" + ", by the strength digit," * sky.is_rough
    inner_deg = cells // SECTORS * OFF_BORESIGHT_STEP_DEG
    bars = {
        "type": "barpolar",
        "base": inner_deg.tolist(),
        "r": [OFF_BORESIGHT_STEP_DEG] * len(cells),
        "theta": ((cells % SECTORS + 0.5) * AZIMUTH_STEP_DEG).tolist(),
        "width": AZIMUTH_STEP_DEG,
        "text": [
            f"{value:.4g} {unit}, {angle:g}° off"
            for value, angle in zip(colours, inner_deg, strict=True)
        ],
        "hoverinfo": "text",
        "marker": {
            "color": plots.numbers(colours),
            "colorscale": "Viridis",
            "line": {"width": 0},
            "colorbar": plots.colour_bar(unit),
        },
    }
    rim_deg = max(90.0, float(inner_deg.max(initial=0)) + OFF_BORESIGHT_STEP_DEG)
    lines = {"gridcolor": "rgba(120,135,150,0.35)", "linecolor": plots.GREY, "ticksuffix": "°"}
    polar = {
        "barmode": "overlay",
        "radialaxis": lines | {"range": [0, rim_deg], "dtick": 30, "showline": False},
        "angularaxis": lines | {"rotation": 90, "direction": "clockwise", "ticksuffix": ""},
    }
    figure = plots.figure([bars], 400, polar=polar, margin={"l": 40, "r": 30, "t": 26, "b": 26})
    caption = f"{meaning} from each direction. The boresight is at the centre, and the body's x up."
    return Chart("sky", "Sky in the antenna's frame", caption, figure, is_half_wide=True)


def _noise_chart(tracking: Tracking) -> Chart:
    title = "C/N0 against noise"
    if isinstance(fit := tracking.calibration, CalibrationError):
        return Chart("noise", title, f"It cannot be measured: {fit}.", is_half_wide=True)
    strengths_dbhz = plots.numbers(fit.cn0_dbhz)
    hover = {"x": strengths_dbhz, "hovertemplate": "%{y} m at %{x} dB-Hz<extra></extra>"}
    shares = {
        "type": "bar",
        "width": 1.4,
        "y": fit.counts.tolist(),
        "marker": {"color": plots.GRID},
    }
    traces = [
        shares | {"x": strengths_dbhz, "name": "share of the codes", "hoverinfo": "skip"},
        hover | {"y": plots.numbers(fit.fitted_m), "name": "fitted curve", "yaxis": "y2"},
        hover | {"y": plots.numbers(fit.noise_m), "name": "measured", "yaxis": "y2"},
    ]
    traces[1] |= {"mode": "lines", "line": {"color": plots.ORANGE, "shape": "spline"}}
    traces[2] |= {"mode": "markers", "marker": {"color": plots.BLUE, "size": 8}}
    figure = plots.figure(
        traces,
        400,
        xaxis={"title": {"text": "C/N0 (dB-Hz)"}},
        yaxis={"visible": False},
        yaxis2={
            "title": {"text": "code noise (m)"},
            "type": "log",
            "tickvals": _NOISE_TICKS_M,
            "ticktext": [f"{tick:g}" for tick in _NOISE_TICKS_M],
            "overlaying": "y",
        },
    )
    sample = f" in an even sample of one part in {fit.stride}" * (fit.stride > 1)
    caption = (
        f"From code minus phase{sample}, as leonav calibrate finds it: "
        f"a = {fit.noise_a_m:.3f} m, b = {fit.noise_b_m:.3f} m."
    )
    return Chart("noise", title, caption, figure, is_half_wide=True)


def _residuals_chart(
    data: ReportData, times_ns: Integers, filtered: Filtered, remark: str
) -> Chart:
    groups = buckets_of(len(times_ns), BUCKETS // 2)
    starts_ns = times_ns[np.flatnonzero(np.diff(groups, prepend=-1))]

    def dots(epochs: Records, kind: int, scale: Scale, name: str | None, colour: str) -> Spec:
        values_m = epochs["extremes_m"][:, kind].astype(float).ravel()
        rows = extremes(groups.repeat(2), values_m)
        return plots.points(
            times_ns[rows // 2],
            values_m[rows],
            scale,
            "m",
            text=list(map(satellite_name, epochs["satellites"][:, kind].ravel()[rows].tolist())),
            mode="markers",
            marker={"color": colour, "size": 3},
            name=name,
        )

    panels, figures, is_compressed = list[tuple[Spec, list[Spec]]](), [], False
    carrier = "phase" if filtered.is_iono_free else "GRAPHIC"
    for title, residuals in (("code", filtered.codes), (carrier, filtered.carriers)):
        if not (epochs := residuals.by_epoch())["count"].any():
            continue
        squares_m2, counts = (np.bincount(groups, epochs[name]) for name in ("squares_m2", "count"))
        spreads_m = np.sqrt(squares_m2 / np.where(counts, counts, np.nan))
        figures.append(f"{title} {metres(np.sqrt(squares_m2.sum() / counts.sum()))} m")
        scale = Scale(residuals.sample_m())
        names = [None] * 3 if panels else ["±RMS", "largest and smallest", "not used"]
        traces = [
            plots.band(starts_ns, spreads_m, scale, names[0]),
            dots(epochs, 0, scale, names[1], plots.BLUE),
            dots(epochs, 1, scale, names[2], plots.RED),
        ]
        panels.append((scale.axis(f"{title} (m)"), traces))
        is_compressed |= scale.is_compressed
    caption = f"After each update, with noise and multipath left in. RMS: {', '.join(figures)}."
    caption += COMPRESSED * is_compressed + remark
    figure = plots.over_time(data.orbit.times_ns, panels, 170)
    return Chart("residuals", "Residuals", caption, figure)


def _disagreement(data: ReportData, filtered: Filtered) -> str:
    """The filter has run again for these charts, and may not have been given the same settings."""
    orbit = data.orbit
    times_ns, positions_m = map(np.concatenate, zip(*filtered.positions, strict=True))
    rows = np.searchsorted(orbit.times_ns, times_ns - _SAME_ROW_NS).clip(0, len(orbit.times_ns) - 1)
    apart_m = np.linalg.norm(orbit.positions_m[rows] - positions_m, axis=1)
    apart_m = apart_m[(np.abs(orbit.times_ns[rows] - times_ns) <= _SAME_ROW_NS) & (apart_m >= 0)]
    if apart_m.size and np.median(apart_m) < _SAME_ORBIT_M:
        return ""
    distance = f", typically by {metres(float(np.median(apart_m)))} m" if apart_m.size else ""
    return (
        f" They come from a replay that differs from this orbit{distance}: give the report the "
        "files and filter options that made the orbit."
    )

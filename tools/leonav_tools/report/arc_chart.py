"""The chart of tracking arcs: a row for each satellite, with the events marked on it."""

from collections import Counter

import numpy as np

from hil.formats.readers.events import LoggedEvent
from leonav_tools.compute.groups import largest
from leonav_tools.report import plots
from leonav_tools.report.decimation import BUCKETS
from leonav_tools.report.digests import Arcs
from leonav_tools.report.inputs import ReportData
from leonav_tools.report.plots import Chart, Spec
from leonav_tools.report.tracking import Tracking
from onboard import EventKind
from onboard.arrays import Integers
from onboard.ephemerides.nodes import usual_step_ns
from onboard.satellites import satellite_name

_TITLE = "Tracking arcs and events"
_RECEIVER, _OTHERS = "receiver", "others"
_MOST_ROWS = 150
_MOST_MARKS = 4000
_ROW_PX = 13
# Name, symbol, size and colour, from the least to the most serious.
_OTHER_STYLE = ("other", "circle-open", 6, plots.GREY)
_STYLES: dict[str, tuple[str, str, int, str]] = {
    EventKind.CLOCK_JUMP: ("clock jump", "line-ns-open", 9, plots.PURPLE),
    EventKind.OUTLIER: ("outlier", "circle", 5, plots.ORANGE),
    EventKind.CYCLE_SLIP: ("cycle slip", "diamond", 7, plots.RED),
    EventKind.GAP: ("gap", "square", 7, plots.GREY),
    EventKind.SATELLITE_EXCLUDED: ("excluded", "x", 10, plots.INK),
    EventKind.MANOEUVRE: ("manoeuvre", "triangle-up", 11, plots.GREEN),
    EventKind.PHASE_REVERSED: ("phase reversed", "triangle-down", 11, plots.BLUE),
    EventKind.PHASE_MISMATCH: ("phase mismatch", "hourglass", 11, plots.PURPLE),
    EventKind.MODEL_MISMATCH: ("model mismatch", "hexagram", 12, plots.ORANGE),
    EventKind.TIME_JUMP: ("time jump", "bowtie", 12, plots.BLUE),
    EventKind.RESET: ("reset", "star", 12, plots.RED),
}


def arcs_chart(data: ReportData) -> Chart:
    events, tracking = data.events or [], data.tracking
    if tracking is None and not events:
        cause = "There were no events." if data.events == [] else "Give --events to mark events."
        return Chart("arcs", _TITLE, f"{cause} Give the observations to draw the arcs.")
    seen = np.unique(tracking.tracked.by_satellite()["satellite"]).tolist() if tracking else []
    names = Counter(event.satellite for event in events if event.satellite)
    shown = {*map(satellite_name, seen), *(name for name, _ in names.most_common(_MOST_ROWS))}
    rows = [_RECEIVER, *sorted(shown), *[_OTHERS] * (len(names) > _MOST_ROWS)]
    indices = {name: index for index, name in enumerate(rows)}

    span_ns = data.orbit.times_ns[[0, -1]]
    traces = _arcs(tracking, indices, int(np.ptp(span_ns)) // BUCKETS) if tracking else []
    for kind in (None, *_STYLES):
        own = [event for event in events if (event.kind if event.kind in _STYLES else None) == kind]
        if own:
            traces.append(_marks(own, indices, span_ns, _STYLES.get(kind or "", _OTHER_STYLE)))
    axis = {
        "tickvals": list(range(len(rows))),
        "ticktext": [plots.label(name) for name in rows],
        "tickfont": {"size": 10},
        "range": [len(rows) - 0.3, -0.8],
        "zeroline": False,
        "showgrid": tracking is None,
    }
    caption = "Where events crowd, the largest of each kind is marked; the legend counts all."
    if tracking is None:
        caption += " Give the observations to draw the arcs."
    figure = plots.over_time(span_ns, [(axis, traces)], max(_ROW_PX * len(rows), 60))
    return Chart("arcs", _TITLE, caption, figure)


def _arcs(tracking: Tracking, indices: dict[str, int], least_gap_ns: int) -> list[Spec]:
    gap_ns = max(least_gap_ns, 3 * usual_step_ns(tracking.times_ns) // 2)

    def bars(digest: Arcs, name: str, colour: str) -> Spec:
        arcs = digest.by_satellite()
        steps_ns = arcs["first_ns"] - np.roll(arcs["last_ns"], 1)
        steps_ns[np.diff(arcs["satellite"], prepend=-1) != 0] = np.iinfo(np.int64).max
        # If there are too many arcs, the shortest breaks are closed.
        longest_ns = np.sort(steps_ns)[-_MOST_MARKS:][:1].max(initial=0) * (len(arcs) > _MOST_MARKS)
        starts = np.flatnonzero(steps_ns > max(gap_ns, longest_ns))
        firsts_ns, lasts_ns = arcs["first_ns"][starts], arcs["last_ns"][np.roll(starts, -1) - 1]
        heights = [indices[satellite_name(number)] for number in arcs["satellite"][starts]]
        return {
            "x": plots.dates(np.column_stack([firsts_ns, lasts_ns, lasts_ns]).ravel()),
            "y": [cell for height in heights for cell in (height, height, None)],
            "mode": "lines",
            "line": {"color": colour, "width": 6},
            "name": name,
            "hoverinfo": "x",
        }

    traces = [bars(tracking.tracked, "tracked", "#d3dbe3")]
    if tracking.filtered:
        traces.append(bars(tracking.filtered.used, "used", "#79b7de"))
    return traces


def _marks(
    events: list[LoggedEvent],
    indices: dict[str, int],
    span_ns: Integers,
    style: tuple[str, str, int, str],
) -> Spec:
    name, symbol, size_px, colour = style
    times_ns = np.array([event.time_ns for event in events])
    heights = np.array(
        [indices.get(event.satellite or _RECEIVER, len(indices) - 1) for event in events]
    )
    kept = np.arange(len(events))
    if len(events) > _MOST_MARKS:
        columns = min(_MOST_MARKS // len(set(heights.tolist())), BUCKETS)
        shares = ((times_ns - span_ns[0]) / max(np.ptp(span_ns), 1)).clip(0, 1 - 1e-9)
        sizes_m = np.array([abs(event.size_m or 0.0) for event in events])
        kept = largest(heights * columns + (shares * columns).astype(np.int64), sizes_m)
    return {
        "x": plots.dates(times_ns[kept]),
        "y": heights[kept].tolist(),
        "text": [_describe(events[row]) for row in kept],
        "mode": "markers",
        "marker": {"symbol": symbol, "size": size_px, "color": colour},
        "name": f"{name} ({len(events):,})",
        "hovertemplate": f"{name} %{{text}}<br>%{{x}}<extra></extra>",
    }


def _describe(event: LoggedEvent) -> str:
    kind = None if event.kind in _STYLES else event.kind
    size = f"{event.size_m:.6g} m" if event.size_m else None
    return " ".join(plots.label(part) for part in (kind, event.satellite, size) if part)

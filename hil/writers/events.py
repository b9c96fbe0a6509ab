"""Writes events, one JSON object a line."""

import json
from collections.abc import Iterable

from hil.writers.output_file import Output
from onboard.gps_time import GpsTime
from onboard.solution import Event


def write_events(output: Output, events: Iterable[Event]) -> None:
    output.write(
        "".join(event_line(one.time, one.kind, one.satellite, one.size_m) for one in events)
    )


def event_line(
    time: GpsTime,
    kind: str,
    satellite: str | None,
    size_m: float | None,
    duration_s: float | None = None,
) -> str:
    fields = {
        "gps_week": time.week,
        "gps_seconds": round(time.seconds, 9),
        "kind": kind,
        "satellite": satellite,
        "size_m": size_m and round(size_m, 3),
        "duration_s": duration_s and round(duration_s, 3),
    }
    return json.dumps({name: value for name, value in fields.items() if value is not None}) + "\n"

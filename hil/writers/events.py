"""Writes events, one JSON object a line."""

import json
from collections.abc import Iterable

from hil.writers.output_file import Output
from onboard.solution import Event


def write_events(output: Output, events: Iterable[Event]) -> None:
    output.write("".join(json.dumps(_to_object(event)) + "\n" for event in events))


def _to_object(event: Event) -> dict[str, object]:
    fields: dict[str, object] = {
        "gps_week": event.time.week,
        "gps_seconds": round(event.time.seconds, 9),
        "kind": event.kind,
    }
    if event.satellite is not None:
        fields["satellite"] = event.satellite
    if event.size_m is not None:
        fields["size_m"] = round(event.size_m, 3)
    return fields

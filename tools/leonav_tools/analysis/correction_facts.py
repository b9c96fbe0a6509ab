"""What a file of corrections holds, for `inspect`."""

import numpy as np

from onboard.ephemerides.corrections import HAS_SERVICE, CorrectionKind, HeardCorrections
from onboard.ephemerides.nodes import usual_step_ns
from onboard.gps_time import SECOND_NS, describe, from_records
from onboard.satellites import satellite_name


def correction_facts(corrections: HeardCorrections) -> dict[str, object]:
    if not len(records := corrections.records):
        return {}
    kinds, counts = np.unique(records["kind"], return_counts=True)
    clocks = records[records["kind"] == CorrectionKind.CLOCK]
    steps_ns = [
        usual_step_ns(np.unique(from_records(clocks["time"][clocks["satellite"] == satellite])))
        for satellite in np.unique(clocks["satellite"])
    ]
    return {
        "corrections": {
            CorrectionKind(kind).name.lower(): count
            for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True)
        },
        "first_heard": describe(int(corrections.heard_ns[0])),
        "last_heard": describe(int(corrections.heard_ns[-1])),
        "clock_interval_s": round(float(np.median(steps_ns or [0])) / SECOND_NS) or None,
        "corrected_satellites": list(map(satellite_name, np.unique(clocks["satellite"]).tolist())),
        "services": list(map(_service_name, np.unique(records["service"]).tolist())),
    }


def _service_name(number: int) -> str:
    return "Galileo HAS" if number == HAS_SERVICE else f"provider {number >> 4}/{number & 15}"

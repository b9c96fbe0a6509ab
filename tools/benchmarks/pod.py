"""`leonav pod` on real data, and its time beside RTKLIB's kinematic PPP."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.flight_days import (
    FLIGHT_DAYS,
    GRACE_A,
    GRACE_B,
    GRACE_FO_DAYS,
    FlightDay,
    data_folder,
)
from benchmarks.processes import LEONAV, measure, measure_in_turns
from benchmarks.rtklib import prepare_grace_b
from benchmarks.scaling import INPUTS
from benchmarks.tables import print_table

ROUNDS = 3
LARGEST_TIME_RATIO, LARGEST_GROWTH, LARGEST_MEMORY_MB = 10.0, 5.0, 2000
LARGEST_RMS_M = {
    (GRACE_B, "default"): 0.035,
    (GRACE_A, "default"): 0.028,
    (GRACE_B, "GRAPHIC"): 0.08,
    (GRACE_A, "GRAPHIC"): 0.08,
}
# The limits of any other orbit with a model, from precise products.
LOOSEST_RMS_M = {"iono-free": 0.1, "graphic": 0.2, "code": 0.5}
# Without an orbit model the offset cannot be estimated. This is what the dynamic runs find.
_KINEMATIC = "--mode kinematic --antenna-offset 0.405,0,0"
RUNS = {
    "default": "",
    "no pattern": "--no-estimate-pattern",
    "pulses": "--stochastic pulses",
    "antenna held at 0.45 m": "--no-estimate-antenna",
    "kinematic, antenna at 0.405 m": _KINEMATIC,
    "GRAPHIC": "--observable graphic",
    "GRAPHIC, no pattern": "--observable graphic --no-estimate-pattern",
    "codes alone": "--observable code",
}


def solve(day: FlightDay, data: Path, words: str, work: Path) -> dict[str, Any]:
    offset = ",".join(map(str, day.antenna_offset_m))
    command = [*LEONAV, "pod", *map(str, day.files(data)), "--antenna-offset", offset]
    command += words.split()
    command += ["--reference", str(day.reference(data)), "--out", "orbit.sp3", "--json"]
    done = subprocess.run(command, cwd=work, capture_output=True, check=True)
    return dict(json.loads(done.stdout))


def check_accuracy(data: Path, work: Path) -> bool:
    rows, passes = [], True
    for day in (*FLIGHT_DAYS, *GRACE_FO_DAYS):
        is_precise = day in (GRACE_A, GRACE_B)
        for name, words in RUNS.items() if is_precise else [("default", "")]:
            found = solve(day, data, words, work)
            rms_m, antenna = found["reference"]["rms_m"], found.get("antenna")
            rows.append(
                [
                    day.title if name == "default" else "",
                    name,
                    " / ".join(f"{100 * one:.1f}" for one in list(rms_m.values())[:3]),
                    f"{100 * rms_m['3d']:.1f}",
                    f"{100 * sum(one**2 for one in found['sigma_m']) ** 0.5:.1f}",
                    f"{1e3 * (found['phase_rms_m'] or found['code_rms_m']):.1f}",
                    f"{antenna['offset_m'][0]:.3f}" if antenna else "",
                ]
            )
            if is_precise and found["kind"] == "reduced-dynamic":
                loosest_m = LOOSEST_RMS_M[found["observable"]]
                passes &= rms_m["3d"] <= LARGEST_RMS_M.get((day, name), loosest_m)
    print_table("Data | Run | R / A / C | 3D | 3D σ | Residuals, mm | Antenna, m", rows)
    return passes


def check_speed(data: Path, work: Path) -> bool:
    commands = {
        "RTKLIB": prepare_grace_b(data / GRACE_B.folder, work),
        "GRACE-B": [*LEONAV, "pod", *map(str, GRACE_B.files(data)), "--out", "orbit.sp3"],
    }
    for hours in (24, 72):
        simulate = ["simulate", "sentinel-6a", "--duration", str(3600 * hours), "--out", str(hours)]
        measure([*LEONAV, *simulate], work)
        commands[f"{hours} h"] = [*LEONAV, "pod", *(f"{hours}/{file}" for file in INPUTS)]
        commands[f"{hours} h"] += ["--config", f"{hours}/filter.toml", "--out", "orbit.sp3"]
    rtklib, grace, day, days = measure_in_turns(commands, work, ROUNDS).values()
    ratio, growth = grace.seconds / rtklib.seconds, days.seconds / day.seconds
    print(
        f"\nThe GRACE-B day takes {ratio:.1f} times RTKLIB's time, in {grace.memory_mb:.0f} MB.\n"
        f"SIMULATED, with fixing: 24 h take {day.seconds / rtklib.seconds:.1f} times RTKLIB's "
        f"time, in {day.memory_mb:.0f} MB, and 72 h {growth:.1f} times that, in "
        f"{days.memory_mb:.0f} MB."
    )
    return (
        max(grace.seconds, day.seconds) <= LARGEST_TIME_RATIO * rtklib.seconds
        and max(grace.memory_mb, day.memory_mb) < LARGEST_MEMORY_MB
        and growth <= LARGEST_GROWTH
    )


def main() -> int:
    data = data_folder(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        passes = [check(data, Path(folder)) for check in (check_accuracy, check_speed)]
    return int(not all(passes))


if __name__ == "__main__":
    sys.exit(main())

"""Times the simulation of a day at 1 Hz beside its replay, and weighs its report."""

import sys
import tempfile
from pathlib import Path

from benchmarks.processes import LEONAV, measure
from benchmarks.scaling import INPUTS

LARGEST_RATIO = 5.0
LARGEST_MEMORY_MB = 1000
LARGEST_REPORT_MB, LARGEST_REPORT_MEMORY_MB = 10, 300


def main() -> int:
    inputs = f"{' '.join(INPUTS)} --config filter.toml"
    commands = {
        "simulate": "luojia-1a --duration 86400 --out .",
        "replay": f"{inputs} --out orbit.csv --events events.jsonl",
        "report": f"orbit.csv {inputs} --reference truth.sp3 --events events.jsonl --out day.html",
        "demo": "--out demo",
    }
    with tempfile.TemporaryDirectory() as folder:
        costs = {
            name: measure([*LEONAV, name, *words.split()], Path(folder))
            for name, words in commands.items()
        }
        report_mb = Path(folder, "day.html").stat().st_size / 1e6
    for name, (seconds, _, memory_mb) in costs.items():
        share = seconds / costs["replay"][0]
        print(f"{name}: {seconds:.1f} s, {share:.2f} of the replay's time, {memory_mb:.0f} MB")
    print(f"the day's report has {report_mb:.1f} MB")
    seconds, _, memory_mb = costs["simulate"]
    too_slow = seconds > LARGEST_RATIO * costs["replay"][0]
    too_large = report_mb >= LARGEST_REPORT_MB or costs["report"][2] > LARGEST_REPORT_MEMORY_MB
    return int(too_slow or memory_mb >= LARGEST_MEMORY_MB or too_large)


if __name__ == "__main__":
    sys.exit(main())

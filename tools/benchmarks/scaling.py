"""Replays a simulated log and one ten times as long, each with its own precise products."""

import sys
import tempfile
from pathlib import Path

from benchmarks.processes import LEONAV, measure, measure_in_turns

DURATIONS_S = {"short": 8640, "long": 86400}
INPUTS = ("flight.rnx", "flight.nav", "orbits.sp3", "clocks.clk", "antennas.atx", "biases.bia")
LARGEST_TIME_RATIO = 11.0
LARGEST_MEMORY_RATIO = 1.5
ROUNDS = 5


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        commands = {}
        for name, seconds in DURATIONS_S.items():
            simulate = [*LEONAV, "simulate", "luojia-1a", "--duration", str(seconds), "--out", name]
            measure(simulate, Path(folder))
            commands[name] = [*LEONAV, "replay", *(f"{name}/{file}" for file in INPUTS)]
            commands[name] += ["--config", f"{name}/filter.toml", "--out", f"{name}/orbit.csv"]
        short, long = measure_in_turns(commands, Path(folder), ROUNDS).values()
    time_ratio, memory_ratio = long.seconds / short.seconds, long.memory_mb / short.memory_mb
    print(
        f"SIMULATED: ten times the log takes {time_ratio:.1f} times the time, and "
        f"{memory_ratio:.2f} times the memory ({long.memory_mb:.0f} MB)"
    )
    return int(time_ratio > LARGEST_TIME_RATIO or memory_ratio > LARGEST_MEMORY_RATIO)


if __name__ == "__main__":
    sys.exit(main())

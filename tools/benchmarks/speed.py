"""Times whole commands beside RTKLIB's kinematic PPP, and scores their orbits."""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import rtklib
from benchmarks.flight_days import ANTENNA_OFFSET, GRACE_B, SKIP_S, checked_data, data_parser
from benchmarks.processes import LEONAV, Cost, measure, measure_in_turns
from benchmarks.scaling import INPUTS
from benchmarks.step_speed import Stopwatch
from benchmarks.tables import print_table
from hil import Orbit, read_orbit
from hil.simulator import load_scenario, simulate
from leonav_tools.analysis.comparison import compare
from onboard import Config

ROUNDS = 7
LEAST_SPEED_UP = 6.0
LEAST_CORE_SPEED_UP = 10.0
LARGEST_MEMORY_MB = 300
RUNS = {
    "leonav": "",
    "leonav, iono-free": "--observable iono-free",
    "leonav, dynamic iono-free": "--observable iono-free --mode dynamic",
}
THREE_SYSTEMS = {
    "antenna": {"offset_m": [0, 0, 0]},
    "receiver": {"frequencies": 2},
    "gnss": {"constellations": ["gps", "galileo", "beidou-2", "beidou-3"], "products": "final"},
}


def replays(inputs: list[str], runs: dict[str, str]) -> dict[str, list[str]]:
    outputs = {name: ["--out", f"{name}.csv", "--events", f"{name}.jsonl"] for name in runs}
    return {
        name: [*LEONAV, "replay", *inputs, *runs[name].split(), *outputs[name]] for name in runs
    }


def print_race(costs: dict[str, Cost], peer: Orbit, reference: Orbit, work: Path) -> None:
    rows, peer_cost = [], costs["RTKLIB"]
    for name, cost in costs.items():
        orbit = peer if name == "RTKLIB" else read_orbit(work / f"{name}.csv")
        rows.append(
            [
                name,
                f"{peer_cost.seconds / cost.seconds:.1f}",
                f"{peer_cost.processor_s / cost.processor_s:.1f}",
                f"{cost.memory_mb:.0f} MB",
                f"{compare(orbit, reference, SKIP_S).position['3d'].rms:.2f} m",
                f"{np.isfinite(orbit.positions_m[:, 0]).sum():,}",
            ]
        )
    print_table("Program | Speed | By processor time | Peak memory | 3D RMS | Epochs solved", rows)
    print(f"\nRTKLIB takes {peer_cost.seconds:.2f} s, and leonav {costs['leonav'].seconds:.2f} s.")


def keeps_limits(costs: dict[str, Cost]) -> bool:
    own, peer = costs["leonav"], costs["RTKLIB"]
    return peer.seconds >= LEAST_SPEED_UP * own.seconds and own.memory_mb < LARGEST_MEMORY_MB


def race_grace_b(data: Path, work: Path) -> bool:
    inputs = [*map(str, GRACE_B.files(data)), "--antenna-offset", ANTENNA_OFFSET]
    commands = {"RTKLIB": rtklib.prepare_grace_b(data / GRACE_B.folder, work)}
    commands |= replays(inputs, RUNS | {"leonav, filterpy": "--backend filterpy"})
    costs = measure_in_turns(commands, work, ROUNDS)
    peer = rtklib.read_rtklib(work, GRACE_B.antenna_offset_m[0])
    print_race(costs, peer, read_orbit(GRACE_B.reference(data)), work)

    stopwatch = Stopwatch(GRACE_B, data)
    step_s = statistics.median(stopwatch.core(Config()) for _ in range(ROUNDS))
    core_speed_up = costs["RTKLIB"].seconds / len(peer.times_ns) / step_s
    print(
        f"The core's step takes {1e6 * step_s:.0f} µs, and is {core_speed_up:.1f} times as fast as "
        "RTKLIB's time for an epoch."
    )
    return keeps_limits(costs) and core_speed_up >= LEAST_CORE_SPEED_UP


def race_three_systems(hours: float, work: Path) -> bool:
    """Once, since RTKLIB takes minutes. The report on that day has the same limit of memory."""
    files = simulate(load_scenario("iss-orbit", THREE_SYSTEMS | {"duration_s": 3600 * hours}), work)
    satellites = files.observations / files.epochs
    print(f"\nSIMULATED: {hours:g} h at 1 Hz, of {satellites:.1f} satellites from three systems\n")
    inputs = [*INPUTS, "--config", "filter.toml"]
    commands = {"RTKLIB": rtklib.prepare_simulated(work)} | replays(inputs, RUNS)
    costs = measure_in_turns(commands, work, 1)
    print_race(costs, rtklib.read_rtklib(work, 0.0), read_orbit(files.truth), work)
    words = ["leonav.csv", *inputs, "--reference", "truth.sp3", "--events", "leonav.jsonl"]
    report = measure([*LEONAV, "report", *words, "--out", "day.html"], work)
    print(f"The report on it takes {report.memory_mb:.0f} MB.")
    return keeps_limits(costs) and report.memory_mb <= LARGEST_MEMORY_MB


def main() -> int:
    parser = data_parser(__doc__)
    meaning = "of the simulated flight at 1 Hz; 0 leaves it out (default: 24)"
    parser.add_argument("--hours", type=float, default=24, help=meaning)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        is_well = race_grace_b(checked_data(options.data, [GRACE_B]), Path(folder))
        if options.hours:
            is_well &= race_three_systems(options.hours, Path(folder))
    return int(not is_well)


if __name__ == "__main__":
    sys.exit(main())

"""Builds the Cortex-M7 image, checks its budgets, and runs flights through it under qemu."""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks import footprint
from benchmarks.flight_days import FLIGHT_DAYS
from benchmarks.images import INSTRUCTIONS_A_SECOND, M4F, build_image, emulated, require_programs
from benchmarks.tables import print_table
from benchmarks.timed_steps import StepCounter
from benchmarks.workloads import workloads
from hil import Recording, load_config
from hil.errors import silenced
from hil.simulator import load_scenario, simulate
from hil.target import Target
from leonav_tools.export.folder import export_core
from onboard import Config, EpochBlock, Navigator
from onboard.gps_time import SECOND_NS

LARGEST_DIFFERENCE_M = 1e-3
SCENARIO_S = 120
HOUR_NS = 3600 * SECOND_NS
# More than this many may have to share states on the target, and then its filter is another one.
SAME_UP_TO = {"kinematic": 13, "dynamic": 11}


def run_filter(
    title: str, files: list[Path], config: Config, address: str
) -> tuple[list[str], bool]:
    """Up to an hour on both processors. Gives a row of the table, and whether they agree."""
    recording = Recording(files, config)
    block = EpochBlock.join(list(recording.blocks()))
    block = block.take(np.flatnonzero(block.times_ns < block.times_ns[0] + HOUR_NS))
    host = Navigator(config, recording.ephemerides).run(block)
    with Target(address) as target:
        on_target = Navigator(config, recording.ephemerides, target).run(block)
    difference_m = np.nanmax(np.linalg.norm(on_target.positions_m - host.positions_m, axis=1))
    must_agree = block.counts.max() <= SAME_UP_TO[config.mode]
    row = [
        title,
        config.mode,
        f"{block.counts.mean():.1f}",
        f"{target.total_s / target.steps * INSTRUCTIONS_A_SECOND / 1e6:.2f}",
        f"{target.longest_s * INSTRUCTIONS_A_SECOND / 1e6:.2f}",
        f"{1e3 * difference_m:.3f} mm" if must_agree else "fewer states",
    ]
    is_same = difference_m < LARGEST_DIFFERENCE_M and (on_target.solved == host.solved).all()
    return row, bool(is_same or not must_agree)


def run_workloads(core: Path, image: Path, epochs: int) -> bool:
    """Prints their table. Gives whether the Cortex-M7 keeps its limits."""
    folder, rows, is_within = image.parents[1], [], True
    m7, m4f = (
        StepCounter(core, image),
        StepCounter(core, build_image(core, folder / "m4f", M4F), M4F),
    )
    for workload in workloads(folder, epochs):
        fast, slow = m7.count(workload), m4f.count(workload)
        is_within &= workload.is_within_limits(fast)
        counts = (fast.mean(), fast.max(), slow.mean(), slow.max())
        rows.append([workload.title, *(f"{count / 1e6:.1f}" for count in counts)])
    print("\nMillions of instructions in a step, with every channel taken:")
    print_table("Workload | M7 mean | M7 worst | M4F mean | M4F worst", rows)
    return is_within


def flights(folder: Path, data: Path) -> list[tuple[str, list[Path], Config]]:
    found = []
    for name, channels in (("luojia-1a", 11), ("iss-orbit", 16)):
        changes = {"duration_s": SCENARIO_S, "receiver": {"channels": channels}}
        files = simulate(load_scenario(name, changes), folder / name)
        found.append((f"`{name}`, simulated", files.inputs, load_config(files.config)))
    config = Config(antenna_offset_m=(0.45, 0, 0))
    days = [day for day in FLIGHT_DAYS[1:] if day.reference(data).exists()]
    return found + [(day.title, day.files(data), config) for day in days]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/pil"), metavar="FOLDER")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="adds an hour of GRACE-A")
    parser.add_argument("--epochs", type=int, default=70, help="of each workload")
    options = parser.parse_args()
    require_programs()
    export_core(core := options.out / "core", Config(), force=True)
    image = build_image(core, options.out / "m7")
    used = footprint.measure(core, image)
    print(f"Built {image}")
    budgets, limits = footprint.BUDGETS, footprint.LIMITS
    print_table(
        "Bytes | Used | Nine tenths | Budget",
        ([name, *(f"{of[name]:,}" for of in (used.sizes, limits, budgets))] for name in budgets),
    )
    print(f"\nThe deepest calls: {' > '.join(used.deepest_calls)}")
    parts = footprint.measure_options(core, image)
    print_table(
        "Optional part | State | Stack | Code",
        ([name, *(f"{size:,}" for size in sizes)] for name, sizes in parts.items()),
    )

    with emulated(image) as address, silenced():
        results = [
            run_filter(title, files, config.updated({"mode": mode}), address)
            for title, files, config in flights(options.out, options.data or options.out)
            for mode in SAME_UP_TO
        ]
    print("\nMillions of instructions in a step, and the largest difference from this machine:")
    print_table(
        "Flight | Mode | Satellites | Mean | Worst | Difference", (row for row, _ in results)
    )
    with silenced():
        is_fast = run_workloads(core, image, options.epochs)
    fits = all(used.sizes[name] <= limit for name, limit in limits.items())
    return int(not (fits and is_fast and all(agrees for _, agrees in results)))


if __name__ == "__main__":
    sys.exit(main())

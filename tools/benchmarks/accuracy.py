"""Prints the accuracy of both tunings on each real flight day, as a Markdown table."""

from pathlib import Path

import numpy as np

from benchmarks.flight_days import ANTENNA_OFFSET, FLIGHT_DAYS, SKIP_S, FlightDay, data_folder
from hil import Orbit, Recording, load_config, read_orbit, replay
from hil.problems import silenced
from leonav_tools.analysis.comparison import compare
from onboard import SolutionBlock


def row(day: FlightDay, data: Path, preset: str | None) -> str:
    offset = tuple(map(float, ANTENNA_OFFSET.split(",")))
    config = load_config(preset=preset).updated({"antenna_offset_m": offset})
    blocks = replay(Recording(day.files(data), config))
    solutions = SolutionBlock(np.concatenate([block.records for block in blocks]))
    orbit = Orbit(Path(), solutions.times_ns, solutions.positions_m, solutions.velocities_m_s)
    result = compare(orbit, read_orbit(day.reference(data)), SKIP_S)
    assert result.velocity
    sigmas_m = solutions.records["sigma_m"][np.isin(solutions.times_ns, result.times_ns)]
    cells = [
        day.title,
        preset or "default",
        *(f"{statistics.rms:.2f}" for statistics in result.position.values()),
        f"{result.position['3d'].max:.1f}",
        f"{np.sqrt((sigmas_m**2).sum(axis=1).mean()):.2f}",
        f"{1e3 * result.velocity.rms:.1f}",
        f"{100 * result.solved / result.epochs:.2f} %",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    data = data_folder(__doc__)
    print("| Data | Tuning | Radial | Along | Cross | 3D | Worst | 3D σ | Velocity | Solved |")
    print("|---" * 10 + "|")
    with silenced():
        for preset in (None, "luojia-1a"):
            for day in FLIGHT_DAYS:
                print(row(day, data, preset))


if __name__ == "__main__":
    main()

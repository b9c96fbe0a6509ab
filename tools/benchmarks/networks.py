"""Thirteen real stations; and the two network papers' experiments, SIMULATED, with their cost."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.flight_days import data_parser
from benchmarks.processes import LEONAV, Cost, measure
from benchmarks.tables import print_table
from hil.formats.readers.sp3 import read_sp3
from leonav_tools.analysis.constellations import compare_constellations
from leonav_tools.network.simulation import load_network, simulate_network
from onboard.gps_time import DAY_NS, SECOND_NS

# The LEO paper's table 2, and ten of its first constellation.
CONSTELLATIONS: dict[str, dict[str, float]] = {
    "0": {"count": 0},
    "10": {"count": 10},
    "60": {},
    "66": {"count": 66, "planes": 6},
    "96": {"count": 96, "planes": 12},
    "600km": {"altitude_km": 600},
    "1400km": {"altitude_km": 1400},
    "sun-synchronous": {"inclination_deg": 99.4843},
}
BEIDOU = ("BeiDou GEO", "BeiDou IGSO", "BeiDou MEO")
CLASSES = ("GPS MEO", "GLONASS MEO", "Galileo MEO", *BEIDOU)
# The BeiDou paper's strategies: the systems, and whether the regional stations take part.
STRATEGIES = (("GC", True), ("GC", False), ("C", True), ("C", False))
REAL_INPUTS = ("network*/*.Z", "network*/*.snx.gz", "network*/esa18835*", "models/igs14*")
REAL_REFERENCE = "network-2016-044/esa18836.sp3.gz"
LARGEST_REAL_MEDIAN_M = 0.15
LEAST_GLONASS_GAIN = 0.4  # by 60 LEOs; its ambiguities are float, so the LEOs help it most
LONGEST_S, LARGEST_MEMORY_MB = 900, 6000


def solve(inputs: list[Path], out: Path, *options: str) -> tuple[dict[str, Any], Cost]:
    cost = measure([*LEONAV, "network", *map(str, inputs), "--out", str(out), *options], out.parent)
    return json.loads((out / "summary.json").read_text()), cost


def fixed_share(found: dict[str, Any]) -> str:
    counts = np.sum(
        [[one["fixed"], one["count"]] for one in found["double_differences"].values()], 0
    )
    return f"{100 * counts[0] / counts[1]:.0f} %" if counts.any() else ""


def real(data: Path, work: Path) -> bool:
    if not (reference := data.resolve() / REAL_REFERENCE).exists():
        sys.exit(f"{data} does not hold {REAL_REFERENCE}; name the real data's folder with --data")
    print("\n13 real stations: RMS in metres from ESA's orbits, as means over the satellites.")
    inputs, rows = [path.resolve() for one in REAL_INPUTS for path in data.glob(one)], []
    for option in ("--no-fix", "--fix"):
        found = solve(inputs, work / "out", option, "--reference", str(reference))[0]
        for kind, errors in (classes := found["reference"]["classes"]).items():
            sigmas_m = [
                one["sigma_m"] for one in found["satellites"].values() if one["class"] == kind
            ]
            *axes, whole = (f"{one:.3f}" for one in errors["rms_m"].values())
            medians = (f"{one:.3f}" for one in (errors["median_3d_m"], np.median(sigmas_m)))
            share = fixed_share(found) if kind == CLASSES[0] else ""
            rows.append([option, kind, share, " / ".join(axes), whole, *medians])
    print_table("Option | Satellites | Fixed | R / A / C | 3D | Median 3D | Median sigma", rows)
    return bool(classes[CLASSES[0]]["median_3d_m"] <= LARGEST_REAL_MEDIAN_M)


def augment(names: list[str], work: Path) -> bool:
    print("\nSIMULATED: mean 3D RMS in centimetres, from 65 stations.")
    errors_m, passes = {}, True

    def row(name: str) -> list[str]:
        nonlocal passes
        scenario = load_network("leo-augmented", {"leos": CONSTELLATIONS[name]})
        files = simulate_network(scenario, work / "leos")
        found, cost = solve(files.inputs, work / "out", "--reference", str(files.truth))
        errors_m[name] = [found["reference"]["classes"][kind]["rms_m"]["3d"] for kind in CLASSES]
        passes &= name != "60" or (cost.seconds < LONGEST_S and cost.memory_mb < LARGEST_MEMORY_MB)
        return [
            name,
            *(f"{100 * one:.2f}" for one in errors_m[name]),
            fixed_share(found),
            f"{cost.seconds:.0f} s",
            f"{cost.processor_s:.0f} s",
            f"{cost.memory_mb / 1e3:.1f} GB",
        ]

    heading = f"LEOs | {' | '.join(CLASSES)} | Fixed | Time | Processor time | Peak memory"
    print_table(heading, map(row, names))
    if {"0", "60"} <= errors_m.keys():
        gains = 1 - np.divide(errors_m["60"], errors_m["0"])
        print(f"\n60 LEOs improve those classes by {' / '.join(f'{one:.0%}' for one in gains)}.")
        passes &= all(gains[CLASSES.index(one)] > 0 for one in CLASSES if one.endswith("MEO"))
        passes &= gains[CLASSES.index("GLONASS MEO")] >= LEAST_GLONASS_GAIN
    return bool(passes)


def overlap(work: Path) -> bool:
    """The first arc's last day against the second's middle one."""
    print("\nSIMULATED: mean 3D RMS of the overlaps in centimetres, and the mean ODOP.")
    scenario = load_network("beidou-network")
    files, errors_m, rows = simulate_network(scenario, work / "beidou"), [], []
    for systems, has_regional in STRATEGIES:
        inputs, arcs = [one for one in files.inputs if has_regional or one.name[0] != "R"], []
        for day in range(2):
            start = scenario.start.replace(day=scenario.start.day + day).isoformat()
            found = solve(
                inputs, work / "out", "--systems", systems, "--start", start, "--hours", "72"
            )[0]
            arcs.append(read_sp3(work / "out/orbits.sp3").orbits)
        classes = compare_constellations(arcs[0], arcs[1], work, 2 * DAY_NS / SECOND_NS).classes
        errors_m.append([one.rms_m[3] for kind in BEIDOU for one in classes if one.name == kind])
        dilutions = [
            np.mean([one["odop"] for one in found["satellites"].values() if one["class"] == kind])
            for kind in BEIDOU
        ]
        rows.append(
            [systems, str(found["stations"]), *(f"{100 * one:.1f}" for one in errors_m[-1])]
        )
        rows[-1].append(" / ".join(f"{one:.2f}" for one in dilutions))
    print_table("Systems | Stations | GEO | IGSO | MEO | ODOP", rows)
    joint, without_regional, alone, _ = np.array(errors_m)
    return bool(joint[1] < without_regional[1] and (joint[1:] < alone[1:]).all())


def main() -> int:
    parser = data_parser(__doc__)
    parts = ["real", *CONSTELLATIONS, "beidou"]
    parser.add_argument("parts", nargs="*", default=parts, metavar="PART", help=", ".join(parts))
    options = parser.parse_args()
    wanted, passes = options.parts, []
    if unknown := set(wanted) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        if "real" in wanted:
            passes.append(real(options.data, Path(folder)))
        if names := [name for name in wanted if name in CONSTELLATIONS]:
            passes.append(augment(names, Path(folder)))
        if "beidou" in wanted:
            passes.append(overlap(Path(folder)))
    return int(not all(passes))


if __name__ == "__main__":
    sys.exit(main())

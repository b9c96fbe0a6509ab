"""Times the whole GRACE-B command beside RTKLIB's kinematic PPP, in one run."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.flight_days import ANTENNA_OFFSET, GRACE_B, data_folder

ROUNDS = 7
LARGEST_RATIO = 0.5
LARGEST_MEMORY_MB = 300
RTKLIB_OPTIONS = """\
pos1-posmode=ppp-kine
pos1-frequency=l1+2
pos1-ionoopt=dual-freq
pos1-tropopt=saas
pos1-sateph=precise
pos1-elmask=0
pos1-navsys=1
pos1-posopt1=on
pos1-posopt3=on
pos2-armode=off
pos2-rejionno=100
out-solformat=xyz
file-satantfile=igs05.atx
"""


def prepare_rtklib(day: Path, work: Path) -> list[str]:
    """RTKLIB gets its files unpacked and renamed beforehand; leonav unpacks them on the clock."""
    for name in ("GRCB2080.10D", "igs05.atx.gz"):
        # In a process of its own: a child's peak memory starts from its parent's.
        unpack = "import sys, hatanaka; hatanaka.decompress_on_disk(sys.argv[1], delete=False)"
        subprocess.run(
            [sys.executable, "-c", unpack, shutil.copyfile(day / name, work / name)], check=True
        )
    with (work / "GRCB2080.10O").open("r+b") as observations:
        observations.write(b"     2.11")
    orbits = [
        shutil.copyfile(path, work / f"{path.stem}.sp3").name for path in day.glob("COD*.EPH")
    ]
    (work / "ppp.conf").write_text(RTKLIB_OPTIONS)
    inputs = ["GRCB2080.10O", str(day / "fitted.10n"), *sorted(orbits)]
    return ["rnx2rtkp", "-k", "ppp.conf", "-o", "rtklib.pos", *inputs]


def measure(command: list[str], work: Path) -> tuple[float, float]:
    """Wall time in seconds, and peak memory in megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=work, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed with status {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def main() -> int:
    data = data_folder(__doc__)
    if not shutil.which("rnx2rtkp"):
        sys.exit("rnx2rtkp is missing; on Debian it is in the package rtklib")
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        replay = [sys.executable, "-m", "leonav_tools", "replay", *map(str, GRACE_B.files(data))]
        replay += ["--antenna-offset", ANTENNA_OFFSET, "--out", "orbit.csv", "--events", "e.jsonl"]
        commands = {"leonav": replay, "RTKLIB": prepare_rtklib(data / GRACE_B.folder, work)}
        # In turns, so that a busy spell of the machine falls on both.
        rounds = [
            {name: measure(one, work) for name, one in commands.items()} for _ in range(ROUNDS)
        ]
        rows = {
            "leonav": sum(",graphic," in line for line in (work / "orbit.csv").open()),
            "RTKLIB": sum(not line.startswith("%") for line in (work / "rtklib.pos").open()),
        }
    seconds = {name: statistics.median(one[name][0] for one in rounds) for name in commands}
    memory_mb = {name: max(one[name][1] for one in rounds) for name in commands}
    for name in commands:
        print(
            f"{name}: {seconds[name]:.2f} s, {memory_mb[name]:.0f} MB, {rows[name]} epochs solved"
        )
    ratio = seconds["leonav"] / seconds["RTKLIB"]
    print(f"leonav takes {ratio:.2f} of RTKLIB's time (median of {ROUNDS})")
    return int(ratio >= LARGEST_RATIO or memory_mb["leonav"] >= LARGEST_MEMORY_MB)


if __name__ == "__main__":
    sys.exit(main())

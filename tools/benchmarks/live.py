"""Feeds `leonav live` 32 satellites at 20 Hz through a pseudo-terminal, and times each row."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from benchmarks.processes import LEONAV
from hil import Recording
from hil.simulator import Scenario, simulate
from hil.virtual.models import new_writer
from hil.virtual.schedule import from_recording

INTERVAL_S, SATELLITES = 0.05, 32
LARGEST_LATENCY_SHARE = 0.2
LARGEST_GROWTH = 1.02
TIMED_EPOCHS, WARMING_EPOCHS = 2400, 100
_EPOCHS_AT_ONCE = 50


def frames(folder: Path, epochs: int) -> Iterator[bytes]:
    scenario = {
        "duration_s": epochs * INTERVAL_S,
        "interval_s": INTERVAL_S,
        "gnss": {
            "constellations": ["gps", "galileo", "beidou-2", "beidou-3"],
            "products": "broadcast",
        },
        "receiver": {"channels": SATELLITES},
    }
    files = simulate(Scenario.model_validate(scenario), folder)
    print(
        f"SIMULATED: {files.epochs:,} epochs of {files.observations / files.epochs:.1f} satellites"
    )
    return (burst.data for burst in from_recording(Recording(files.inputs), new_writer("f9")))


def time_rows(bursts: list[bytes], line: IO[bytes], rows: IO[bytes]) -> list[float]:
    """From just before a burst is written until its row has been read from the pipe."""
    latencies_s, start_s = [], time.perf_counter()
    for index, burst in enumerate(bursts):
        time.sleep(max(start_s + index * INTERVAL_S - time.perf_counter(), 0))
        line.write(burst[:-1])
        line.flush()
        sent_s = time.perf_counter()
        line.write(burst[-1:])
        line.flush()
        if not rows.readline():
            sys.exit("leonav live has ended early")
        latencies_s.append(time.perf_counter() - sent_s)
    return latencies_s


def resident_mb(process: subprocess.Popen[bytes]) -> float:
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=100_000)
    near, far = os.openpty()
    tty.setraw(far)
    with tempfile.TemporaryDirectory() as folder, os.fdopen(near, "wb") as line:
        bursts = frames(Path(folder), parser.parse_args().epochs)
        first, *timed = islice(bursts, 1 + WARMING_EPOCHS + TIMED_EPOCHS)
        command = [*LEONAV, "live", os.ttyname(far), "--no-configure"]
        command += ["--record", f"{folder}/kept.ubx", "--events", f"{folder}/events.jsonl"]
        live = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert live.stdout
        line.write(first)
        line.flush()
        for _ in ("header", "first row"):
            live.stdout.readline()
        latencies_s = time_rows(timed, line, live.stdout)[WARMING_EPOCHS:]
        sizes_mb = []
        while group := list(islice(bursts, _EPOCHS_AT_ONCE)):  # as fast as they are taken
            line.write(b"".join(group))
            line.flush()
            for _ in group:
                live.stdout.readline()
            sizes_mb.append(resident_mb(live))
        live.terminate()
        summary = live.communicate()[1].decode()

    median, high, worst = np.percentile(latencies_s, [50, 99, 100]) / INTERVAL_S
    # A single reading swings by 1 % with the batch of epochs that is in work.
    tenths = np.array_split(sizes_mb, 10)
    early_mb, late_mb = np.median(tenths[1]), np.median(tenths[-1])
    print(summary, end="")
    print(f"latency over the interval: median {median:.3f}, 99 % {high:.3f}, worst {worst:.3f}")
    print(f"memory: {early_mb:.1f} MB in the run's second tenth, {late_mb:.1f} MB in its last")
    is_whole = re.search(r" 0 dropped, 0 damaged", summary)
    return int(not is_whole or high >= LARGEST_LATENCY_SHARE or late_mb > LARGEST_GROWTH * early_mb)


if __name__ == "__main__":
    sys.exit(main())

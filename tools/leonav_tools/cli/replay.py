"""`leonav replay`: a recorded log in, an orbit and its events out."""

import sys
from argparse import Namespace
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from hil import Recording, replay
from hil.problems import counted
from hil.writers.events import write_events
from hil.writers.orbit import ORBIT_WRITERS
from hil.writers.output_file import Output, refuse_overwriting, replacing
from leonav_tools.cli.console import progress_bar, say, warnings_on_success
from leonav_tools.cli.filter_options import filter_config
from onboard import EventKind, SolutionBlock
from onboard.gps_time import describe_span

_EVENT_NOUNS = {
    EventKind.CYCLE_SLIP: "cycle slip",
    EventKind.CLOCK_JUMP: "clock jump",
    EventKind.OUTLIER: "outlier",
    EventKind.GAP: "gap",
    EventKind.RESET: "reset",
    EventKind.SATELLITE_EXCLUDED: "satellite exclusion",
}


def run(options: Namespace) -> int:
    refuse_overwriting([options.out, options.events], [*options.files, options.config])
    summary = _Summary()
    with warnings_on_success(), ExitStack() as stack:
        config = filter_config(options)
        events = stack.enter_context(replacing(options.events)) if options.events else None
        if options.out:
            output, suffix = stack.enter_context(replacing(options.out)), options.out.suffix.lower()
        else:
            output, suffix = Output(sys.stdout, Path("standard output")), ".csv"
        orbit = ORBIT_WRITERS[suffix](output)
        # Rows that scroll past show the progress themselves.
        show = stack.enter_context(progress_bar("replay", options.out or not sys.stdout.isatty()))
        recording = Recording(options.files, config)
        for block in stack.enter_context(closing(replay(recording, options.backend))):
            orbit.write(block)
            if events:
                write_events(events, block.events)
            summary.add(block)
            show(recording.log.fraction_read, counted(summary.epochs, "epoch"))
        orbit.finish()
        if events:
            events.flush()  # so that a full disk is met before either file is replaced
    say(str(summary))
    return 0


class _Summary:
    def __init__(self) -> None:
        self.epochs = 0
        self._solved = 0
        self._satellites = 0
        self._ends_ns: list[int] = []
        self._events = Counter[EventKind]()
        self._excluded: set[str] = set()

    def add(self, block: SolutionBlock) -> None:
        self._events.update(event.kind for event in block.events)
        self._excluded.update(
            event.satellite or ""
            for event in block.events
            if event.kind is EventKind.SATELLITE_EXCLUDED
        )
        if len(block):
            milliseconds = np.round(block.times_ns[[0, -1]], -6).tolist()
            self._ends_ns = [*(self._ends_ns or milliseconds)[:1], milliseconds[1]]
            self.epochs += len(block)
            self._solved += int(block.solved.sum())
            self._satellites += int(block.records["satellites"].sum())

    def __str__(self) -> str:
        events = ", ".join(counted(self._events[kind], noun) for kind, noun in _EVENT_NOUNS.items())
        excluded = f" ({', '.join(sorted(self._excluded))})" if self._excluded else ""
        share = 10_000 * self._solved // self.epochs / 100  # never rounded up to 100
        return (
            f"{counted(self.epochs, 'epoch')}, {describe_span(*self._ends_ns)}\n"
            f"{self._solved:,} solved ({share:.2f} %), "
            f"from {self._satellites / self._solved:.1f} satellites on average\n"
            f"{events}{excluded}"
        )

"""Where a run's solutions go: the orbit, the events, and the closing summary."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from typing import TYPE_CHECKING

from hil.errors import counted
from hil.formats.writers.events import write_events
from hil.formats.writers.output_file import growing, replacing
from hil.inputs.accounts import Accounts
from leonav_tools.analysis.learnt_noise import describe_noise
from leonav_tools.cli.console import standard_output
from leonav_tools.cli.output_options import output_options
from leonav_tools.delivery import Delivery
from onboard import Config, EventKind, FixNoise, NoiseModel, SolutionBlock
from onboard.gps_time import describe_span

if TYPE_CHECKING:
    from leonav_tools.delivery.tle_fit import TleFit

_EVENT_NOUNS = {
    EventKind.CYCLE_SLIP: "cycle slip",
    EventKind.CLOCK_JUMP: "clock jump",
    EventKind.OUTLIER: "outlier",
    EventKind.GAP: "gap",
    EventKind.RESET: "reset",
    EventKind.SATELLITE_EXCLUDED: "satellite exclusion",
}
_FIX_EVENTS = (EventKind.OUTLIER, EventKind.RESET)
# These are named only when they happen: the noun, and what follows it.
_RARE_EVENTS = {
    EventKind.MANOEUVRE: ("manoeuvre", " not announced"),
    EventKind.MODEL_MISMATCH: ("model mismatch", " (bounds widened)"),
    EventKind.PHASE_MISMATCH: ("phase mismatch", " (phases left out)"),
    EventKind.PHASE_REVERSED: ("phase reversal", " (sign corrected)"),
    EventKind.TIME_JUMP: ("wrong time tag", ""),
}


class Summary:
    def __init__(self) -> None:
        self.epochs = 0
        self._solved = self._propagated = self._alerts = 0
        self._satellites = 0
        self._ends_ns: list[int] = []
        self._events = Counter[EventKind]()
        self._excluded: set[str] = set()
        self._learnt = self._accounts = self._fit = ""

    def add(self, block: SolutionBlock) -> None:
        self._events.update(event.kind for event in block.events)
        self._excluded.update(
            event.satellite or ""
            for event in block.events
            if event.kind is EventKind.SATELLITE_EXCLUDED
        )
        if len(block):
            milliseconds = [round(one, -6) for one in block.times_ns[[0, -1]].tolist()]
            self._ends_ns = [*(self._ends_ns or milliseconds)[:1], milliseconds[1]]
            self.epochs += len(block)
            self._solved += int(block.solved.sum())
            self._propagated += int(block.propagated.sum())
            self._alerts += int(block.records["alert"].sum())
            self._satellites += int(block.records["satellites"].sum())

    def add_noise(self, noise: NoiseModel | FixNoise | None, config: Config) -> None:
        text = describe_noise(noise, config) if isinstance(noise, NoiseModel) else noise
        self._learnt = f"\nlearnt: {text}" if noise else ""

    def add_accounts(self, accounts: Accounts) -> None:
        self._accounts = f"\n{accounts}" if accounts.fates else ""

    def add_fit(self, fit: TleFit | None) -> None:
        self._fit = f"\n{fit}" if fit else ""

    def __str__(self) -> str:
        if not self.epochs:
            return "0 epochs"
        kinds = _EVENT_NOUNS if self._satellites or not self._solved else _FIX_EVENTS
        events = ", ".join(counted(self._events[kind], _EVENT_NOUNS[kind]) for kind in kinds)
        satellites = self._satellites / max(self._solved - self._propagated, 1)
        source = "fixes" if kinds is _FIX_EVENTS else f"{satellites:.1f} satellites on average"
        excluded = f" ({', '.join(sorted(self._excluded))})" if self._excluded else ""
        rare = "".join(
            f", {counted(self._events[kind], noun)}{remark}"
            for kind, (noun, remark) in _RARE_EVENTS.items()
            if self._events[kind]
        )
        notes = [(self._propagated, "propagated"), (self._alerts, "beyond the alert limit")]
        remarks = "".join(f"; {count:,} {words}" for count, words in notes if count)
        share = 10_000 * self._solved // self.epochs / 100  # never rounded up to 100
        return (
            f"{counted(self.epochs, 'epoch')}, {describe_span(*self._ends_ns)}\n"
            f"{self._solved:,} solved ({share:.2f} %), from {source}{remarks}\n"
            f"{events}{excluded}{rare}{self._accounts}{self._learnt}{self._fit}"
        )


class Results:
    """With `as_made`, rows and events reach their files at once.

    The other formats cannot, since they depend on how the orbit ends.
    """

    def __init__(self, options: Namespace, stack: ExitStack, as_made: bool) -> None:
        self.summary, self._as_made = Summary(), as_made
        opener = growing if as_made else replacing
        self._events = stack.enter_context(opener(options.events)) if options.events else None
        suffix = options.out.suffix.lower() if options.out else ".csv"
        opener = opener if suffix in (".csv", ".tlm") else replacing
        if options.out:
            self._output = stack.enter_context(opener(options.out))
        else:
            self._output = standard_output()
        self._orbit = Delivery(self._output, options.out, output_options(options))

    def add(self, block: SolutionBlock) -> None:
        if len(block):
            self._orbit.write(block)
        if self._events and (len(block) or block.events):
            write_events(self._events, block.events)
        if self._as_made:
            for output in filter(None, (self._output, self._events)):
                output.flush()
        self.summary.add(block)

    def finish(self) -> None:
        self.summary.add_fit(self._orbit.finish())
        if self._events:
            self._events.flush()  # so that a full disk is met before either file is replaced

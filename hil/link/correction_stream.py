"""The thread that reads corrections from a port or a caster, and connects again when it must."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Event, Thread
from typing import Protocol

from hil.errors import InputError, listed
from hil.link.correction_queue import CorrectionQueue
from hil.link.port import LinkLostError, UnreachableError
from hil.receivers.rtcm.framer import EPHEMERIS_MESSAGES, Frame, Framer
from hil.receivers.rtcm.ssr_header import SERVICE_FRAME, header_of

QUIET_S = 60.0  # without a correction, before the stream counts as stalled
# Between attempts: it doubles, since casters ban a client that keeps knocking.
FIRST_RETRY_S, LAST_RETRY_S = 1.0, 60.0
_CLOSING_S = 0.5  # an attempt to connect is not waited for


class Line(Protocol):
    is_remote: bool

    def read(self) -> bytes: ...

    def close(self) -> None: ...


def is_kept(frame: Frame) -> bool:
    """Nothing else that a source sends reaches the decoder or a recording."""
    return frame.identity in (SERVICE_FRAME, *EPHEMERIS_MESSAGES) or header_of(frame) is not None


class CorrectionStream(Thread):
    """A refusal of the first attempt raises `InputError`. Whatever goes wrong later is retried."""

    def __init__(self, name: str, connect: Callable[[], Line], tell: Callable[[str], None]) -> None:
        super().__init__(name="leonav corrections", daemon=True)
        self.state, self.reconnections = "connecting", 0
        self._name, self._connect, self._tell = name, connect, tell
        self.queue, self._closing, self._is_ahead = CorrectionQueue(), Event(), False
        self._troubles = set[str]()  # told since corrections last came
        self._retry_s = FIRST_RETRY_S
        self._first = self._attempt(UnreachableError)
        self.start()

    def due(self, seconds: float) -> list[bytes]:
        """The frames that count for an epoch at these seconds of the week, and are new."""
        frames, lead_s = self.queue.due(seconds), self.queue.lead_s
        if lead_s > QUIET_S and not self._is_ahead:
            self._is_ahead = True
            self._tell(f"{self._name}: the corrections are {lead_s:,.0f} s ahead, and have to wait")
        return frames

    def close(self) -> None:
        self._closing.set()
        self.join(_CLOSING_S)

    def run(self) -> None:
        line = self._first
        while True:
            if line:
                with suppress(LinkLostError), closing(line):
                    return self._follow(line)
                self._report(f"{self._name}: the corrections are lost; reconnecting")
            self.state = "reconnecting"
            if self._closing.wait(self._retry_s):
                return
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
            line = self._attempt(InputError)
            self.reconnections += line is not None

    def _attempt(self, retried: type[InputError]) -> Line | None:
        try:
            return self._connect()
        except retried as error:
            self._report(f"{error}; the filter carries on, and this is tried again")
            return None

    def _follow(self, line: Line) -> None:
        self.state = "waiting"
        framer, others, byte_count, last_s = Framer(), set[int](), 0, time.monotonic()
        while not self._closing.is_set():
            byte_count += len(data := line.read())
            for frame in framer.feed(data):
                if is_kept(frame):
                    self.queue.put(frame)
                if header_of(frame):
                    self._note_correction()
                    others, byte_count, last_s = set(), 0, time.monotonic()
                else:
                    others.add(frame.identity)
            if time.monotonic() > last_s + QUIET_S:
                self.state = "waiting"
                self._report(f"{self._name}: no corrections come: {_why_none(others, byte_count)}")
                # A peer that has died without closing looks like one that has nothing to say.
                if line.is_remote and not byte_count:
                    raise LinkLostError
                others, byte_count, last_s = set(), 0, time.monotonic()

    def _note_correction(self) -> None:
        if self._troubles:
            self._tell(f"{self._name}: the corrections are back")
        self.state, self._troubles, self._retry_s = "receiving", set(), FIRST_RETRY_S

    def _report(self, trouble: str) -> None:
        """Each kind once: what follows its first semicolon may vary."""
        if (kind := trouble.partition(";")[0]) not in self._troubles:
            self._troubles.add(kind)
            self._tell(trouble)


def _why_none(others: set[int], byte_count: int) -> str:
    if others:
        numbers = listed([str(number) for number in sorted(others)])
        return f"it sends no state-space message; choose an SSR stream, not one of {numbers}"
    return "it sends no RTCM 3; check its format and baud rate" if byte_count else "it is silent"

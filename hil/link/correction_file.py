"""A file of corrections, played at the pace of the receiver's own time."""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hil.errors import InputError, counted, warn
from hil.formats.readers.kinds import identify
from hil.formats.readers.receiver_log import log_chunks
from hil.inputs.corrections import read_heard_products
from hil.link.correction_stream import is_kept
from hil.receivers.rtcm.decoded import to_frames
from hil.receivers.rtcm.framer import EPHEMERIS_MESSAGES, Framer
from hil.receivers.rtcm.ssr_header import FileClock, header_of
from onboard.gps_time import SECOND_NS, WEEK_NS, WEEK_S

_RECENT_S = 120  # of what is older, only the last of each subject is of use


class _Message(NamedTuple):
    heard_s: float  # from the start of the file's first week
    subject: Hashable
    data: bytes


class CorrectionFile:
    reconnections = 0

    def __init__(self, path: Path, tell: Callable[[str], None]) -> None:
        self.state, self._path, self._tell = "waiting", path, tell
        self._messages = _read_rtcm(path) or _read_decoded(path)
        if not self._messages:
            cause = "it holds no orbit or clock corrections; give other products after the port"
            raise InputError(cause, path)
        self._next, self._has_warned = 0, False
        first_s, last_s = self._messages[0].heard_s, self._messages[-1].heard_s
        self._now_s = first_s + min(last_s - first_s, WEEK_S) / 2

    def due(self, seconds: float) -> list[bytes]:
        """The frames that count for an epoch at these seconds of the week, and are new."""
        self._now_s += math.remainder(seconds - self._now_s, WEEK_S)
        end = self._count_until(self._now_s)
        start, self._next = self._next if self._next <= end else 0, end  # time may go back
        recent = max(start, self._count_until(self._now_s - _RECENT_S))
        earlier = {one.subject: one for one in self._messages[start:recent]}
        self._note_coverage()
        in_order = sorted(earlier.values(), key=lambda one: one.heard_s)
        return [one.data for one in (*in_order, *self._messages[recent:end])]

    def close(self) -> None:
        pass

    def _count_until(self, heard_s: float) -> int:
        return bisect_right(self._messages, heard_s, key=lambda one: one.heard_s)

    def _note_coverage(self) -> None:
        early_s = self._messages[0].heard_s - self._now_s
        late_s = self._now_s - self._messages[-1].heard_s
        self.state = "waiting" if early_s > 0 else "ended" if late_s > 0 else "playing"
        is_outside = max(early_s, late_s) > _RECENT_S
        if is_outside and not self._has_warned:
            when = f"begin {early_s:,.0f} s after" if early_s > 0 else f"end {late_s:,.0f} s before"
            self._tell(f"{self._path}: its corrections {when} the receiver's time of the week")
        self._has_warned = is_outside


def _read_rtcm(path: Path) -> list[_Message]:
    framer, clock, messages = Framer(), FileClock(), list[_Message]()
    for chunk in log_chunks(path):
        for frame in filter(is_kept, framer.feed(chunk)):
            clock.take(header := header_of(frame))
            satellite = frame.bits(12, 6) if frame.identity in EPHEMERIS_MESSAGES else None
            subject = (header.system, header.content) if header else (frame.identity, satellite)
            heard_s = -math.inf if clock.seconds is None else clock.seconds
            messages.append(_Message(heard_s, subject, frame.data))
    if clock.seconds is None:
        return []
    if framer.damaged:
        warn(f"skipped {counted(framer.damaged, 'damaged frame')}", path)
    first_s = min(one.heard_s for one in messages if one.heard_s > -math.inf)
    dated = (one._replace(heard_s=max(one.heard_s, first_s)) for one in messages)
    return sorted(dated, key=lambda one: one.heard_s)


def _read_decoded(path: Path) -> list[_Message]:
    """Galileo HAS, from pages in text or in a receiver's log."""
    file = read_heard_products({identify(path): [path]}, None).get(path)
    if not file or not len(file.corrections):
        return []
    heard_ns, records = file.corrections.heard_ns, file.corrections.records
    times_ns, starts = np.unique(heard_ns, return_index=True)
    times_s = (times_ns - times_ns[0] // WEEK_NS * WEEK_NS) / SECOND_NS
    return [
        _Message(heard_s, (tuple(np.unique(own["kind"]).tolist()), place), frame)
        for heard_s, own in zip(times_s.tolist(), np.split(records, starts[1:]), strict=True)
        for place, frame in enumerate(to_frames(own))
    ]

"""Turns state-space messages into the core's corrections."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyrtcm import RTCMReader

from hil.errors import printable
from hil.receivers.rtcm.framer import Frame
from hil.receivers.rtcm.reference_point import ReferencePoint
from hil.receivers.rtcm.ssr_header import Content, Header, header_of
from hil.receivers.rtcm.ssr_values import Values, clock_after, has_known_layout, values_of
from hil.receivers.rtcm.week import nearest
from onboard.arrays import Records
from onboard.ephemerides.corrections import (
    CORRECTION,
    LONGEST_VALIDITY_NS,
    CorrectionKind,
    bias_place,
)
from onboard.gps_time import SECOND_NS, WEEK_S, GpsTime
from onboard.satellites import FILTER_SYSTEMS, SYSTEM_NAMES

# How long a correction lasts after its successor is due: as long as RTKLIB keeps one. Biases hardly
# change, and last as long as the core allows.
GRACE_S, _BIAS_VALIDITY_S = 90, LONGEST_VALIDITY_NS // SECOND_NS
_VALUES = CORRECTION["values"].shape[0]
_GLOBAL_FRAMES = re.compile(r"(?i)\s*(ITRF|IG[Sbc]|WGS|GTRF|$)")
_SPACINGS = 4  # between orbit messages, to tell their real interval from a loss
_BEIDOU_STEP_S, _BEIDOU_ISSUES, _DAY_S = 720, 240, 86_400


class _Term(NamedTuple):
    """One satellite's orbit or clock, as a message gave it."""

    header: Header
    time: GpsTime
    values: Values


class SsrDecoder:
    """It follows one service for each system, and another only when that one has fallen silent."""

    def __init__(self) -> None:
        self._notes: dict[str, str] = {}  # by topic, so that each is said once
        self._unused: dict[str, None] = {}
        self._points: dict[int, ReferencePoint] = {}  # by service
        self._regional_frame = False
        self._services: dict[str, tuple[int, GpsTime]] = {}  # and until when each is waited for
        self._orbit_times = defaultdict[str, deque[GpsTime]](lambda: deque(maxlen=_SPACINGS + 1))
        self._orbits = defaultdict[int, deque[_Term]](lambda: deque(maxlen=2))
        self._clocks: dict[int, _Term] = {}
        self._early_clocks: dict[int, _Term] = {}  # that wait for their orbit
        self._issued = list[tuple[object, ...]]()

    def warnings(self) -> list[str]:
        unused = [f"its {what} are not used" for what in self._unused]
        points = dict.fromkeys(one.warning for one in self._points.values())
        return [*self._notes.values(), *unused, *points]

    def take(self, frame: Frame, heard: GpsTime) -> Records:
        header = header_of(frame)
        if header is None:
            self._take_frame_name(frame, heard)
        elif self._is_usable(frame, header, heard):
            time = nearest(header.seconds, heard) if header.tells_the_time else heard
            values = [one for one in values_of(frame.data, header) if one.satellite % 100]
            if header.has_orbits:
                self._note_orbits(header, time, values)
            for one in values:
                self._take_satellite(_Term(header, time, one))
        return self._harvest()

    def withdraw(self, time: GpsTime) -> Records:
        """Voids all that has been given."""
        for service in sorted({service for service, _ in self._services.values()}):
            self._add(0, CorrectionKind.WITHDRAWAL, service, time, 0)
        self._services.clear()
        self._orbits.clear()
        self._clocks.clear()
        self._points.clear()
        return self._harvest()

    def _harvest(self) -> Records:
        issued, self._issued = self._issued, []
        return np.array(issued, CORRECTION)

    def _take_frame_name(self, frame: Frame, heard: GpsTime) -> None:
        """Some regional streams say so only here, and leave the flag in their orbits unset."""
        message = RTCMReader.parse(frame.data, validate=0)
        name = printable(getattr(message, "DF563", "").strip())
        self._regional_frame = not _GLOBAL_FRAMES.match(name)
        if self._regional_frame:
            self._note_datum(f"the regional datum {name}")
            self._issued = self.withdraw(heard).tolist()

    def _note_datum(self, datum: str) -> None:
        cause = f"its corrections are in {datum}, and are not used; choose a stream in the ITRF"
        self._notes.setdefault("datum", cause)

    def _is_usable(self, frame: Frame, header: Header, heard: GpsTime) -> bool:
        if header.content in (Content.PHASE_BIASES, Content.IONOSPHERE):
            is_phase = header.content is Content.PHASE_BIASES
            self._unused["phase biases" if is_phase else "maps of the ionosphere (VTEC)"] = None
        elif header.system not in FILTER_SYSTEMS:
            self._unused[f"corrections for {SYSTEM_NAMES[header.system]}"] = None
        elif not has_known_layout(frame, header):
            self._unused[f"BeiDou orbits, in another draft of message {frame.identity},"] = None
        elif header.is_regional:
            self._note_datum("a regional datum")
        else:
            return not self._regional_frame and self._follows(header, heard)
        return False

    def _follows(self, header: Header, heard: GpsTime) -> bool:
        service, until = self._services.get(header.system, (header.service, heard))
        if service != header.service and 0 <= until - heard <= _DAY_S:
            self._unused["corrections from a second provider or solution"] = None
            return False
        if header.has_orbits:
            self._services[header.system] = header.service, heard + header.interval_s + GRACE_S
        return True

    def _note_orbits(self, header: Header, time: GpsTime, values: list[Values]) -> None:
        times = self._orbit_times[header.system]
        if not times or times[-1] != time:
            times.append(time)
        radials_m = {one.satellite: one.orbit[0] for one in values if one.orbit}
        followed = (service for service, _ in self._services.values())
        self._points = {one: self._points.get(one) or ReferencePoint() for one in followed}
        self._points[header.service].take(radials_m)

    def _take_satellite(self, term: _Term) -> None:
        header, time, values = term
        if values.orbit:
            self._orbits[values.satellite].append(term)
            self._add_term(term, CorrectionKind.ORBIT, values.orbit, _issue_of(term))
        if header.content is Content.HIGH_RATE_CLOCKS:
            self._take_high_rate_clock(term)
        elif values.clock:
            if self._early_clocks.get(values.satellite) and self._orbits[values.satellite]:
                cause = "some clocks are not used, because the orbit message before them is missing"
                self._notes.setdefault("lost", cause)
            self._clocks[values.satellite] = self._early_clocks[values.satellite] = term
        early = self._early_clocks.get(values.satellite)
        if early and (orbit := self._orbit_for(early)):
            del self._early_clocks[values.satellite]
            self._add_term(early, CorrectionKind.CLOCK, early.values.clock, _issue_of(orbit))
        if values.accuracy_m:
            self._add_term(term, CorrectionKind.STATED_ACCURACY, (values.accuracy_m,))
        if biases_m := _in_places(values):
            kind = CorrectionKind.CODE_BIASES
            self._add(values.satellite, kind, header.service, time, _BIAS_VALIDITY_S, biases_m)

    def _take_high_rate_clock(self, term: _Term) -> None:
        """It is added to the polynomial of the clock message in whose interval it lies."""
        base = self._clocks.get(term.values.satellite)
        if not (term.values.clock and base and _lies_in(term, base, base.header.interval_s)):
            return
        if (orbit := self._orbit_for(term)) and self._orbit_for(base):
            offset_m, *rates = clock_after(base.values.clock, term.time - base.time)
            clock = (offset_m + term.values.clock[0], *rates)
            self._add_term(term, CorrectionKind.CLOCK, clock, _issue_of(orbit))

    def _orbit_for(self, clock: _Term) -> _Term | None:
        """A clock names no ephemeris. After a lost orbit message, that may have changed."""
        times = self._orbit_times[clock.header.system]
        spacings_s = [later - earlier for earlier, later in pairwise(times)]
        # Some streams send their orbits less often than they state.
        usual_s = min(spacings_s) if len(spacings_s) == _SPACINGS else 0
        orbits = reversed(self._orbits[clock.values.satellite])
        return next(
            (one for one in orbits if _lies_in(clock, one, max(one.header.interval_s, usual_s))),
            None,
        )

    def _add_term(self, term: _Term, kind: int, values: tuple[float, ...], issue: int = 0) -> None:
        satellite, validity_s = term.values.satellite, term.header.interval_s + GRACE_S
        self._add(satellite, kind, term.header.service, term.time, validity_s, values, issue)

    def _add(
        self,
        satellite: int,
        kind: int,
        service: int,
        time: GpsTime,
        validity_s: float,
        values: tuple[float, ...] = (),
        issue: int = 0,
    ) -> None:
        is_mass = kind == CorrectionKind.ORBIT and self._points[service].is_centre_of_mass
        when, filled = (time.week, time.seconds), values + (0.0,) * (_VALUES - len(values))
        self._issued.append((satellite, kind, service, issue, when, validity_s, is_mass, filled))


def _lies_in(term: _Term, base: _Term, interval_s: float) -> bool:
    is_alike = (term.header.service, term.header.issue) == (base.header.service, base.header.issue)
    return is_alike and 0 <= term.time - base.time < interval_s


def _issue_of(orbit: _Term) -> int:
    """Some services count BeiDou's toe through the weeks, which adds a day in every other one."""
    issue = orbit.values.issue
    if orbit.header.system != "C" or issue >= _BEIDOU_ISSUES:
        return issue
    toe_s = _BEIDOU_STEP_S * issue
    toe_s += _DAY_S * round((orbit.time.seconds - toe_s) / _DAY_S)
    return toe_s % WEEK_S // _BEIDOU_STEP_S % _BEIDOU_ISSUES


def _in_places(values: Values) -> tuple[float, ...]:
    places = dict(_placed(values))
    return tuple(places.get(place, math.nan) for place in range(_VALUES)) if places else ()


def _placed(values: Values) -> Iterator[tuple[int, float]]:
    for name, bias_m in values.biases_m:
        if (place := bias_place(values.satellite // 100, name)) >= 0:
            yield place, bias_m

"""The headers of state-space (SSR) messages: RTCM 10403, 3.5.13, and IGS SSR 1.00 (4076)."""

import math
from enum import Enum
from typing import NamedTuple

from hil.receivers.rtcm.framer import Frame
from onboard.gps_time import WEEK_S

SERVICE_FRAME = 1300  # names the reference frame of the stream's corrections
# A file has no times of reception. Each message is taken to have come so long after its epoch.
FILE_LATENCY_S = 10

_IGS, _IGS_IONOSPHERE, _IONOSPHERE = 4076, 201, 1264
_BEIDOU_LAG_S = 14
_UPDATE_INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10800)
_LATEST_S = 300  # a message that is older than this does not belong with those before it


class Content(Enum):
    ORBITS = "orbits"
    CLOCKS = "clocks"
    COMBINED = "orbits and clocks"
    HIGH_RATE_CLOCKS = "high-rate clocks"
    CODE_BIASES = "code biases"
    PHASE_BIASES = "phase biases"
    ACCURACIES = "accuracies"
    IONOSPHERE = "ionosphere (VTEC)"


_RTCM_ORDER = "ORBITS CLOCKS CODE_BIASES COMBINED ACCURACIES HIGH_RATE_CLOCKS"
_IGS_ORDER = "ORBITS CLOCKS COMBINED HIGH_RATE_CLOCKS CODE_BIASES PHASE_BIASES ACCURACIES"


def _numbered(firsts: dict[str, int], order: str) -> dict[int, tuple[str, Content]]:
    return {
        number: (system, Content[name])
        for system, first in firsts.items()
        for number, name in enumerate(order.split(), first)
    }


_RTCM_MESSAGES = {
    **_numbered({"G": 1057, "R": 1063, "E": 1240, "J": 1246, "S": 1252, "C": 1258}, _RTCM_ORDER),
    **{1265 + place: (system, Content.PHASE_BIASES) for place, system in enumerate("GREJSC")},
    _IONOSPHERE: ("", Content.IONOSPHERE),
}
_IGS_MESSAGES = {
    **_numbered({"G": 21, "R": 41, "E": 61, "J": 81, "C": 101, "S": 121}, _IGS_ORDER),
    _IGS_IONOSPHERE: ("", Content.IONOSPHERE),
}


class Header(NamedTuple):
    """Only `system` and `content` hold for GLONASS, whose header is of another length."""

    system: str  # its RINEX letter; the ionosphere has none
    content: Content
    is_igs: bool
    seconds: int  # its epoch, of the GPS week
    interval_s: int  # until the next of its kind
    is_regional: bool
    service: int  # the provider's sixteen bits, and the solution's four
    issue: int  # IOD SSR: corrections of different issues must not be mixed

    @property
    def has_orbits(self) -> bool:
        return self.content in (Content.ORBITS, Content.COMBINED)

    @property
    def tells_the_time(self) -> bool:
        """Biases do not: Galileo's service tags them with the time of their last change."""
        has_clocks = self.content in (Content.CLOCKS, Content.HIGH_RATE_CLOCKS)
        return (self.has_orbits or has_clocks) and self.system != "R" and self.seconds < WEEK_S


def igs_number(frame: Frame) -> int | None:
    return frame.bits(15, 8) if frame.identity == _IGS else None


def header_of(frame: Frame) -> Header | None:
    """None for any other message."""
    number = igs_number(frame)
    is_igs = number is not None
    found = _RTCM_MESSAGES.get(frame.identity) if number is None else _IGS_MESSAGES.get(number)
    if found is None:
        return None
    system, content = found
    has_datum = content in (Content.ORBITS, Content.COMBINED)
    epoch_bit = 23 if is_igs else 12
    issue_bit = epoch_bit + 25 + (has_datum and not is_igs)
    seconds = frame.bits(epoch_bit, 20)
    if system == "C" and not is_igs and seconds < WEEK_S:  # IGS has GPS time for every system
        seconds = (seconds + _BEIDOU_LAG_S) % WEEK_S
    return Header(
        system,
        content,
        is_igs,
        seconds,
        _UPDATE_INTERVALS_S[frame.bits(epoch_bit + 20, 4)],
        has_datum and bool(frame.bits(issue_bit + 24 if is_igs else issue_bit - 1, 1)),
        frame.bits(issue_bit + 4, 20),
        frame.bits(issue_bit, 4),
    )


class FileClock:
    """When each message of a file is taken to have been heard: never before the one before it."""

    def __init__(self) -> None:
        self.seconds: float | None = None  # of the week, and beyond its end

    def take(self, header: Header | None) -> None:
        if not (header and header.tells_the_time):
            return
        own_s = header.seconds + FILE_LATENCY_S
        if self.seconds is None:
            self.seconds = own_s
        elif not -_LATEST_S <= (step_s := math.remainder(own_s - self.seconds, WEEK_S)) <= 0:
            self.seconds += step_s

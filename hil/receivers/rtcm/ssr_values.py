"""Each satellite's values in a state-space message, in metres and with the signs of the core."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from pyrtcm import RTCMReader
from pyrtcm.rtcmtypes_get_igs import RTCM_PAYLOADS_GET_IGS

from hil.receivers.rtcm.framer import Frame
from hil.receivers.rtcm.ssr_header import Content, Header
from onboard.satellites import SYSTEM_LETTERS


class _Fields(NamedTuple):
    satellite_count: str
    satellite: str
    issue: str
    bias_signal: str
    orbit: tuple[str, ...] = ("DF365", "DF366", "DF367", "DF368", "DF369", "DF370")
    clock: tuple[str, ...] = ("DF376", "DF377", "DF378")
    high_rate_clock: str = "DF390"
    accuracy: str = "DF389"
    bias_count: str = "DF379"
    bias: str = "DF383"


_RTCM_FIELDS = {
    "G": _Fields("DF387", "DF068", "DF071", "DF380"),
    "E": _Fields("DF387", "DF252", "DF459", "DF382"),
    "C": _Fields("DF387", "DF488", "DF471", "DF467"),
}
_IGS_FIELDS = _Fields(
    *("IDF010", "IDF011", "IDF012", "IDF024"),
    ("IDF013", "IDF014", "IDF015", "IDF016", "IDF017", "IDF018"),
    ("IDF019", "IDF020", "IDF021"),
    *("IDF022", "IDF034", "IDF023", "IDF025"),
)
# The RINEX names of the signals, by their number. Neither format uses a number that the other has
# for another signal. From the tables of BKG's Ntrip Client.
_SIGNALS = {
    "G": "1C 1P 1W 1S 1L 2C 2D 2S 2L 2X 2P 2W -- -- 5I 5Q 5X 1S 1L 1X",
    "E": "1A 1B 1C 1X 1Z 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6A 6B 6C 6X 6Z",
    "C": "2I 2Q 2X 6I 6Q 6X 7I 7Q 7X 1D 1P 1X 5D 5P 5X 1A -- -- 6A",
}
# A field's most negative value says that there is none. These are the next, less half a step.
_LEAST_ORBIT_MM = (-209_715.15, -209_715.0, -209_715.0, -1_048.5755, -1_048.574, -1_048.574)
_LEAST_CLOCK_MM = (-209_715.15, -1_048.5755, -1_342.17727)
_LEAST_BIAS_M = -81.915
_HEADER_BITS, _BEIDOU_ORBIT_BITS, _CLOCK_BITS = 68, 145, 70


def _put_igs_orbit_fields_in_order() -> None:
    """pyrtcm 1.2.1 has the radial rate before the cross-track term, unlike RTKLIB and cssrlib."""
    for number in (21, 61, 101):
        for name, part in (layout := RTCM_PAYLOADS_GET_IGS[f"4076_{number:03d}"]).items():
            if isinstance(part, tuple):
                layout[name] = part[0], dict(sorted(part[1].items()))


_put_igs_orbit_fields_in_order()


class Values(NamedTuple):
    """What the message lacks is empty. The polynomials are in the time since its epoch."""

    satellite: int
    issue: int = 0
    orbit: tuple[float, ...] = ()
    clock: tuple[float, ...] = ()  # a high-rate clock has one term
    accuracy_m: float | None = None
    biases_m: tuple[tuple[str, float], ...] = ()


def has_known_layout(frame: Frame, header: Header) -> bool:
    """RTCM's drafts for BeiDou differ in the bits that name the ephemeris."""
    if header.system != "C" or header.is_igs or not header.has_orbits:
        return True
    each = _BEIDOU_ORBIT_BITS + _CLOCK_BITS * (header.content is Content.COMBINED)
    bits = _HEADER_BITS + each * frame.bits(_HEADER_BITS - 6, 6)
    return len(frame.payload) == math.ceil(bits / 8)


@lru_cache(maxsize=16)  # biases are sent again and again
def values_of(data: bytes, header: Header) -> tuple[Values, ...]:
    message = RTCMReader.parse(data, validate=0)
    fields = _IGS_FIELDS if header.is_igs else _RTCM_FIELDS[header.system]
    rows = range(1, getattr(message, fields.satellite_count) + 1)
    return tuple(_row(vars(message), f"_{row:02d}", fields, header) for row in rows)


def clock_after(terms: tuple[float, ...], seconds: float) -> tuple[float, ...]:
    """The same polynomial, about a time that is so much later."""
    offset, rate, square = terms
    return offset + (rate + square * seconds) * seconds, rate + 2 * square * seconds, square


def _row(message: dict[str, Any], row: str, fields: _Fields, header: Header) -> Values:
    def metres(names: tuple[str, ...], least_mm: tuple[float, ...]) -> tuple[float, ...]:
        terms_mm = [message.get(name + row, -math.inf) for name in names]
        is_given = all(one > least for one, least in zip(terms_mm, least_mm, strict=False))
        return tuple(one / 1e3 for one in terms_mm) if is_given else ()

    # The terms refer to the middle of the update interval, unless that is the shortest.
    lead_s = header.interval_s / 2 if header.interval_s > 1 else 0.0
    if orbit := tuple(-one for one in metres(fields.orbit, _LEAST_ORBIT_MM)):
        orbit = (*(orbit[axis] - lead_s * orbit[axis + 3] for axis in range(3)), *orbit[3:])
    clock = metres(fields.clock, _LEAST_CLOCK_MM)
    return Values(
        100 * SYSTEM_LETTERS.index(header.system) + message[fields.satellite + row],
        message.get(fields.issue + row, 0),
        orbit,
        clock_after(clock, -lead_s)
        if clock
        else metres((fields.high_rate_clock,), _LEAST_CLOCK_MM),
        _accuracy_m(message.get(fields.accuracy + row, 0)),
        tuple(_biases_m(message, row, fields, _SIGNALS[header.system].split())),
    )


def _accuracy_m(index: int) -> float | None:
    """Zero says that it is not known. The last index stands for anything over 5.4665 m."""
    power, quarters = divmod(index, 8)
    return (3**power * (1 + quarters / 4) - 1) / 1e3 if index else None


def _biases_m(
    message: dict[str, Any], row: str, fields: _Fields, names: list[str]
) -> Iterator[tuple[str, float]]:
    for place in range(1, message.get(fields.bias_count + row, 0) + 1):
        number, bias_m = (
            message[f"{name}{row}_{place:02d}"] for name in (fields.bias_signal, fields.bias)
        )
        if number < len(names) and bias_m > _LEAST_BIAS_M:
            yield names[number], -bias_m

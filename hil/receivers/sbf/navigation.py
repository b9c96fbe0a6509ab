"""SBF's navigation blocks, raw and decoded, as the core takes them."""

import struct
from collections.abc import Callable
from typing import Any

from hil.receivers.elements import to_ephemeris
from hil.receivers.sbf.numbering import SATELLITES
from onboard import GpsTime
from onboard.arrays import Records
from onboard.raw_receiver import RawReceiver, accuracy_m, fit_interval_s

_GPS, _GALILEO, _BEIDOU = range(3)
_ELEMENTS = (
    "t_oe t_oc a_f0 a_f1 a_f2 SQRT_A e C_uc C_us C_rc C_rs C_ic C_is "
    "M_0 DEL_N omega i_0 IDOT OMEGA_0 OMEGADOT"
)
_FNAV_SOURCE = 16
_NO_VALUE = -2e10


def _satellite(svid: int, system: int) -> int:
    satellite = SATELLITES.get(svid, 0)
    return satellite if satellite // 100 == system else 0


def _delay_s(value: float) -> float:
    return 0.0 if value == _NO_VALUE else value


def _gps(block: Any) -> Records:
    return to_ephemeris(
        block,
        _ELEMENTS,
        satellite=_satellite(block.PRN, _GPS) * (block.IODE2 == block.IODE3),
        healthy=not block.health,
        accuracy_m=accuracy_m(_GPS, block.URA),
        fit_interval_s=fit_interval_s(bool(block.FitIntFlg), block.IODC),
        group_delay_s=block.T_gd,
        orbit_issue=block.IODE2,
        clock_issue=block.IODC,
    )


def _galileo(block: Any) -> Records:
    is_fnav = block.Source == _FNAV_SOURCE
    # A signal's status and data validity count only if the bit before them is set.
    signals = ("E5a",) if is_fnav else ("L1-B", "E5b")
    bits = vars(block)
    is_ill = any(
        bits[f"{one}Health"] and (bits[f"{one}dvs"] or bits[f"{one}hs"]) for one in signals
    )
    return to_ephemeris(
        block,
        _ELEMENTS,
        satellite=_satellite(block.SVID, _GALILEO),
        healthy=not is_ill,
        accuracy_m=accuracy_m(_GALILEO, block.SISA_L1E5a if is_fnav else block.SISA_L1E5b),
        group_delay_s=_delay_s(block.BGD_L1E5a if is_fnav else block.BGD_L1E5b),
        second_group_delay_s=_delay_s(block.BGD_L1E5a),
        orbit_issue=block.IODnav,
        clock_issue=block.IODnav,
    )


def _beidou(block: Any) -> Records:
    return to_ephemeris(
        block,
        _ELEMENTS,
        satellite=_satellite(block.PRN, _BEIDOU),
        healthy=not block.SatH1,
        accuracy_m=accuracy_m(_BEIDOU, block.URA),
        group_delay_s=_delay_s(block.T_GD1),
        second_group_delay_s=_delay_s(block.T_GD2),
        orbit_issue=block.IODE,
        clock_issue=block.IODC,
    )


def _gps_words(words: tuple[int, ...]) -> list[int]:
    return [word & 0x3FFFFFFF for word in words]


def _galileo_words(words: tuple[int, ...]) -> list[int]:
    """The block has the odd half straight after the 114 bits of the even one."""
    even, odd = divmod(_joined(words), 1 << 142)
    return _split(even << 142 | odd >> 14, 8, 32)


def _beidou_words(words: tuple[int, ...]) -> list[int]:
    return _split(_joined(words) >> 20, 10, 30)


def _joined(words: tuple[int, ...]) -> int:
    return int.from_bytes(struct.pack(f">{len(words)}I", *words))


def _split(bits: int, count: int, size: int) -> list[int]:
    return [bits >> size * place & (1 << size) - 1 for place in reversed(range(count))]


_EPHEMERIDES = {"GPSNav": _gps, "GALNav": _galileo, "BDSNav": _beidou}
_PAGES: dict[str, tuple[int, Callable[[tuple[int, ...]], list[int]]]] = {
    "GPSRawCA": (_GPS, _gps_words),
    "GALRawINAV": (_GALILEO, _galileo_words),
    "BDSRaw": (_BEIDOU, _beidou_words),
}
_IONOSPHERES = {"GPSIon": _GPS, "BDSIon": _BEIDOU}
NAVIGATION_BLOCKS = {*_EPHEMERIDES, *_PAGES, *_IONOSPHERES, "GALRawCNAV"}


def take_navigation(receiver: RawReceiver, block: Any, stamp: GpsTime) -> None:
    """A block's time stamp is when the satellite sent it, which may be hours ago."""
    name = block.identity
    if name in _EPHEMERIDES:
        is_fnav = name == "GALNav" and block.Source == _FNAV_SOURCE
        receiver.take_ephemeris(_EPHEMERIDES[name](block), stamp, is_fnav)
    elif name in _IONOSPHERES:
        terms = [
            getattr(block, f"{one}_{power}") for one in ("alpha", "beta") for power in range(4)
        ]
        receiver.take_klobuchar(_IONOSPHERES[name], terms)
    elif name == "GALRawCNAV":  # the core checks its CRC, and counts those that fail
        receiver.take_e6_page(struct.pack(">16I", *struct.unpack("<16I", block.NavBits)), stamp)
    elif block.CRCPassed:
        system, to_words = _PAGES[name]
        words = struct.unpack(f"<{len(block.NavBits) // 4}I", block.NavBits)
        receiver.take_words(_satellite(block.SVID, system), to_words(words))

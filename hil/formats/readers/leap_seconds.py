"""Says when UTC is asked for on a date for which the leap seconds are not known."""

import re
from functools import cache
from pathlib import Path

import numpy as np

from hil.errors import warn
from hil.formats.text.time_systems import gps_less_utc_s
from onboard.gps_time import DAY_NS, GPS_ORIGIN_MJD, describe

_TAI_LESS_GPS_S = 19


def check_leap_seconds(latest_ns: int, path: Path | None) -> bool:
    """Whether they are known until then. If not, it warns."""
    if latest_ns < _known_until_ns():
        return True
    warn(
        f"the leap-second table ends on {describe(_known_until_ns())[:10]}, so UTC on "
        f"{describe(latest_ns)[:10]} may be off by whole seconds, each 7 km of a low orbit; "
        "run pip install --upgrade astropy-iers-data pyerfa",
        path,
    )
    return False


@cache
def _known_until_ns() -> int:
    """ERFA's table has no expiry date. It holds for as long as the IERS's does and agrees."""
    import astropy_iers_data

    from hil.formats.text.dates import read_dates

    text = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text("utf-8")
    table = np.loadtxt(text.splitlines(), usecols=(0, 4)).astype(np.int64)
    table = table[table[:, 0] > GPS_ORIGIN_MJD]
    leaps_ns = (table[:, 0] - GPS_ORIGIN_MJD) * DAY_NS
    is_unknown = gps_less_utc_s(leaps_ns + DAY_NS // 2) != table[:, 1] - _TAI_LESS_GPS_S
    expiry_ns, is_date = read_dates(re.findall(r"expires on +(.*\d)", text))
    return int(min([*leaps_ns[is_unknown], *expiry_ns[is_date]], default=leaps_ns[-1]))

"""Turns a RINEX file's signal strengths into C/N0, whatever unit they turn out to have."""

from collections.abc import Callable

import numpy as np

from onboard.arrays import Floats

# The median of what a receiver tracks lies between these, while voltage ratios are in the hundreds.
_PLAUSIBLE_DBHZ = (20.0, 70.0)
_DBHZ_NAMES = ("", "DBHZ", "DB-HZ")
# The choice rests on this many values from the start of a file, so its length cannot change it.
_SAMPLE = 100


class StrengthScale:
    """`unit` is `auto`, `dbhz` or `ratio`. `say` is told once of what is not taken as dB-Hz."""

    def __init__(self, unit: str, say: Callable[[str], None]) -> None:
        self._unit, self._say = unit, say

    @property
    def is_unknown(self) -> bool:
        return self._unit == "unknown"

    def in_dbhz(self, strengths: Floats, stated_unit: str) -> Floats:
        """`stated_unit` is the header's. RINEX knows only DBHZ, and it may be untrue."""
        if self._unit == "auto" and (given := strengths[np.isfinite(strengths)]).size:
            self._find_unit(_median(given[:_SAMPLE]), stated_unit)
        if self.is_unknown:
            return np.full(len(strengths), np.nan)
        return _from_ratio(strengths) if self._unit == "ratio" else strengths

    def _find_unit(self, typical: float, stated_unit: str) -> None:
        lowest, highest = _PLAUSIBLE_DBHZ
        if lowest <= typical <= highest and stated_unit in _DBHZ_NAMES:
            self._unit = "dbhz"
        elif typical > highest and _from_ratio(np.array([typical]))[0] <= highest:
            self._unit = "ratio"
            self._say(
                "signal strengths are read as voltage ratios, C/N0 = 20 log10(S / sqrt(2)); "
                "the setting strength_unit overrides this"
            )
        else:
            self._unit = "unknown"
            self._say(
                f"signal strengths of about {typical:.3g} are in no known unit, so weights follow "
                "elevation; the setting strength_unit overrides this"
            )


def _median(values: Floats) -> float:
    """np.median would load numpy.ma, which takes as long as reading a day's log."""
    return float(np.sort(values)[[(len(values) - 1) // 2, len(values) // 2]].mean())


def _from_ratio(ratios: Floats) -> Floats:
    return np.asarray(20 * np.log10(np.where(ratios > 0, ratios, np.nan) / np.sqrt(2)))

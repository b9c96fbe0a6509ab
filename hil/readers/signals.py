"""Picks the filter's signals out of a RINEX file's observation types."""

from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from hil.problems import warn
from hil.readers.observation_header import ObservationHeader
from hil.readers.observation_table import Column, ObservationTable
from onboard.arrays import Floats, Records
from onboard.epoch import (
    HALF_CYCLE,
    LOST_LOCK,
    OBSERVATION,
    P_CODE,
    ROUGH_CN0,
    SECOND_HALF_CYCLE,
    SECOND_LOST_LOCK,
    Band,
    EpochBlock,
)
from onboard.satellites import FILTER_SYSTEMS

# No GNSS signal reaches this in dB-Hz, while voltage ratios are in the hundreds.
_HIGHEST_PLAUSIBLE_DBHZ = 70.0
# Choices rest on this many values from the start of a file, so its length cannot change them.
_SAMPLE = 100
_P_CODES = ("P1", "C1W", "C1P", "C1Y")
# Best first: the bands of precise clocks, and the signals that every satellite sends.
_SECOND_BANDS = {
    "G": (("2", "WPYLXSCD", Band.L2), ("5", "QXI", Band.L5)),
    "E": (("5", "QXI", Band.L5), ("7", "QXI", Band.E5B)),
    "C": (("6", "IX", Band.B3), ("7", "IX", Band.E5B), ("5", "PXD", Band.L5)),
    "R": (("2", "PC", Band.L2),),  # for networks; each satellite has its own frequencies
}


@dataclass(frozen=True)
class Signal:
    """The observation types that stand for one system's signal; None where the file has none."""

    code: str
    phase: str | None
    doppler: str | None
    strength: str | None


def candidate_signals(header: ObservationHeader, system: str) -> list[Signal]:
    """The signals that the header offers, best first."""
    types = header.types.get(system, ())
    if header.version < 3:
        # Spacecraft files (2.20) keep C/A under the letter A, and P(Y) under 1.
        codes = {"CA": "A1", "C1": "A1", "P1": "1A"} if system in "GER" else {}
        suffixes = {code: list(order) for code, order in codes.items()}
    else:
        # RINEX 3.02 alone numbered BeiDou's B1I as band 1.
        old_b1i = ["1I", "1X"] if header.version < 3.03 else ["1I"]
        bands = {
            "G": ["1C", "1W", "1P", "1Y"],
            "E": ["1C", "1X", "1B", "1Z"],
            "C": ["2I", "2X", *old_b1i],
            "R": ["1P", "1C"],
        }[system]
        suffixes = {f"C{band}": [band, *bands] for band in bands}

    def first(letter: str, order: list[str]) -> str | None:
        return next((letter + suffix for suffix in order if letter + suffix in types), None)

    return [
        Signal(code, first("L", order), first("D", order), first("S", order))
        for code, order in suffixes.items()
        if code in types
    ]


def _with_p_codes_first(signals: list[Signal]) -> list[Signal]:
    """GPS clocks refer to P(Y), and the combination would multiply the bias of C/A by 2.5."""
    return [replace(signals[0], code=one.code) for one in signals if one.code in _P_CODES] + signals


def second_signals(header: ObservationHeader, system: str) -> list[Signal]:
    """The same for a second band, of which only code and phase are used."""
    types, signals = header.types.get(system, ()), []
    for digit, attributes, _ in _SECOND_BANDS[system]:
        if header.version < 3:
            codes, phases = [f"P{digit}", f"C{digit}"], [f"L{digit}"]
        else:
            codes, phases = ([kind + digit + one for one in attributes] for kind in "CL")
        for code in (code for code in codes if code in types):
            phase = next((one for one in (f"L{code[1:]}", *phases) if one in types), None)
            signals.append(Signal(code, phase, None, None))
    return signals


class SignalPicker:
    """Turns the tables of one file into epoch blocks, keeping to the choices that it made first.

    `strength_unit` is `auto`, `dbhz` or `ratio`. Without an `observable`, what is read serves any.
    `systems` are for others than the filter, who need no word about its weights.
    """

    def __init__(
        self,
        path: Path,
        strength_unit: str = "auto",
        observable: str | None = None,
        systems: str | None = None,
    ) -> None:
        self._observable, self._systems = observable, systems
        self._path = path
        self._strength_unit = strength_unit
        self._signals: dict[tuple[str, tuple[Signal, ...]], Signal] = {}
        self._said: set[str] = set()
        self.types_in_use: dict[str, list[str]] = {}  # by system
        self.second_types_in_use: dict[str, list[str]] = {}

    def pick(self, table: ObservationTable) -> EpochBlock:
        observations = np.zeros(len(table.satellites), OBSERVATION)
        for system in self._systems or FILTER_SYSTEMS:
            records = table.records_of(system)
            firsts = candidate_signals(table.header, system) if len(records) else []
            if self._observable == "iono-free":
                firsts = _with_p_codes_first(firsts)
            if signal := self._choose(table, system, firsts):
                self.types_in_use[system] = [name for name in astuple(signal) if name]
                observations[records] = self._with_second(
                    table, system, self._read(table, system, signal)
                )
        observations["flags"][table.power_failed[table.owners]] |= LOST_LOCK
        kept = np.flatnonzero(observations["satellite"])
        counts = np.bincount(table.owners[kept], minlength=len(table.times_ns))
        return EpochBlock.from_arrays(table.times_ns, counts, observations.take(kept))

    def _choose(
        self, table: ObservationTable, system: str, candidates: list[Signal]
    ) -> Signal | None:
        if len(candidates) < 2:
            return candidates[0] if candidates else None
        key = system, tuple(candidates)
        if key not in self._signals:
            # A header may list a code that the receiver never delivers.
            for signal in candidates:
                if np.isfinite(table.column(system, signal.code).values[:_SAMPLE]).any():
                    self._signals[key] = signal
                    break
        return self._signals.get(key)

    def _with_second(self, table: ObservationTable, system: str, observations: Records) -> Records:
        candidates = (
            second_signals(table.header, system) if self._observable in (None, "iono-free") else []
        )
        if signal := self._choose(table, system, candidates):
            self.second_types_in_use[system] = [name for name in astuple(signal) if name]
            bands = {digit: band for digit, _, band in _SECOND_BANDS[system]}
            observations["second_band"] = bands[signal.code[1]]
            observations["second_code_m"] = np.nan_to_num(table.column(system, signal.code).values)
            if signal.phase:
                phase = table.column(system, signal.phase)
                observations["second_phase_cycles"] = np.nan_to_num(phase.values)
                halves = (phase.lock_digits >> 1 & 1) * (table.header.version >= 3)
                flags = (phase.lock_digits & 1) * SECOND_LOST_LOCK | halves * SECOND_HALF_CYCLE
                observations["flags"] |= flags.astype(np.uint32)
        return observations

    def _read(self, table: ObservationTable, system: str, signal: Signal) -> Records:
        satellites = table.satellites[table.records_of(system)]
        none = np.zeros(len(satellites), np.int64)
        code, phase, doppler, strength = (
            table.column(system, name) if name else Column(np.full(len(none), np.nan), none, none)
            for name in (signal.code, signal.phase, signal.doppler, signal.strength)
        )
        observations = np.zeros(len(satellites), OBSERVATION)
        observations["satellite"] = satellites
        observations["code_m"] = code.values
        observations["phase_cycles"] = phase.values
        observations["doppler_hz"] = doppler.values
        observations["cn0_dbhz"] = self._in_dbhz(strength.values)
        flags = (phase.lock_digits & 1) * LOST_LOCK | (signal.code in _P_CODES) * P_CODE
        if table.header.version >= 3:  # in version 2 that bit means something else
            flags |= (phase.lock_digits >> 1 & 1) * HALF_CYCLE

        if signal.phase is None:
            self._say_once(f"{signal.code} has no carrier phase, so the code is used alone")
        if (lacking := np.isnan(strength.values)).any():
            digits = np.where(code.strength_digits, code.strength_digits, phase.strength_digits)
            # RINEX 3.05, 5.7: the digit is C/N0 divided by 6. Older files only rank by it.
            observations["cn0_dbhz"][lacking] = np.where(digits, 6.0 * digits + 3.0, np.nan)[
                lacking
            ]
            flags |= ROUGH_CN0 * lacking
            if lacking.all():
                stand_in = "the signal strength digit" if digits.any() else "elevation"
                self._say_once(f"the file has no C/N0, so weights follow {stand_in}")
        observations["flags"] = flags
        return observations

    def _in_dbhz(self, strengths: Floats) -> Floats:
        if self._strength_unit == "auto" and (strengths > 0).any():
            typical = np.median(strengths[strengths > 0][:_SAMPLE])
            self._strength_unit = "ratio" if typical > _HIGHEST_PLAUSIBLE_DBHZ else "dbhz"
            if self._strength_unit == "ratio":
                self._say_once(
                    "signal strengths are read as voltage ratios, C/N0 = 20 log10(S / sqrt(2)); "
                    "the setting strength_unit overrides this"
                )
        if self._strength_unit != "ratio":
            return strengths
        cn0_dbhz: Floats = 20 * np.log10(np.where(strengths > 0, strengths, np.nan) / np.sqrt(2))
        return cn0_dbhz

    def _say_once(self, text: str) -> None:
        if text not in self._said and not self._systems:
            self._said.add(text)
            warn(text, self._path)

"""Picks each satellite's signals out of a RINEX file's observation types."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.errors import warn
from hil.formats.readers.beidou_b1 import B1Check
from hil.formats.readers.observation_table import Column, ObservationTable
from hil.formats.readers.signal_types import P_CODES, BandTypes, offered_bands
from hil.formats.readers.strengths import StrengthScale
from hil.formats.readers.type_choice import NO_TYPE, LastValues, SystemRecords, TypeChooser
from onboard.arrays import Flags, Integers, Records, as_wholes
from onboard.epoch import (
    HALF_CYCLE,
    LOST_LOCK,
    OBSERVATION,
    P_CODE,
    ROUGH_CN0,
    SECOND_HALF_CYCLE,
    SECOND_LOST_LOCK,
    EpochBlock,
)
from onboard.satellites import FILTER_SYSTEMS, SYSTEM_LETTERS, SYSTEM_NAMES

_P_NAMES = np.array(list(P_CODES), "S4").view(np.uint32)  # numbers are compared faster than texts


class _Signals(NamedTuple):
    """One signal for each record."""

    names: NDArray[np.bytes_]
    bands: Integers  # places among those that were offered
    code: Column
    phase: Column
    lost_lock: Flags
    half_cycle: Flags


class _SignalChooser:
    """Chooses a code for each record, and the other values on the band of that code."""

    def __init__(self) -> None:
        self.types = TypeChooser()
        self._last_choices = defaultdict[str, LastValues](LastValues)

    def choose(self, records: SystemRecords, bands: list[BandTypes]) -> _Signals:
        offers = [(*code, place) for place, band in enumerate(bands) for code in band.codes.items()]
        types, names, places = zip(*offers, strict=True)
        codes, code = self.types.choose(records, types, np.ones(len(records), bool))
        codes = codes.clip(0)
        own_bands = np.array(places)[codes]
        phases, phase = self.beside(records, "L", bands, own_bands)
        choices, has_phase = 100 * codes + phases, np.isfinite(phase.values)
        last = self._last_choices[records.system].before(records.prns, choices, has_phase)
        lost_lock = (phase.lock_digits & 1 > 0) | (has_phase & (last >= 0) & (last != choices))
        # In version 2 that bit means something else.
        half_cycle = (phase.lock_digits & 2 > 0) & (records.table.header.version >= 3)
        return _Signals(np.array(names, "S4")[codes], own_bands, code, phase, lost_lock, half_cycle)

    def beside(
        self, records: SystemRecords, kind: str, bands: list[BandTypes], own_bands: Integers
    ) -> tuple[Integers, Column]:
        """Phases, Dopplers or strengths, by the letter `kind`."""
        parts = [
            self.types.choose(records, [kind + one for one in band.suffixes], own_bands == place)
            for place, band in enumerate(bands)
        ]
        places, column = parts[0]
        for other_places, other in parts[1:]:
            rows = other_places != NO_TYPE
            places[rows], column.values[rows] = other_places[rows], other.values[rows]
            column.lock_digits[rows] = other.lock_digits[rows]
            column.strength_digits[rows] = other.strength_digits[rows]
        return places, column


class SignalPicker:
    """Turns the tables of one file into epoch blocks.

    `strength_unit` is `auto`, `dbhz` or `ratio`. Without an `observable`, what is read serves any.
    `systems` are for others than the filter, who get no warning about weights. `other_systems`
    counts the records that are passed over, by their system's letter.
    """

    def __init__(
        self,
        path: Path,
        strength_unit: str = "auto",
        observable: str | None = None,
        systems: str | None = None,
    ) -> None:
        self.other_systems = Counter[str]()
        self._path, self._observable, self._systems = path, observable, systems
        self._scale = StrengthScale(strength_unit, self._say_once)
        self._firsts, self._seconds = _SignalChooser(), _SignalChooser()
        self._b1 = B1Check(self._say_once)
        self._said: set[str] = set()

    @property
    def types_in_use(self) -> dict[str, list[str]]:
        return {system: list(names) for system, names in self._firsts.types.in_use.items()}

    @property
    def second_types_in_use(self) -> dict[str, list[str]]:
        return {system: list(names) for system, names in self._seconds.types.in_use.items()}

    def pick(self, table: ObservationTable) -> EpochBlock:
        """A satellite that lacks every signal keeps its row, so that it is accounted for."""
        observations = np.zeros(len(table.satellites), OBSERVATION)
        for number in np.flatnonzero(np.bincount(table.satellites // 100)):
            records = SystemRecords.of(table, system := SYSTEM_LETTERS[number])
            if system in (self._systems or FILTER_SYSTEMS):
                as_wholes(observations)[table.records_of(system)] = as_wholes(self._read(records))
            else:
                self.other_systems[system] += len(records)
        observations["flags"][table.power_failed[table.owners]] |= LOST_LOCK
        kept = np.flatnonzero(observations["satellite"])
        counts = np.bincount(table.owners[kept], minlength=len(table.times_ns))
        if len(kept) < len(observations):
            observations = observations.take(kept)
        return EpochBlock.from_arrays(table.times_ns, counts, observations)

    def _read(self, records: SystemRecords) -> Records:
        header, system = records.table.header, records.system
        observations = np.zeros(len(records), OBSERVATION)
        observations["satellite"] = 100 * SYSTEM_LETTERS.index(system) + records.prns
        firsts, seconds = offered_bands(header, system, self._observable == "iono-free")
        if system == "C":
            firsts = [self._b1.corrected(records, band) for band in firsts]
        if firsts:
            self._fill_first(observations, records, firsts)
        else:
            observations[["code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"]] = np.nan
            self._say_once(f"it has no code of {SYSTEM_NAMES[system]} that leonav can use")
        if seconds and self._observable in (None, "iono-free"):
            self._fill_second(observations, records, seconds)
        return observations

    def _fill_first(
        self, observations: Records, records: SystemRecords, bands: list[BandTypes]
    ) -> None:
        header, signals = records.table.header, self._firsts.choose(records, bands)
        doppler, strength = (
            self._firsts.beside(records, kind, bands, signals.bands)[1] for kind in "DS"
        )
        observations["signal"] = signals.names
        observations["code_m"] = signals.code.values
        observations["phase_cycles"] = signals.phase.values
        observations["doppler_hz"] = doppler.values
        observations["cn0_dbhz"] = self._scale.in_dbhz(strength.values, header.strength_unit)
        flags = signals.lost_lock * LOST_LOCK | signals.half_cycle * HALF_CYCLE
        if records.system == "G":
            flags |= np.isin(signals.names.view(np.uint32), _P_NAMES) * P_CODE

        listed = header.types[records.system]
        for band in bands:
            if not any(f"L{suffix}" in listed for suffix in band.suffixes):
                code = next(iter(band.codes))
                self._say_once(f"{code} has no carrier phase, so the code is used alone")
        if (lacking := np.isnan(strength.values)).any() and not self._scale.is_unknown:
            code_digits, phase_digits = signals.code.strength_digits, signals.phase.strength_digits
            digits = np.where(code_digits, code_digits, phase_digits)
            # RINEX 3.05, 5.7: the digit is C/N0 divided by 6. Older files only rank by it.
            rough_dbhz = np.where(digits, 6.0 * digits + 3.0, np.nan)
            observations["cn0_dbhz"][lacking] = rough_dbhz[lacking]
            flags |= ROUGH_CN0 * lacking
            if lacking.all() and np.isfinite(signals.code.values).any():
                stand_in = "the signal strength digit" if digits.any() else "elevation"
                self._say_once(f"the file has no C/N0, so weights follow {stand_in}")
        observations["flags"] = flags

    def _fill_second(
        self, observations: Records, records: SystemRecords, bands: list[BandTypes]
    ) -> None:
        signals = self._seconds.choose(records, bands)
        observations["second_signal"] = signals.names
        observations["second_band"] = np.array([one.band for one in bands])[signals.bands]
        observations["second_code_m"] = np.nan_to_num(signals.code.values)
        observations["second_phase_cycles"] = np.nan_to_num(signals.phase.values)
        flags = signals.lost_lock * SECOND_LOST_LOCK | signals.half_cycle * SECOND_HALF_CYCLE
        observations["flags"] |= flags.astype(np.uint32)

    def _say_once(self, text: str) -> None:
        if text not in self._said and not self._systems:
            self._said.add(text)
            warn(text, self._path)

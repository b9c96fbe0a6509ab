"""Epochs from and to RXM-RAWX, and from the older RXM-RAW."""

from typing import Any

import numpy as np

from hil.ubx.layouts import GNSS_IDS, RAWX
from onboard.arrays import Flags, Floats, Integers, Records
from onboard.epoch import (
    CLOCK_RESET,
    HALF_CYCLE,
    LOST_LOCK,
    OBSERVATION,
    SECOND_HALF_CYCLE,
    SECOND_LOST_LOCK,
    Band,
    Epoch,
)
from onboard.gps_time import WEEK_S, GpsTime
from onboard.satellites import FIRST_UNUSED_SATELLITE, is_beidou_geo

# Bits of trkStat and recStat.
_CODE_VALID, _PHASE_VALID, _HALF_RESOLVED, _HALF_SUBTRACTED = 1, 2, 4, 8
_CLOCK_WAS_RESET = 2
_LONGEST_LOCK_MS = 64_500
_LAST_WEEK = 6_000
_LAST_PRN = np.array([32, 36, 63])
# Beyond this the loop is about to lose lock. RTKLIB draws the same line.
_NOISIEST_PHASE_CYCLES = 0.0201
_USUAL_CN0_DBHZ = 45
_SYSTEM_OF = np.full(256, -1)
_SYSTEM_OF[list(GNSS_IDS)] = range(len(GNSS_IDS))
# The values of sigId on each system's bands, best band first. BeiDou's GEOs send the second.
_SIGNAL_IDS = (
    {Band.NONE: (0,), Band.L2: (3, 4), Band.L5: (7, 6)},
    {Band.NONE: (0, 1), Band.L5: (4, 3), Band.E5B: (6, 5)},
    {Band.NONE: (0, 1), Band.B3: (4, 10), Band.E5B: (2, 3), Band.L5: (7, 8)},
)
_BAND_OF = np.array(
    [
        [next((band for band, own in bands.items() if one in own), -1) for one in range(256)]
        for bands in _SIGNAL_IDS
    ]
)
_FIRST_BANDS, _NOT_CHOSEN = np.full(len(GNSS_IDS), Band.NONE), -2


def phase_sigmas_cycles(signals: Records) -> Floats:
    return np.asarray(0.004 * (signals["cpStdev"] & 15))


def pick_signals(signals: Records, bands: Integers) -> tuple[Integers, Records]:
    """The satellites' numbers, and for each its best signal on its system's band."""
    systems, prns = _SYSTEM_OF[signals["gnssId"]], signals["svId"].astype(np.int64)
    wanted = (systems >= 0) & (prns >= 1) & (prns <= _LAST_PRN[systems])
    rows = np.flatnonzero(wanted & (_BAND_OF[systems, signals["sigId"]] == bands[systems]))
    rows = rows[np.argsort(signals["sigId"][rows], kind="stable")]
    numbers = 100 * systems + prns
    rows = np.sort(rows[np.unique(numbers[rows], return_index=True)[1]])
    return numbers[rows], signals[rows]


class _Locks:
    """Remembers each satellite's lock, since a slip shows only against the epoch before."""

    def __init__(self) -> None:
        self._seen_ms = np.full(FIRST_UNUSED_SATELLITE, -np.inf)
        self._locks_ms = np.zeros(FIRST_UNUSED_SATELLITE)
        self._tracking = np.zeros(FIRST_UNUSED_SATELLITE, np.int64)

    def lost(self, time: GpsTime, numbers: Integers, signals: Records) -> Flags:
        now_ms, locks_ms = time.nanoseconds / 1e6, signals["locktime"]
        tracking = signals["trkStat"] & _HALF_SUBTRACTED | signals["sigId"]
        # The counter runs in coarse steps, so half of the time since is allowed for.
        since_ms = np.minimum(now_ms - self._seen_ms[numbers], _LONGEST_LOCK_MS)
        lost: Flags = (locks_ms < self._locks_ms[numbers]) | (locks_ms < since_ms / 2)
        lost |= (tracking != self._tracking[numbers]) | np.isinf(self._seen_ms[numbers])
        self._seen_ms[numbers], self._locks_ms[numbers] = now_ms, locks_ms
        self._tracking[numbers] = tracking
        return lost


class MeasurementReader:
    def __init__(self) -> None:
        self._first_locks, self._second_locks = _Locks(), _Locks()
        self._second_bands = np.full(len(GNSS_IDS), _NOT_CHOSEN)

    def from_rawx(self, head: Any, signals: Records) -> Epoch | None:
        """None while the receiver does not know the time."""
        if (time := _valid_time(int(head["week"]), float(head["rcvTow"]))) is None:
            return None
        observations = _tracked(time, *pick_signals(signals, _FIRST_BANDS), self._first_locks)
        observations["flags"] |= CLOCK_RESET * bool(head["recStat"] & _CLOCK_WAS_RESET)
        if len(observations) < len(signals):
            self._add_second_bands(time, signals, observations)
        return Epoch(time, observations)

    def from_raw(self, head: Any, signals: Records) -> Epoch | None:
        if (time := _valid_time(int(head["week"]), int(head["iTOW"]) / 1e3)) is None:
            return None
        signals = signals[(signals["sv"] >= 1) & (signals["sv"] <= _LAST_PRN[0])]
        observations = _observations(signals["sv"].astype(np.int64), signals)
        observations["flags"] = LOST_LOCK * (signals["lli"] & 1) | HALF_CYCLE * (
            signals["lli"] >> 1 & 1
        )
        return Epoch(time, observations)

    def _add_second_bands(self, time: GpsTime, signals: Records, observations: Records) -> None:
        """Each system keeps the best band of the first epoch that has any."""
        for system in np.flatnonzero(self._second_bands == _NOT_CHOSEN):
            heard = signals["sigId"][signals["gnssId"] == GNSS_IDS[system]]
            bands = [band for band in _SIGNAL_IDS[system] if band in _BAND_OF[system, heard]]
            self._second_bands[system] = next(filter(None, bands), _NOT_CHOSEN)
        seconds = _tracked(time, *pick_signals(signals, self._second_bands), self._second_locks)
        numbers, rows, own = np.intersect1d(
            observations["satellite"], seconds["satellite"], return_indices=True
        )
        observations["second_band"][rows] = self._second_bands[numbers // 100]
        for name in ("code_m", "phase_cycles"):
            observations[f"second_{name}"][rows] = np.nan_to_num(seconds[name][own])
        observations["flags"][rows] |= seconds["flags"][own] // LOST_LOCK % 2 * SECOND_LOST_LOCK
        observations["flags"][rows] |= seconds["flags"][own] // HALF_CYCLE % 2 * SECOND_HALF_CYCLE


def _tracked(time: GpsTime, numbers: Integers, signals: Records, locks: _Locks) -> Records:
    status = signals["trkStat"].astype(np.int64)
    has_phase = (status & _PHASE_VALID > 0) & (signals["cpMes"] != -0.5)
    has_phase &= phase_sigmas_cycles(signals) <= _NOISIEST_PHASE_CYCLES
    observations = _observations(numbers, signals)
    observations["code_m"][status & _CODE_VALID == 0] = np.nan
    # u-blox's phase of a BeiDou GEO is half a cycle from that of RINEX.
    observations["phase_cycles"] += np.where(has_phase, 0.5 * is_beidou_geo(numbers), np.nan)
    is_unresolved = status & _HALF_RESOLVED == 0
    observations["flags"] = (
        LOST_LOCK * locks.lost(time, numbers, signals) | HALF_CYCLE * is_unresolved
    )
    return observations


class MeasurementWriter:
    def __init__(self) -> None:
        self._locked_since: dict[tuple[int, int], GpsTime] = {}

    def to_rawx(self, epoch: Epoch) -> bytes:
        observations = _one_row_a_signal(epoch.observations)
        is_empty = np.isnan(observations["code_m"]) & np.isnan(observations["phase_cycles"])
        observations = observations[~is_empty][:255]
        numbers, flags = observations["satellite"].astype(np.int64), observations["flags"]
        has_code, has_phase = (
            np.isfinite(observations[name]) for name in ("code_m", "phase_cycles")
        )
        kept = (flags & LOST_LOCK == 0).tolist()
        keys = list(zip(numbers.tolist(), observations["second_band"].tolist(), strict=True))
        self._locked_since = {
            key: self._locked_since.get(key, epoch.time) if keeps else epoch.time
            for key, keeps, locked in zip(keys, kept, has_phase, strict=True)
            if locked
        }
        locks_s = [epoch.time - self._locked_since.get(key, epoch.time) for key in keys]
        signals, is_geo = np.zeros(len(numbers), RAWX.group), is_beidou_geo(numbers)
        signals["gnssId"], signals["svId"] = np.take(GNSS_IDS, numbers // 100), numbers % 100
        signals["sigId"] = [
            _SIGNAL_IDS[number // 100][Band(band)][geo]
            for (number, band), geo in zip(keys, is_geo.tolist(), strict=True)
        ]
        signals["prMes"] = np.nan_to_num(observations["code_m"])
        signals["cpMes"] = np.nan_to_num(observations["phase_cycles"] - 0.5 * is_geo)
        signals["doMes"] = np.nan_to_num(observations["doppler_hz"])
        signals["cno"] = np.rint(np.nan_to_num(observations["cn0_dbhz"], nan=_USUAL_CN0_DBHZ)).clip(
            0, 99
        )
        signals["locktime"] = np.rint(1e3 * np.array(locks_s)).clip(0, _LONGEST_LOCK_MS)
        signals["prStdev"], signals["cpStdev"], signals["doStdev"] = (
            5,
            np.where(has_phase, 1, 15),
            6,
        )
        resolved = has_phase & (flags & HALF_CYCLE == 0)
        signals["trkStat"] = (
            _CODE_VALID * has_code | _PHASE_VALID * has_phase | _HALF_RESOLVED * resolved
        )
        return RAWX.write(
            signals,
            rcvTow=epoch.time.seconds,
            week=epoch.time.week,
            recStat=_CLOCK_WAS_RESET * bool((flags & CLOCK_RESET).any()),
            reserved1=(1, 0, 0),  # the message's version, without which sigId does not count
        )


def _one_row_a_signal(observations: Records) -> Records:
    """`second_band` then says which band the row itself is on."""
    firsts = observations.copy()
    firsts["second_band"] = Band.NONE
    systems, bands = (
        (observations["satellite"] // 100).tolist(),
        observations["second_band"].tolist(),
    )
    is_sent = [
        band and band in _SIGNAL_IDS[system] for system, band in zip(systems, bands, strict=True)
    ]
    seconds = observations[np.array(is_sent, bool)]
    for name in ("code_m", "phase_cycles"):
        seconds[name] = np.where(seconds[f"second_{name}"], seconds[f"second_{name}"], np.nan)
    seconds["doppler_hz"], flags = np.nan, seconds["flags"]
    seconds["flags"] = (
        flags // SECOND_LOST_LOCK % 2 * LOST_LOCK | flags // SECOND_HALF_CYCLE % 2 * HALF_CYCLE
    )
    return np.concatenate([firsts, seconds], dtype=OBSERVATION)


def _valid_time(week: int, seconds: float) -> GpsTime | None:
    if not (0 < week <= _LAST_WEEK and -1 <= seconds <= WEEK_S + 1):
        return None
    # Whole nanoseconds, as every file's tags are.
    return GpsTime.from_nanoseconds(GpsTime(week, seconds).nanoseconds)


def _observations(numbers: Integers, signals: Records) -> Records:
    observations = np.zeros(len(numbers), OBSERVATION)
    observations["satellite"] = numbers
    with np.errstate(invalid="ignore"):  # any bits may stand in a float
        for name, field in (
            ("code_m", "prMes"),
            ("phase_cycles", "cpMes"),
            ("doppler_hz", "doMes"),
            ("cn0_dbhz", "cno"),
        ):
            usable = np.isfinite(signals[field]) & (signals[field] != 0)
            observations[name] = np.where(usable, signals[field], np.nan)
    return observations

"""The core's decoders: a receiver's bytes or signals in, and epochs and ephemerides out."""

from collections import Counter, deque
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge import dtype_of, ffi, lib, pointer
from onboard.arrays import Records
from onboard.ephemerides.broadcast import EPHEMERIS
from onboard.ephemerides.corrections import CORRECTION, LONGEST_VALIDITY_NS, HeardCorrections
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.epoch import EpochBlock
from onboard.gps_time import GpsTime, from_records
from onboard.has import E6_PAGE, HasDecoder
from onboard.satellites import FILTER_SYSTEMS, SYSTEM_LETTERS
from onboard.utc import LeapSeconds

_RAW_SIGNAL = dtype_of("leonav_raw_signal")


class CoreProtocol(IntEnum):
    UBX = lib.BRIDGE_UBX
    NOVATEL = lib.BRIDGE_NOVATEL


class RawSignal(NamedTuple):
    """A `leonav_raw_signal`: one signal of one satellite, with the signs of RINEX."""

    satellite: int
    flags: int = 0
    name: bytes = b""
    code_m: float = 0.0
    phase_cycles: float = 0.0
    doppler_hz: float = 0.0
    cn0_dbhz: float = 0.0
    code_sigma_m: float = 0.0
    lock_s: float = 0.0  # at least
    lock_step_s: float = 0.0  # how much more it may be; infinite at the counter's end


def crc24q(data: bytes) -> int:
    return int(lib.bridge_crc24q(data, len(data)))


def accuracy_m(system: int, index: int) -> float:
    """Of a URA or SISA index; negative if there is no prediction."""
    return float(lib.leonav_accuracy_m(system, index))


def fit_interval_s(is_long: bool, clock_issue: int) -> float:
    return float(lib.leonav_fit_interval_s(is_long, clock_issue))


class RawReceiver:
    """What the satellites send goes to `ephemerides`, and counts from the next epoch on."""

    def __init__(self, ephemerides: ReceivedEphemerides) -> None:
        self._ephemerides, self._reception = ephemerides, ffi.new("bridge_reception *")
        lib.bridge_init_reception(self._reception)
        self._receiver = ffi.addressof(self._reception, "receiver")
        self._store = ffi.addressof(self._reception, "store")
        self.counts = self._receiver.counts  # a `leonav_receiver_counts`
        self.has = HasDecoder()
        self.expects_epochs = True  # so a correction that expires before the next can be dropped
        self._waiting_corrections = deque[HeardCorrections]()
        self._waiting_sets: list[Records] = []
        self._waiting_terms: list[float] | None = None

    @property
    def other_systems(self) -> Counter[str]:
        """The satellite-epochs of constellations that the filter does not use, by RINEX letter."""
        letters = SYSTEM_LETTERS[len(FILTER_SYSTEMS) :]
        return +Counter(dict(zip(letters, self.counts.other_satellites, strict=False)))

    @property
    def ends_in_a_frame(self) -> bool:
        return bool(self._receiver.decoder.framer.unexplained)

    def read(self, protocol: CoreProtocol, chunk: bytes) -> list[EpochBlock]:
        blocks, taken, data = [], 0, ffi.from_buffer("unsigned char[]", chunk)
        while taken < len(chunk):
            taken += lib.bridge_receive(self._reception, protocol, data + taken, len(chunk) - taken)
            blocks += self._harvest()
        return blocks

    def take_signals(
        self,
        tag: GpsTime,
        signals: Sequence[RawSignal],
        source: int = 0,
        clock_was_reset: bool = False,
    ) -> list[EpochBlock]:
        """One epoch's. Week zero says that the receiver does not know the time."""
        rows = pointer("leonav_raw_signal", np.array(signals, _RAW_SIGNAL))
        lib.bridge_receive_signals(
            self._reception, (tag.week, tag.seconds), source, rows, len(signals), clock_was_reset
        )
        return self._harvest()

    def take_words(self, satellite: int, words: Sequence[int]) -> None:
        """As `leonav_take_words`."""
        lib.leonav_take_words(self._receiver, self._store, satellite, words, len(words))

    def take_ephemeris(self, record: Records, near: GpsTime, is_fnav: bool = False) -> None:
        """As `leonav_take_ephemeris`."""
        own, time = pointer("leonav_ephemeris", record), (near.week, near.seconds)
        lib.leonav_take_ephemeris(self._receiver, self._store, own, time, is_fnav)
        lib.bridge_harvest_store(self._reception)
        self._harvest()

    def take_klobuchar(self, system: int, terms: Sequence[float]) -> None:
        klobuchar = ffi.new("leonav_klobuchar *", [terms[:4], terms[4:]])
        lib.leonav_take_klobuchar(self._store, system, klobuchar)
        lib.bridge_harvest_store(self._reception)
        self._harvest()

    def take_corrections(self, records: Records, heard: GpsTime) -> None:
        """`leonav_correction` records. `heard` serves only if no epoch follows."""
        self._hold(HeardCorrections.at(heard.nanoseconds, records))

    def take_e6_page(self, bits: bytes, heard: GpsTime) -> None:
        """With its CRC."""
        page = np.zeros(1, E6_PAGE)
        page[0] = (heard.week, heard.seconds), True, np.frombuffer(bits, np.uint8)
        self._hold(self.has.take(page))

    def unpublished(self) -> tuple[HeardCorrections, Records, list[float] | None]:
        """The corrections, sets and Klobuchar terms since the last epoch; all, if there is none."""
        sets = np.concatenate([np.zeros(0, EPHEMERIS), *self._waiting_sets], dtype=EPHEMERIS)
        return HeardCorrections.join(self._waiting_corrections), sets, self._waiting_terms

    def _hold(self, corrections: HeardCorrections) -> None:
        if not len(corrections):
            return
        waiting = self._waiting_corrections
        waiting.append(corrections)
        oldest_ns = corrections.heard_ns[-1] - LONGEST_VALIDITY_NS
        while self.expects_epochs and waiting[0].heard_ns[-1] < oldest_ns:
            waiting.popleft()

    def _harvest(self) -> list[EpochBlock]:
        reception = self._reception
        epochs = _copy(reception.epochs, reception.epoch_count)
        rows = _copy(reception.rows, reception.row_count)
        sets = _copy(reception.sets, reception.set_count)
        terms = _copy(reception.terms, reception.terms_count)
        pages = _copy(reception.pages, reception.page_count)
        reception.epoch_count = reception.row_count = reception.page_count = 0
        reception.set_count = reception.terms_count = 0
        leaps = terms["terms"]["leap"]
        for leap in leaps[leaps["is_known"] > 0][-1:]:
            self._ephemerides.leap_seconds = LeapSeconds.from_record(leap)
        times_ns = from_records(epochs["time"])  # whole nanoseconds, as every file's tags are
        for epoch in sorted({0}.union(*(one["epoch"].tolist() for one in (sets, terms, pages)))):
            own = sets["set"][sets["epoch"] == epoch]
            self._waiting_sets += [own[row : row + 1] for row in range(len(own))]
            for alpha, beta in terms["terms"]["klobuchar"][terms["epoch"] == epoch].tolist():
                self._waiting_terms = [*alpha.tolist(), *beta.tolist()]
            if len(own_pages := pages["page"][pages["epoch"] == epoch]):
                self._hold(self.has.take(own_pages))
            if epoch < len(epochs):
                self._publish(int(times_ns[epoch]))
        return [EpochBlock.from_arrays(times_ns, epochs["count"], rows)] if len(epochs) else []

    def _publish(self, from_ns: int) -> None:
        for record in self._waiting_sets:
            self._ephemerides.hear(from_ns, record)
        if self._waiting_terms and any(self._waiting_terms):
            self._ephemerides.hear_klobuchar(from_ns, self._waiting_terms)
        if batches := [one.records for one in self._waiting_corrections]:
            self._ephemerides.hear_corrections(from_ns, np.concatenate(batches, dtype=CORRECTION))
        self._waiting_sets, self._waiting_terms = [], None
        self._waiting_corrections.clear()


def _copy(array: Any, count: int) -> Records:
    dtype = dtype_of(ffi.typeof(array).item.cname)
    return np.frombuffer(bytearray(ffi.buffer(array, count * dtype.itemsize)), dtype)

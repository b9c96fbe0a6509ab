"""A connected receiver as a stream of epochs."""

import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hil.errors import counted, warn
from hil.inputs.auxiliary_files import AuxiliaryFiles
from hil.inputs.coverage import EpochSpan
from hil.inputs.file_lists import sort_by_kind
from hil.link.backlog import Backlog, Chunk
from hil.link.connection import Connection
from hil.link.correction_sources import CORRECTIONS_BAUD, open_corrections
from hil.link.interleaver import Interleaver
from hil.link.recorder import Recorder
from hil.receivers.decoder import Decoder, open_decoder
from onboard import Config, Epoch, EpochBlock
from onboard.gps_time import GpsTime

_LARGEST_BATCH = 1 << 16  # bytes, so that rows keep coming while a backlog is worked off
_BATCH_WAIT_S = 0.1  # then an empty batch is given
_DROP_WARNING_S = 10.0  # between warnings of dropped bytes


@dataclass(frozen=True)
class Batch:
    """The epochs that have come since the last; one, unless the caller has fallen behind."""

    block: EpochBlock
    arrivals_s: list[float]  # of each one's last byte, by time.monotonic


class Receiver:
    """Iterates over the epochs of the receiver at `port`, until `stop`. Use it in a `with`.

    `ephemerides` holds what the satellites send, and the products among `files`. It keeps only each
    satellite's latest set, so give each epoch to the filter as it comes. `date` is a time within
    three days of the first epoch, for a stream that does not tell its week. `corrections` is a
    file, a port or a caster's address, from which RTCM's state-space messages are read.
    """

    def __init__(
        self,
        port: str,
        files: Iterable[str | Path] = (),
        config: Config | None = None,
        *,
        baud: int | None = None,
        configure: bool = True,
        record: str | Path | None = None,
        date: GpsTime | None = None,
        corrections: str | Path | None = None,
        corrections_baud: int = CORRECTIONS_BAUD,
    ) -> None:
        self.port, self.config = port, config or Config()
        self.auxiliary = AuxiliaryFiles(
            sort_by_kind(files), self.config, (), receives_ephemerides=True, date=date
        )
        self.auxiliary.check_attitudes(port)
        self.companions = self.auxiliary  # its released name
        self.products = self.auxiliary.products
        self.ephemerides = self.products.ephemerides
        assert self.products.received is not None
        self._received = self.products.received
        self.decoder: Decoder | None = None  # until the protocol is known
        self._date, self._is_closed = date, False
        self.received_bytes = 0
        self._backlog, self._warnings = Backlog(), deque[str](maxlen=100)
        self._told_of_drops, self._next_drop_warning_s = 0, 0.0
        self.corrections = self.interleaver = None
        self._decoder_warnings = set[str]()  # that have been logged
        with ExitStack() as stack:
            if corrections is not None:
                source = open_corrections(corrections, corrections_baud, self._warnings.append)
                stack.callback(source.close)
                self.corrections, self.interleaver = source, Interleaver(source.due)
            self.recorder = Recorder(Path(record), self._warnings.append) if record else None
            if self.recorder:
                stack.callback(self.recorder.close)
            self.connection = Connection(
                port, baud, configure, self._deliver, self._warnings.append
            )
            self.connection.start()
            stack.callback(self._deliver_the_rest)
            stack.callback(self.connection.join)
            stack.callback(self.stop)
            self._stack = stack.pop_all()

    @property
    def dropped_bytes(self) -> int:
        """Those that came while the caller was too far behind. A recording still has them."""
        return self._backlog.dropped_bytes

    @property
    def other_systems(self) -> Counter[str]:
        """The satellite-epochs of constellations that the filter does not use, by RINEX letter."""
        return self.decoder.other_systems if self.decoder else Counter()

    @property
    def why_timeless(self) -> str | None:
        """If epochs have been skipped for want of the time."""
        return (
            self.decoder.why_timeless() if self.decoder and self.decoder.timeless_epochs else None
        )

    def stop(self) -> None:
        """From any thread, or a signal handler. The iteration ends after what has been read."""
        self.connection.stop.set()

    def close(self) -> None:
        self._stack.close()
        if self.decoder and not self._is_closed:
            self._note(self.decoder.warnings())
        self._is_closed = True
        self._log_warnings()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Epoch]:
        for batch in self.batches():
            yield from batch.block

    def batches(self) -> Iterator[Batch]:
        """Empty ones come while nothing else does, so that the caller can show signs of life."""
        missing, last_batch_s, has_ended = EpochSpan(), 0.0, False
        while not has_ended:
            is_last_poll = not self.connection.is_alive()
            if is_last_poll:
                self._deliver_the_rest()
            chunks = self._take(0.0 if is_last_poll else _BATCH_WAIT_S)
            self._log_warnings()
            has_ended = is_last_poll and not chunks
            block, arrivals_s = self._decode(chunks, has_ended)
            is_overdue = not chunks or time.monotonic() - last_batch_s > _BATCH_WAIT_S
            if arrivals_s or (is_overdue and not has_ended):
                yield Batch(self.auxiliary.with_attitudes(block, missing), arrivals_s)
                self._received.keep_only_the_latest()
                last_batch_s = time.monotonic()
        if self.connection.failure:
            raise self.connection.failure
        self.auxiliary.report(missing)

    def _take(self, wait_s: float) -> list[Chunk]:
        """Until the protocol is known, the bytes stay in the backlog."""
        if self.decoder is None:
            choice = self.connection.choice
            choice.is_made.wait(wait_s)
            if choice.protocol is None:
                return []
            self.decoder = open_decoder(choice.protocol, self._received, self._date)
        return self._backlog.take(_LARGEST_BATCH, wait_s)

    def _decode(self, chunks: list[Chunk], has_ended: bool) -> tuple[EpochBlock, list[float]]:
        """The epochs, and when each arrived."""
        parts = [(EpochBlock.of([]), 0.0)]
        if decoder := self.decoder:
            parts += [
                (one, chunk.arrival_s) for chunk in chunks for one in decoder.read(chunk.data)
            ]
            parts += [(one, time.monotonic()) for one in (decoder.flush() if has_ended else ())]
            self._note(decoder.correction_warnings())
        arrivals_s = [arrival_s for block, arrival_s in parts for _ in range(len(block))]
        return EpochBlock.join([block for block, _ in parts]), arrivals_s

    def _deliver(self, data: bytes) -> None:
        self.received_bytes += len(data)
        self._put(self.interleaver.feed(data, self.connection.choice) if self.interleaver else data)

    def _deliver_the_rest(self) -> None:
        """Once the port's thread has ended."""
        if self.interleaver:
            self._put(self.interleaver.flush())

    def _put(self, data: bytes) -> None:
        """The recording and the decoder get the same bytes, so a replay gives the same rows."""
        if not data:
            return
        chunk = Chunk(data, time.monotonic())
        if self.recorder:
            self.recorder.backlog.put(chunk)
        self._backlog.put(chunk)

    def _note(self, warnings: list[str]) -> None:
        new = [one for one in warnings if one not in self._decoder_warnings]
        self._decoder_warnings.update(new)
        self._warnings.extend(f"{self.port}: {one}" for one in new)

    def _log_warnings(self) -> None:
        """Warnings are logged here, since a terminal can block the thread that writes to it."""
        while self._warnings:
            warn(self._warnings.popleft())
        is_due = time.monotonic() > self._next_drop_warning_s
        if is_due and self.dropped_bytes > self._told_of_drops:
            self._told_of_drops = self.dropped_bytes
            self._next_drop_warning_s = time.monotonic() + _DROP_WARNING_S
            dropped = counted(self._told_of_drops, "byte")
            warn(f"the filter or its output cannot keep up: {dropped} dropped so far", self.port)

"""Several observation files as one stream of epochs, in time order and each epoch once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hil.errors import counted, silenced, warn
from hil.formats.readers.observation_header import ObservationHeader
from hil.formats.readers.observations import read_observation_tables
from hil.formats.readers.receiver_log import NoMeasurementsError, protocol_of, read_receiver_log
from hil.formats.readers.signals import SignalPicker
from hil.formats.text.compression import Progress
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.epoch import EpochBlock
from onboard.gps_time import GpsTime, describe

if TYPE_CHECKING:
    from hil.receivers.decoder import Decoder

# The latest epochs of each file wait here, so that one that is out of order by fewer places can
# still take its turn, and one that is misdated into the future does not end the file.
REORDER_EPOCHS = 512
# Two converters may round one time tag differently.
SAME_EPOCH_NS = 100_000


@dataclass
class _Source:
    path: Path
    blocks: Generator[EpochBlock, None, None]
    first_ns: int
    settled_ns: int  # all of this file's epochs before this time have been read
    waiting: EpochBlock | None = None
    latest_ns: int = -1
    misplaced: int = 0


class ObservationLog:
    """The epochs of RINEX files and receivers' logs, given in any order, in constant memory."""

    def __init__(
        self,
        paths: Sequence[Path],
        strength_unit: str = "auto",
        receiver_logs: Sequence[Path] = (),
        received: ReceivedEphemerides | None = None,
        observable: str | None = None,
        systems: str | None = None,
        date: GpsTime | None = None,
    ) -> None:
        self._systems, self._date = systems, date
        self.paths = [*paths, *receiver_logs]
        self.protocols = {path: protocol_of(path) for path in receiver_logs}
        self._received = received or ReceivedEphemerides()
        self._strength_unit, self._observable = strength_unit, observable
        self._bytes_read = dict.fromkeys(self.paths, 0)
        self._markers: dict[str, Path] = {}
        self._readers: dict[Path, Decoder | SignalPicker] = {}
        self.header: ObservationHeader | None = None  # of the RINEX that was read last

    @property
    def other_systems(self) -> Counter[str]:
        """The observations of constellations that are not read, by their letter."""
        return sum((one.other_systems for one in self._readers.values()), Counter[str]())

    @property
    def fraction_read(self) -> float:
        total = sum(path.stat().st_size for path in self._bytes_read)
        return sum(self._bytes_read.values()) / max(total, 1)

    @property
    def brings_ephemerides(self) -> bool:
        return bool(self.protocols)

    def progress_of(self, path: Path) -> Progress:
        """For its reader to tell how many of its bytes are read."""
        return partial(self._bytes_read.__setitem__, path)

    def blocks(self) -> Generator[EpochBlock, None, None]:
        with ExitStack() as stack:
            sources, empty = [], list[NoMeasurementsError]()
            for path in self.paths:
                try:
                    sources.append(self._open(path, stack))
                except NoMeasurementsError as error:
                    empty.append(error)
            if not sources and empty:
                raise empty[0]
            for unused in empty:
                warn(f"skipped {unused}")
            yield from _Merger(sources).blocks()

    def _open(self, path: Path, stack: ExitStack) -> _Source:
        blocks = stack.enter_context(closing(self._read(path, self.progress_of(path))))
        # With one file there is no order to find. Others stay closed until their turn comes.
        first_ns = self._first_time_ns(path) if len(self.paths) > 1 else 0
        return _Source(path, blocks, first_ns, settled_ns=first_ns)

    def _first_time_ns(self, path: Path) -> int:
        # Whatever is wrong with the file is said when it is read in earnest.
        with silenced(), closing(self._read(path, None)) as blocks:
            return int(next(blocks).times_ns.min())

    def _read(self, path: Path, progress: Progress | None) -> Generator[EpochBlock, None, None]:
        if protocol := self.protocols.get(path):
            from hil.receivers.decoder import open_decoder

            decoder = self._readers[path] = open_decoder(protocol, self._received, self._date)
            yield from read_receiver_log(path, protocol, decoder, progress)
            return
        picker = SignalPicker(path, self._strength_unit, self._observable, self._systems)
        self._readers[path] = picker
        with closing(read_observation_tables(path, progress)) as tables:
            for index, table in enumerate(tables):
                if index == 0 and table.header.marker and progress:
                    self._check_marker(table.header.marker, path)
                block, self.header = picker.pick(table), table.header
                yield block

    def _check_marker(self, marker: str, path: Path) -> None:
        if self._markers and marker not in self._markers:
            other, other_path = next(iter(self._markers.items()))
            warn(f"this is {marker!r} but {other_path} is {other!r}; both are taken as one", path)
        self._markers.setdefault(marker, path)


class _Merger:
    def __init__(self, sources: list[_Source]) -> None:
        self._all = sorted(sources, key=lambda source: source.first_ns)
        self._unfinished = list(self._all)
        self._released_ns = -SAME_EPOCH_NS
        self._repeated = 0
        self._late = 0
        self._first_skipped: tuple[Path, int] | None = None

    def blocks(self) -> Iterator[EpochBlock]:
        while self._unfinished:
            self._advance(min(self._unfinished, key=lambda source: source.settled_ns))
            limit_ns = min((source.settled_ns for source in self._unfinished), default=2**63 - 1)
            if (block := self._release(limit_ns)) is not None:
                yield block
        self._report()

    def _advance(self, source: _Source) -> None:
        block = next(source.blocks, None)
        if block is None:
            self._unfinished = [other for other in self._unfinished if other is not source]
            return
        times_ns = block.times_ns
        source.misplaced += int((np.diff(times_ns, prepend=source.latest_ns) < 0).sum())
        source.latest_ns = int(times_ns[-1])
        source.waiting = EpochBlock.join([source.waiting, block]) if source.waiting else block
        if len(source.waiting) > REORDER_EPOCHS:
            source.settled_ns = int(np.sort(source.waiting.times_ns)[-REORDER_EPOCHS])

    def _release(self, limit_ns: int) -> EpochBlock | None:
        parts, paths = [], []
        for source in self._all:
            if source.waiting and (due := source.waiting.times_ns < limit_ns).any():
                parts.append(source.waiting.take(np.flatnonzero(due)))
                paths += [source.path] * len(parts[-1])
                source.waiting = source.waiting.take(np.flatnonzero(~due))
        if not parts:
            return None
        block = EpochBlock.join(parts)
        order = np.argsort(block.times_ns, kind="stable")
        times_ns = block.times_ns[order]
        late = times_ns < self._released_ns + SAME_EPOCH_NS
        repeated = (np.diff(times_ns, prepend=-SAME_EPOCH_NS) < SAME_EPOCH_NS) & ~late
        self._late += int(late.sum())
        self._repeated += int(repeated.sum())
        if self._first_skipped is None and (skipped := np.flatnonzero(late | repeated)).size:
            self._first_skipped = paths[order[skipped[0]]], int(times_ns[skipped[0]])
        self._released_ns = max(self._released_ns, int(times_ns[-1]))
        return block.take(order[~late & ~repeated]) if not late.all() else None

    def _report(self) -> None:
        for source in self._all:
            if source.misplaced:
                times = counted(source.misplaced, "time")
                warn(f"the epochs are out of order: time steps back {times}", source.path)
        if self._first_skipped:
            path, time_ns = self._first_skipped
            causes = [
                f"{counted(count, 'epoch')} {cause}"
                for count, cause in (
                    (self._repeated, "repeated or in overlapping files"),
                    (self._late, f"repeated or out of order by over {REORDER_EPOCHS} places"),
                )
                if count
            ]
            warn(f"skipped {' and '.join(causes)}, the first at {describe(time_ns)}", path)

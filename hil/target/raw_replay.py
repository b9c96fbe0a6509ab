"""Replays a receiver's log on a target that decodes it, as flight software would."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing

from hil.errors import InputError, counted, warn
from hil.formats.readers.receiver_log import log_chunks
from hil.inputs.accounts import Accounts
from hil.inputs.recording import Recording
from hil.receivers.interleaved import Line
from hil.target.core import Target
from onboard import SolutionBlock
from onboard.solution import Fate


class RawReplay:
    """In place of a `Replay`. The target gets nothing but the settings and the log's bytes."""

    def __init__(self, recording: Recording, target: Target) -> None:
        self._recording, self._target, self._fates = recording, target, Counter[Fate]()
        self._path, *others = (path for paths in recording.files.values() for path in paths)
        if others or self._path not in recording.log.protocols:
            raise InputError("--raw takes one u-blox or NovAtel log, and no other file", self._path)

    def noise(self) -> None:
        """It stays on the target."""

    def accounts(self) -> Accounts:
        return Accounts(self._fates, Counter())

    def solutions(self) -> Generator[SolutionBlock, None, None]:
        target, path, has_solved = self._target, self._path, False
        target.start(self._recording.config)
        with closing(log_chunks(path, self._recording.log.progress_of(path))) as chunks:
            for block in (one for chunk in self._watched(chunks) for one in target.receive(chunk)):
                self._fates.update(block.fates)
                has_solved |= bool(block.solved.any())
                yield block
        if not target.steps:
            raise InputError("the target found no epoch; it decodes UBX and NovAtel's binary", path)
        if not has_solved:
            raise InputError("no solution on the target; without --raw, the cause is named", path)
        if target.refused:
            warn(f"the target refused {counted(target.refused, 'epoch')} as out of order", path)
        yield SolutionBlock.of_events(target.flush())

    def _watched(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        has_corrections = False
        for chunk in chunks:
            has_corrections |= Line.SYNC in chunk
            yield chunk
        if has_corrections:
            warn("the target does not decode the recorded corrections; leave out --raw", self._path)

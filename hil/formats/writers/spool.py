"""Holds solutions on disk for formats whose header must know how the orbit ends."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from onboard.solution import SOLUTION, SolutionBlock

_BATCH = 4096
_MILLISECOND_NS = 1_000_000


class Spool:
    def __init__(self) -> None:
        import tempfile

        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (closed by drain)
        self.count = self.first_ns = self.last_ns = 0
        self._intervals_ms = Counter[int]()

    def add(self, block: SolutionBlock) -> None:
        if not len(block):
            return
        self._file.write(block.records.tobytes())
        times_ns = block.times_ns
        if not self.count:
            self.first_ns = self.last_ns = int(times_ns[0])
        intervals_ns = np.diff(times_ns, prepend=self.last_ns) + _MILLISECOND_NS // 2
        self._intervals_ms.update((intervals_ns // _MILLISECOND_NS).tolist())
        self.count, self.last_ns = self.count + len(block), int(times_ns[-1])

    def usual_step_ns(self) -> int:
        """The median interval, to a millisecond; 0 if there is none."""
        steps_ms = sorted(step for step in self._intervals_ms if step > 0)
        if not steps_ms:
            return 0
        counts = np.cumsum([self._intervals_ms[step] for step in steps_ms])
        return steps_ms[int(np.searchsorted(counts, counts[-1] / 2))] * _MILLISECOND_NS

    def drain(self) -> Iterator[SolutionBlock]:
        with self._file:
            self._file.seek(0)
            while batch := self._file.read(_BATCH * SOLUTION.itemsize):
                yield SolutionBlock(np.frombuffer(batch, SOLUTION))

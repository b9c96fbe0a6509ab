"""Bytes on their way from the reading thread, which never waits, to one that may."""

from collections import deque
from threading import Condition
from typing import NamedTuple

# Twenty minutes of 32 satellites at 20 Hz.
MOST_BYTES = 32 << 20
# What Python needs to hold a chunk, however short.
_CHUNK_COST = 160


class Chunk(NamedTuple):
    data: bytes
    arrival_s: float  # by time.monotonic


class Backlog:
    """When it is full, what comes is dropped and counted."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self.most_bytes = most_bytes
        self.dropped_bytes = 0
        self._chunks = deque[Chunk]()
        self._held = 0
        self._changed = Condition()

    def put(self, chunk: Chunk) -> None:
        with self._changed:
            if self._held >= self.most_bytes:
                self.dropped_bytes += len(chunk.data)
                return
            self._chunks.append(chunk)
            self._held += len(chunk.data) + _CHUNK_COST
            self._changed.notify()

    def take(self, most_bytes: int, wait_s: float) -> list[Chunk]:
        taken = list[Chunk]()
        with self._changed:
            self._changed.wait_for(lambda: self._chunks, wait_s)
            while self._chunks and most_bytes > 0:
                taken.append(self._chunks.popleft())
                most_bytes -= len(taken[-1].data)
                self._held -= len(taken[-1].data) + _CHUNK_COST
        return taken

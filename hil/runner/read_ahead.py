"""Lets a log be unpacked and parsed while the core, which frees the interpreter, is at work."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import TypeVar

from onboard.ephemerides.received import ReceivedEphemerides

Item = TypeVar("Item")


def read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """The same items, each made in a thread while the one before it is in use. None ends them."""
    context = copy_context()
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(context.run, lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = worker.submit(context.run, lambda: next(items, None))
            yield item


def decode_ahead(
    items: Iterator[Item], received: ReceivedEphemerides
) -> Generator[Item, None, None]:
    """The same for a log that brings ephemerides, which must not change while they are in use."""
    with (
        received.holding_back() as changes,
        closing(read_ahead((item, _taken(changes)) for item in items)) as pairs,
    ):
        for item, due in pairs:
            for change in due:
                change()
            yield item
        for change in changes:
            change()


def _taken(changes: list[Item]) -> list[Item]:
    """Empties the list, so that it does not grow with the log."""
    due = changes.copy()
    changes.clear()
    return due

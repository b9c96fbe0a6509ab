"""Spreads calls over this machine's cores, or over the workers of a Dask scheduler."""

import logging
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import parent_process
from threading import Thread
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from hil.errors import InputError, log, warn

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECTING_S, _WAITING_FOR_A_WORKER_S = 10, 60
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more
_messages = ContextVar[list[str] | None]("messages", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, executor: Executor, losses: tuple[type[BaseException], ...]) -> None:
        self._executor, self._losses = executor, losses

    def each(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        """Each item's index and result, as they finish. Their warnings are logged here."""
        futures = {
            self._executor.submit(_call, function, item): index for index, item in enumerate(items)
        }
        try:
            for future in as_completed(futures):
                result, messages = future.result()
                for message in messages:
                    warn(message)
                yield futures.pop(future), result
        except self._losses as error:
            cause = f"the workers are lost ({type(error).__name__}), perhaps for lack of memory"
            raise InputError(cause) from None
        finally:
            for future in futures:
                future.cancel()

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        progress: Callable[[float], None] = lambda share: None,
    ) -> list[Result]:
        results: dict[int, Result] = {}
        for index, result in self.each(function, items):
            results[index] = result
            progress(len(results) / len(items))
        return [results[index] for index in range(len(items))]


@contextmanager
def open_workers(scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is None:
        count = min(cores(), _MOST_ON_WINDOWS) if os.name == "nt" else cores()
        with ProcessPoolExecutor(count, initializer=_follow_the_parent) as pool:
            yield Workers(pool, (BrokenProcessPool,))
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in the checkout: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers there: {error}", scheduler) from None
    with client:
        try:
            client.wait_for_workers(1, _WAITING_FOR_A_WORKER_S)
        except TimeoutError:
            raise InputError("the scheduler has no workers", scheduler) from None
        yield Workers(client.get_executor(pure=False), (distributed.KilledWorker, CancelledError))


def _follow_the_parent() -> None:
    """Leaves Ctrl-C to the parent process, and ends this worker when the parent ends."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _divert(record: logging.LogRecord) -> bool:
    """Collects a call's warnings by context, since a Dask worker may run calls in threads."""
    if (messages := _messages.get()) is not None:
        messages.append(record.getMessage())
    return messages is None


def _call(function: Callable[[Any], Result], item: Any) -> tuple[Result, list[str]]:
    log.addFilter(_divert)
    token = _messages.set(messages := list[str]())
    try:
        # One thread, so that the sums, and with them the results, are the same on every machine.
        with threadpool_limits(1):
            return function(item), messages
    finally:
        _messages.reset(token)

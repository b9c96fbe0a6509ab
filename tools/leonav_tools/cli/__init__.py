"""The `leonav` command. Each subcommand has a module, imported only when it runs."""

import gc
import importlib
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from leonav_tools.cli import failures
from leonav_tools.cli.arguments import parse_arguments

__all__ = ["main"]

# These run until they are stopped, so their warnings cannot wait for the end.
_LASTING_COMMANDS = ("live", "serve")
# So long may the core wait for the thread that reads ahead. Python's own turn is ten times that.
_THREAD_TURN_S = 0.0005


def main(arguments: Sequence[str] | None = None) -> int:
    failures.prepare_streams()
    # The matrices are small: threads would only cost their start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        options = parse_arguments(sys.argv[1:] if arguments is None else arguments)
        with _clean_termination():
            if arguments is None:  # the process is ours
                _import_for_good(options.command)
                sys.setswitchinterval(_THREAD_TURN_S)
            return _run(options)
    except (ModuleNotFoundError, MemoryError, OSError) as error:
        return failures.fail(failures.explain(error))
    except KeyboardInterrupt:
        print("leonav: interrupted; no output file was replaced", file=sys.stderr)
        return failures.SIGNALLED + signal.SIGINT


def _module(command: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{command.replace('-', '_')}")


def _import_for_good(command: str) -> None:
    """Modules never become garbage, so the collector need not walk them, now or at the exit."""
    gc.disable()
    try:
        _module(command)
        gc.freeze()
    finally:
        gc.enable()


def _run(options: Namespace) -> int:
    from hil.errors import InputError
    from leonav_tools.cli.console import say_warning
    from leonav_tools.cli.file_lists import expand_file_lists

    command = _module(options.command)
    skipped: list[str] = []
    try:
        skipped = expand_file_lists(options)
        while skipped and options.command in _LASTING_COMMANDS:
            say_warning(skipped.pop(0))
        status: int = command.run(options)
    except InputError as error:
        # The skipped file may be the cause of the error.
        return failures.fail(f"{error} ({skipped[0]})" if skipped else str(error))
    for message in skipped:
        say_warning(message)
    return status


@contextmanager
def _clean_termination() -> Iterator[None]:
    """Lets SIGTERM unwind as Ctrl-C does, so that no half-written file stays behind.

    SIGINT is taken back too: a shell script starts its background commands with it ignored.
    """
    terminate = signal.signal(
        signal.SIGTERM, lambda number, _: sys.exit(failures.SIGNALLED + number)
    )
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, terminate)
        signal.signal(signal.SIGINT, interrupt)

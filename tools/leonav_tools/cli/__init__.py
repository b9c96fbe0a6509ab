"""The `leonav` command. Each subcommand has a module, imported only when it runs."""

import importlib
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from leonav_tools.cli.arguments import parse_arguments

__all__ = ["main"]

_FAILED = 1
SIGNALLED = 128


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse_arguments(sys.argv[1:] if arguments is None else arguments)
    # The matrices are small: threads would only cost their start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from hil.problems import InputError
    from leonav_tools.cli.console import say_error, warnings_at_once
    from leonav_tools.cli.file_lists import expand_file_lists

    command = importlib.import_module(f"{__name__}.{options.command.replace('-', '_')}")
    try:
        with _clean_termination():
            with warnings_at_once():
                expand_file_lists(options)
            status: int = command.run(options)
            sys.stdout.flush()
            return status
    except InputError as error:
        say_error(error)
    except BrokenPipeError:  # as in `leonav replay ... | head`
        _abandon_stdout()
    except OSError as error:
        say_error(InputError(f"{error.filename or 'output'}: {error.strerror}"))
        _abandon_stdout()
    except KeyboardInterrupt:
        print("leonav: interrupted; no output file was replaced", file=sys.stderr)
        return SIGNALLED + signal.SIGINT
    return _FAILED


def _abandon_stdout() -> None:
    """Or Python would try it again on the way out, and print a second error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _clean_termination() -> Iterator[None]:
    """Lets SIGTERM unwind as Ctrl-C does, so that no half-written file stays behind.

    SIGINT is taken back too: a shell script starts its background commands with it ignored.
    """
    terminate = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(SIGNALLED + number))
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, terminate)
        signal.signal(signal.SIGINT, interrupt)

"""Standard error: warnings, errors and the progress bar."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hil.problems import InputError, log


def say(text: str) -> None:
    print(text, file=sys.stderr)


def say_error(error: InputError) -> None:
    say(f"leonav: error: {error}")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def warnings_on_success() -> Iterator[list[str]]:
    """Prints the warnings once the work is done, so that a failure is one line on its own."""
    collector = _Collector()
    log.addHandler(collector)
    try:
        yield collector.messages
    finally:
        log.removeHandler(collector)
    for message in collector.messages:
        say(f"leonav: warning: {message}")


@contextmanager
def progress_bar(title: str, wanted: bool = True) -> Iterator[Callable[[float, str], None]]:
    """Gives a function of the fraction done and a remark. Off a terminal it does nothing."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda fraction, remark: None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[remark]}"))
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(title, total=1.0, remark="")
        yield lambda fraction, remark: progress.update(task, completed=fraction, remark=remark)

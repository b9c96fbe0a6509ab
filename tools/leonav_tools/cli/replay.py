"""`leonav replay`: a recorded log in, an orbit and its events out."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from hil import InputError, Recording
from hil.errors import counted
from hil.formats.readers.kinds import Kind
from hil.formats.writers.output_file import refuse_overwriting
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.observation_log import ObservationLog
from hil.runner.pacing import paced
from hil.runner.read_ahead import read_ahead
from hil.runner.replay import Replay
from leonav_tools.cli.arguments.fixes import fix_hints
from leonav_tools.cli.console import progress_bar, say, stopping_on_signals, warnings_on_success
from leonav_tools.cli.filter_options import backend_summary, filter_config, open_backend
from leonav_tools.cli.results import Results
from onboard import Config, SolutionBlock
from onboard.navigator import Backend

if TYPE_CHECKING:
    from hil.runner.fix_replay import FixReplay
    from hil.target.raw_replay import RawReplay


def run(options: Namespace) -> int:
    refuse_overwriting([options.out, options.events], [*options.files, options.config])
    with warnings_on_success(), ExitStack() as stack:
        config = filter_config(options)
        results = Results(options, stack, as_made=bool(options.speed))
        # Rows that scroll past show the progress themselves.
        show = stack.enter_context(progress_bar("replay", options.out or not sys.stdout.isatty()))
        replay, backend, progress = _open_replay(options, config, stack)
        blocks: Iterator[SolutionBlock] = stack.enter_context(closing(replay.solutions()))
        if options.speed:
            blocks = paced(blocks, options.speed, stack.enter_context(stopping_on_signals()))
        elif backend == "c":  # the core goes on while its rows are written
            blocks = stack.enter_context(closing(read_ahead(blocks)))
        for block in blocks:
            results.add(block)
            show(progress.fraction_read, counted(results.summary.epochs, "epoch"))
        results.finish()
        results.summary.add_accounts(replay.accounts())
        results.summary.add_noise(replay.noise(), config)
    say(f"{results.summary}{backend_summary(backend)}")
    return 0


def _open_replay(
    options: Namespace, config: Config, stack: ExitStack
) -> "tuple[Replay | RawReplay | FixReplay, Backend, ObservationLog | FixReplay]":
    """The last of the three knows how much has been read."""
    if fix_replay := _fix_replay(options, config):
        return fix_replay, "c", fix_replay
    recording = Recording(options.files, config, date=options.date)
    backend = open_backend(options, stack)
    replay = _raw_replay(recording, backend) if options.raw else Replay(recording, backend)
    return replay, backend, recording.log


def _fix_replay(options: Namespace, config: Config) -> "FixReplay | None":
    """Beside RINEX observations there are no fixes, so their readers need not be loaded."""
    if Kind.OBSERVATIONS in sort_by_kind(options.files):
        return None
    from hil.inputs.fixes import holds_fixes
    from hil.runner.fix_replay import FixReplay

    if not holds_fixes(options.files, hints := fix_hints(options)):
        return None
    if options.mode == "kinematic" or options.target or options.backend != "c" or options.raw:
        cause = "--mode kinematic, --backend, --target and --raw need raw measurements"
        raise InputError(f"the files hold only position fixes; {cause}")
    return FixReplay(options.files, config, hints)


def _raw_replay(recording: Recording, backend: Backend) -> "RawReplay":
    from hil.target import Target
    from hil.target.raw_replay import RawReplay

    if not isinstance(backend, Target):
        raise InputError("--raw needs --target; without it, the same decoders run here")
    return RawReplay(recording, backend)

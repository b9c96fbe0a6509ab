"""`leonav live`: a connected receiver in, an orbit and its events out as they are made."""

import sys
import time
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from hil import InputError
from hil.errors import counted
from hil.formats.writers.output_file import refuse_overwriting
from hil.link import Receiver
from hil.link.navigation import Navigation
from leonav_tools.cli.console import say, stopping_on_signals, warnings_at_once
from leonav_tools.cli.filter_options import backend_summary, filter_config, open_backend
from leonav_tools.cli.link_health import Latencies, link_errors
from leonav_tools.cli.results import Results
from onboard import SolutionBlock


def run(options: Namespace) -> int:
    outputs = [options.out, options.events, options.record]
    corrections = Path(options.corrections) if options.corrections else None
    refuse_overwriting(outputs, [*options.files, options.config, corrections])
    latencies = Latencies()
    with warnings_at_once(), ExitStack() as stack:
        is_stopped = stack.enter_context(stopping_on_signals())
        panel = None
        if sys.stderr.isatty():
            from leonav_tools.cli.panel import Panel

            panel = stack.enter_context(Panel(latencies))
        results = Results(options, stack, as_made=True)
        backend = open_backend(options, stack)
        receiver = stack.enter_context(
            Receiver(
                options.port,
                options.files,
                filter_config(options),
                baud=options.baud,
                configure=not options.no_configure,
                record=options.record,
                date=options.date,
                corrections=options.corrections,
                corrections_baud=options.corrections_baud,
            )
        )
        navigation = Navigation(receiver, backend, options.epochs)
        for batch, solutions in navigation:
            results.add(solutions)
            latencies.add(time.monotonic() - arrival_s for arrival_s in batch.arrivals_s)
            if panel:
                panel.show(receiver, batch.block, solutions)
            if is_stopped():
                receiver.stop()
        receiver.close()
        results.add(SolutionBlock.of_events(navigation.finish()))
        results.finish()
        results.summary.add_accounts(navigation.accounts())
        results.summary.add_noise(navigation.noise(), receiver.config)

    say(f"{results.summary}{backend_summary(backend)}")
    say(f"{link_errors(receiver)}\nlatency: {latencies}")
    if receiver.recorder and receiver.recorder.lost_bytes:
        lost = counted(receiver.recorder.lost_bytes, "byte")
        raise InputError(f"the recording lacks {lost} that could not be written", options.record)
    return 0

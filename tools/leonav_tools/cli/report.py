"""`leonav report`: an orbit, and whatever else there is of its flight, as one HTML page."""

from argparse import Namespace
from functools import partial

from hil import Recording, read_orbit
from hil.formats.writers.output_file import refuse_overwriting, replacing
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.fixes import holds_fixes, identify_with
from leonav_tools.analysis.time_offset import warn_of_time_offset
from leonav_tools.cli.arguments.fixes import fix_hints
from leonav_tools.cli.console import progress_bar, say, warnings_on_success
from leonav_tools.cli.filter_options import filter_config
from leonav_tools.pod.fixes.fit import fit_fixes
from leonav_tools.pod.fixes.inputs import load_fixes
from leonav_tools.pod.fixes.settings import FixSettings
from leonav_tools.report.inputs import ORBIT_COLUMNS, gather_report_data
from leonav_tools.report.page import render_report
from leonav_tools.report.tracking import Tracking, track
from onboard import Config


def run(options: Namespace) -> int:
    inputs = [options.orbit, *options.files, options.reference, options.events, options.config]
    refuse_overwriting([options.out], inputs)
    with warnings_on_success(), replacing(options.out) as output:
        config, replay, fit = filter_config(options), None, None
        orbit = read_orbit(options.orbit, options.satellite, ORBIT_COLUMNS)
        reference = None
        if options.reference:
            reference = read_orbit(options.reference, options.satellite, around_ns=orbit.times_ns)
            warn_of_time_offset(orbit, reference)
        if holds_fixes(options.files, hints := fix_hints(options)):
            by_kind = sort_by_kind(options.files, identify_with(hints))
            with progress_bar("report") as show:
                fit = fit_fixes(
                    *load_fixes(by_kind, FixSettings(config=config), hints), progress=show
                )
        elif options.files:
            replay = partial(_track, options, config)
        data = gather_report_data(
            orbit,
            reference,
            options.events,
            replay,
            options.files,
            options.skip,
            config.alert_limit_m,
            fit,
        )
        output.write(render_report(data, options.title))
    say(f"The report is in {options.out}")
    return 0


def _track(options: Namespace, config: Config) -> Tracking:
    recording = Recording(options.files, config, date=options.date)
    with progress_bar("report") as show:
        return track(recording, lambda _: show(recording.log.fraction_read, ""))

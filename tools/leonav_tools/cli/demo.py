"""`leonav demo`: a simulated Luojia-1A through the filter, its report, and its next day."""

from argparse import Namespace

from hil import Recording, load_config, read_orbit
from hil.formats.writers.events import write_events
from hil.formats.writers.orbit_csv import CsvWriter
from hil.formats.writers.output_file import replacing
from hil.simulator import load_scenario, simulate
from hil.simulator.folder import refuse_foreign_files
from leonav_tools.cli.compare import as_table
from leonav_tools.cli.console import print_result, progress_bar, say, warnings_on_success
from leonav_tools.cli.demo_day import DAY_NAMES, show_day
from leonav_tools.cli.simulate import describe
from leonav_tools.report.inputs import ORBIT_COLUMNS, gather_report_data
from leonav_tools.report.page import render_report
from leonav_tools.report.tracking import track
from onboard import SolutionBlock

_DURATION_S = 3 * 3600  # nearly two orbits, which takes seconds
_NAMES = ("orbit.csv", "events.jsonl", "report.html")


def run(options: Namespace) -> int:
    orbit_path, events_path, report_path = (options.out / name for name in _NAMES)
    refuse_foreign_files(options.out, (*_NAMES, *DAY_NAMES))
    with warnings_on_success():
        say(
            "Simulating three hours of Luojia-1A: 645 km high, sun-pointing, GPS and BeiDou at 1 Hz"
        )
        with progress_bar("simulate") as show:
            scenario = load_scenario("luojia-1a", {"duration_s": _DURATION_S})
            files = simulate(scenario, options.out, lambda fraction: show(fraction, ""))
        say(f"Filtering {describe(files)}")
        recording = Recording(files.inputs, load_config(files.config))
        with (
            progress_bar("replay") as show,
            replacing(orbit_path) as orbit,
            replacing(events_path) as events,
        ):
            writer = CsvWriter(orbit)

            def take(solutions: SolutionBlock) -> None:
                writer.write(solutions)
                write_events(events, solutions.events)
                show(recording.log.fraction_read, "")

            tracking = track(recording, take)

        solved = read_orbit(orbit_path, columns=ORBIT_COLUMNS)
        data = gather_report_data(
            solved, read_orbit(files.truth), events_path, lambda: tracking, files.inputs
        )
        with replacing(report_path) as report:
            report.write(render_report(data, "Luojia-1A"))
        say("Predicting tomorrow from half a day of its position fixes")
        day = show_day(scenario, options.out)
    assert data.comparison is not None
    print_result(f"\nErrors against the simulated truth: {as_table(data.comparison)}\n")
    print_result(f"{day}\n")
    print_result(f"Open the report: {report_path.resolve().as_uri()}")
    return 0

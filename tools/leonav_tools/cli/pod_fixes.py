"""`leonav pod` on position fixes."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from hil import Orbit
from hil.errors import InputError, as_input_error
from hil.formats.readers.orbit_columns import orbit_columns
from hil.formats.writers.output_file import Output
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.fixes import identify_with
from leonav_tools.analysis.comparison import compare
from leonav_tools.cli.arguments.fixes import fix_hints
from leonav_tools.cli.console import progress_bar
from leonav_tools.cli.fit_options import fit_settings, warn_of_unused
from leonav_tools.delivery import Delivery
from leonav_tools.pod.fixes.fit import fit_fixes
from leonav_tools.pod.fixes.inputs import load_fixes
from leonav_tools.pod.fixes.orbit_rows import orbit_rows
from leonav_tools.pod.fixes.summary import as_text, facts, warn_of_faults
from leonav_tools.pod.summary import reference_facts, reference_text

_FOR_OBSERVATIONS = (
    "observable",
    "fix",
    "spacing",
    "sigma",
    "estimate_antenna",
    "estimate_pattern",
    "antenna_type",
    "antenna_azimuth",
)


def fit_and_write(
    options: Namespace, delivery: Delivery, reference: Orbit | None, page: Output | None
) -> tuple[dict[str, Any], str]:
    """Returns the summary, as data and as text."""
    if options.mode == "kinematic":
        raise InputError("fixes are a kinematic orbit already; leave out --mode kinematic")
    if options.write_pattern:
        raise InputError("fixes do not show the antenna's pattern; leave out --write-pattern")
    names = _FOR_OBSERVATIONS + ("stochastic",) * (options.stochastic != "accelerations")
    warn_of_unused(options, names, "fixes")
    with as_input_error(ValueError):
        settings = replace(fit_settings(options), gravity_degree=options.degree)
        if options.interval is not None:
            settings = replace(settings, interval_s=options.interval)
    hints = fix_hints(options)
    fixes, settings = load_fixes(sort_by_kind(options.files, identify_with(hints)), settings, hints)
    with progress_bar("pod") as show:
        fit = fit_fixes(fixes, settings, progress=show)
    warn_of_faults(fit)
    rows = orbit_rows(fit)
    delivery.write(rows)
    found = facts(fit)
    text, orbit = as_text(found), Orbit.of(rows, options.out)
    if reference:
        found["reference"] = reference_facts(compare(orbit, reference))
        text += f"\n{reference_text(found['reference'])}"
    if page:
        from leonav_tools.report.inputs import ORBIT_COLUMNS, gather_report_data
        from leonav_tools.report.page import render_report

        own = orbit_columns(rows)
        columns = {name: own[name] for name in ORBIT_COLUMNS if name.startswith("sigma")}
        orbit = replace(orbit, columns=columns)
        data = gather_report_data(orbit, reference, files=options.files, fit=fit)
        # The first source is the orbit's file, which is not written yet.
        page.write(render_report(replace(data, sources=data.sources[1:])))
        page.flush()
    return found, text

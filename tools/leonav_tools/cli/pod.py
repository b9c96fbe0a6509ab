"""`leonav pod`: a whole log and precise products in, the best orbit out."""

from argparse import Namespace
from contextlib import ExitStack
from typing import Any

from hil import Orbit, read_orbit
from hil.errors import InputError, as_input_error
from hil.formats.writers.antex import write_receiver_antenna
from hil.formats.writers.output_file import Output, refuse_overwriting, replacing
from hil.inputs.fixes import holds_fixes
from leonav_tools.analysis.comparison import compare
from leonav_tools.cli.arguments.fixes import fix_hints
from leonav_tools.cli.console import print_json, progress_bar, say, warnings_on_success
from leonav_tools.cli.filter_options import filter_config
from leonav_tools.cli.fit_options import warn_of_unused
from leonav_tools.cli.output_options import output_options
from leonav_tools.delivery import Delivery
from leonav_tools.pod import PodResult, PodSettings, determine_orbit
from leonav_tools.pod.summary import as_text, facts, pattern_remarks
from onboard import Config

_FOR_FIXES = ("f107", "f107_mean", "ap", "drag_area", "drag_sigma")
_NO_PATTERN = (
    "--write-pattern needs a pattern to be estimated: from the phases of a receiver in orbit, "
    "without --mode kinematic or --no-estimate-pattern"
)


def run(options: Namespace) -> int:
    inputs = [*options.files, options.config, options.reference]
    refuse_overwriting([options.out, options.report, options.write_pattern], inputs)
    with warnings_on_success(), ExitStack() as stack:
        # Whatever can fail quickly is checked before the long computation.
        config, settings = filter_config(options), _settings(options)
        reference = read_orbit(options.reference) if options.reference else None
        output = stack.enter_context(replacing(options.out))
        delivery = Delivery(output, options.out, output_options(options))
        page = stack.enter_context(replacing(options.report)) if options.report else None
        if holds_fixes(options.files, fix_hints(options)):
            from leonav_tools.cli.pod_fixes import fit_and_write

            found, text = fit_and_write(options, delivery, reference, page)
        else:
            antex = (
                stack.enter_context(replacing(path)) if (path := options.write_pattern) else None
            )
            result = _fit_observations(options, config, settings, antex)
            found = _deliver(options, result, delivery, reference, page)
            text = as_text(found)
        fit = delivery.finish()
    if options.json:
        print_json(found)
    say(text)
    if fit:
        say(str(fit))
    return 0


def _fit_observations(
    options: Namespace, config: Config, settings: PodSettings, antex: Output | None
) -> PodResult:
    warn_of_unused(options, _FOR_FIXES, "observations")
    if antex and (settings.mode == "kinematic" or not settings.estimate_pattern):
        raise InputError(_NO_PATTERN)
    with progress_bar("pod") as show:
        result = determine_orbit(options.files, config, settings, show)
    if antex:
        if not result.pattern or result.pattern.estimate_rms_m is None:
            raise InputError(_NO_PATTERN)
        pattern = result.pattern
        write_receiver_antenna(antex, pattern.antenna_type, pattern.bands, pattern_remarks(result))
        antex.flush()
    return result


def _deliver(
    options: Namespace,
    result: PodResult,
    delivery: Delivery,
    reference: Orbit | None,
    page: Output | None,
) -> dict[str, Any]:
    delivery.write(result.orbit)
    comparison = compare(Orbit.of(result.orbit, options.out), reference) if reference else None
    if page:
        from leonav_tools.report.pod_report import render_pod_report

        sources = [("Inputs", path) for path in options.files]
        sources += [("Reference", options.reference)] if reference else []
        page.write(render_pod_report(result, comparison, options.out.name, sources))
        page.flush()
    return facts(result, comparison)


def _settings(options: Namespace) -> PodSettings:
    with as_input_error(ValueError):
        return PodSettings(
            mode=options.mode,
            observable=options.observable,
            interval_s=options.interval,
            stochastic=options.stochastic,
            spacing_s=options.spacing,
            sigma=options.sigma,
            gravity_degree=options.degree,
            estimate_antenna=options.estimate_antenna,
            fix=options.fix,
            date=options.date,
            estimate_pattern=options.estimate_pattern is not False,
            antenna_type=options.antenna_type,
            antenna_azimuth_deg=options.antenna_azimuth or 0.0,
        )

"""`leonav sisre`: the range errors of some products against final ones, as a configuration."""

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from math import hypot
from pathlib import Path

from hil import InputError, load_config
from hil.errors import as_input_error, warn
from hil.formats.config_files import changed_settings, to_toml
from hil.formats.readers.kinds import Kind
from hil.formats.writers.output_file import refuse_overwriting, replacing
from hil.inputs.file_lists import name_the_unused, sort_by_kind
from hil.inputs.products import PRODUCT_KINDS, Products, load_products
from leonav_tools.analysis.range_errors import RangeErrors, measure_range_errors, tested_source
from leonav_tools.cli.console import print_result, warnings_on_success
from onboard import ConfigError, GpsTime
from onboard.ephemerides.provider import BROADCAST, CORRECTED, PRECISE
from onboard.satellites import SYSTEM_NAMES

_SOURCES = {BROADCAST: "broadcast", CORRECTED: "corrected", PRECISE: "precise"}


def run(options: Namespace) -> int:
    refuse_overwriting([options.out], [*options.files, *options.reference, options.config])
    with warnings_on_success():
        tested, final = _load(options.files, options.reference, options.date)
        results = measure_range_errors(tested, final, 1e3 * options.altitude)
        if not results:
            spans = "; ".join(
                map(str, [*tested.corrections, *tested.coverage, *final.coverage][:6])
            )
            raise InputError(f"the products share too few satellites and times: {spans}")
        if not all(one.has_antennas for one in results.values()):
            warn(
                "some satellites have no antenna offset, so their constant errors are left out and "
                "the overbound is too small; add an ANTEX file for that day"
            )
        if tested_source(tested) == CORRECTED and not final.bias_files:
            warn("the reference has no code biases, so constant errors are too large; add them")
        table = _table(results, options.altitude)
        if options.out:
            _write_config(options, _SOURCES[tested_source(tested)], results, table)
    found = {SYSTEM_NAMES[system]: asdict(one) for system, one in results.items()}
    print_result(json.dumps(found, indent=2) if options.json else "\n".join(table))
    return 0


def _load(
    files: Sequence[Path], reference: Sequence[Path], date: GpsTime | None
) -> tuple[Products, Products]:
    """An antenna model serves both, wherever it is given."""
    own, others = sort_by_kind(files), sort_by_kind(reference)
    antennas = [*own.pop(Kind.ANTEX, []), *others.pop(Kind.ANTEX, [])]
    tested = load_products({**own, Kind.ANTEX: antennas * (Kind.SP3 in own)}, False, True, date)
    name_the_unused(tested.without_logs(own), PRODUCT_KINDS)
    if not tested.coverage:
        raise InputError("no file gives orbits to test; give a navigation or an SP3 file", files[0])
    name_the_unused(others, PRODUCT_KINDS)
    others[Kind.ANTEX] = antennas * (Kind.SP3 in others)
    # Corrections are judged on one frequency, for which final products may lack the group delays.
    is_corrected = tested_source(tested) == CORRECTED
    final = load_products(
        others, False, not is_corrected, None, tested.broadcast if is_corrected else None
    )
    if not final.precise:
        raise InputError("the reference needs final orbits in an SP3 file", reference[0])
    return tested, final


def _table(results: dict[str, RangeErrors], altitude_km: float) -> list[str]:
    lines = [
        f"Signal-in-space range errors at {altitude_km:g} km, in metres",
        f"{'':38}{'RMS':^28}{'average case':^21}{'worst case':^21}".rstrip(),
        f"{'':8}{'satellites':>11}{'samples':>9}{'screened':>10}"
        + "".join(f"{name:>7}" for name in ("radial", "along", "cross", "clock"))
        + f"{'RMS':>7}{'sigma':>7}{'bias':>7}" * 2,
    ]
    for system, one in results.items():
        sizes_m = [one.rms_m[name] for name in ("radial", "along", "cross", "clock")]
        for case, bound in one.overbounds.items():
            sizes_m += [one.rms_m[case], bound.sigma_m, bound.bias_m]
        counts = f"{one.satellites:11}{one.samples:9,}{one.screened:10,}"
        lines.append(f"{SYSTEM_NAMES[system]:8}{counts}" + "".join(f" {m:6.3f}" for m in sizes_m))
    return lines + [
        f"{SYSTEM_NAMES[system]} also has constant errors of {one.constant_m:.3f}, which count as "
        f"code biases; with them its RMS is {hypot(one.constant_m, one.rms_m['average']):.3f}"
        for system, one in results.items()
        if one.constant_m
    ]


def _write_config(
    options: Namespace, source: str, results: dict[str, RangeErrors], table: list[str]
) -> None:
    """The filter has one overbound for each source, so the poorest constellation's is taken."""
    bounds = [one.overbounds[options.case] for one in results.values()]
    settings = {
        f"{source}_overbound_sigma_m": round(max(one.sigma_m for one in bounds) + 5e-4, 3),
        f"{source}_overbound_bias_m": round(max(one.bias_m for one in bounds) + 5e-4, 3),
    }
    with as_input_error(ConfigError, "the errors are too large for an overbound: "):
        config = load_config(options.config, options.preset).updated(settings)
    with replacing(options.out) as output:
        comments = "".join(f"# {line}\n" for line in [*table, f"The {options.case} case:"])
        output.write(comments + to_toml(settings | changed_settings(config)))

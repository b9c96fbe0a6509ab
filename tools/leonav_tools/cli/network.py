"""`leonav network`: many receivers' logs in, the GNSS satellites' orbits and clocks out."""

import json
import re
from argparse import Namespace
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path

from hil.errors import InputError, as_input_error, warn
from hil.formats.readers.kinds import SIMULATED_MARK, is_simulated
from hil.formats.text.line_reader import read_head
from hil.formats.writers import sp3
from hil.formats.writers.clocks import write_clocks
from hil.formats.writers.output_file import (
    Output,
    make_folder,
    refuse_overwriting,
    replace_together,
    replacing,
)
from leonav_tools.analysis.constellations import compare_constellations, nodes_of, read_reference
from leonav_tools.cli.console import print_json, progress_bar, say, warnings_on_success
from leonav_tools.network import NetworkResult, NetworkSettings, determine_orbits
from leonav_tools.network.summary import as_text, facts
from leonav_tools.report.network_report import render_network_report
from onboard import GpsTime
from onboard.satellites import satellite_name

_FILES = ("orbits.sp3", "clocks.clk", "summary.json", "report.html")
_LEO_MARK = "A low orbiter of leonav network"


def run(options: Namespace) -> int:
    paths = [options.out / name for name in _FILES]
    refuse_overwriting(
        [*paths, *options.out.glob("leos/*.sp3")], [*options.files, options.reference]
    )
    with warnings_on_success(), ExitStack() as stack:
        # Whatever can fail quickly is checked before the long computation.
        settings = _settings(options)
        reference = read_reference(options.reference) if options.reference else None
        make_folder(options.out)
        outputs = [stack.enter_context(replacing(path)) for path in paths]
        with progress_bar("network") as show:
            result = determine_orbits(options.files, settings, options.scheduler, show)
        comparison = None
        if reference:
            orbits = nodes_of(result.numbers, result.times_ns, result.positions_m)
            try:
                comparison = compare_constellations(orbits, reference, options.reference)
            except InputError as error:  # no reason to lose the orbits
                warn(str(error))
        found = facts(result, comparison)
        remark = SIMULATED_MARK if any(map(is_simulated, options.files)) else "From leonav network"
        _write_products(result, outputs[0], outputs[1], remark)
        outputs[2].write(json.dumps(found, indent=2) + "\n")
        sources = [("Inputs", path) for path in options.files]
        sources += [("Reference", options.reference)] if comparison else []
        outputs[3].write(render_network_report(result, comparison, sources))
        for output in outputs:
            output.flush()
        leos = _leo_files(result, options.out / "leos", remark)
        replace_together(leos)
    _remove_earlier_leos(options.out / "leos", leos)
    if options.json:
        print_json(found)
    say(as_text(found))
    return 0


def _settings(options: Namespace) -> NetworkSettings:
    try:
        start = GpsTime.from_iso(options.start) if options.start else None
    except ValueError:
        raise InputError(
            f"--start: {options.start!r} is not a time such as 2016-02-13T00:00:00"
        ) from None
    with as_input_error(ValueError):
        return NetworkSettings(
            systems=options.systems,
            interval_s=options.interval,
            start=start,
            hours=options.hours,
            mask_deg=options.mask,
            leo_antenna_offset_m=options.antenna_offset or (0, 0, 0),
            leo_sigma_m_s2=options.sigma,
            fix=options.fix,
        )


def _write_products(result: NetworkResult, orbits: Output, clocks: Output, remark: str) -> None:
    names, clocks_m = list(map(satellite_name, result.numbers)), result.clocks_m.T
    remarks = [remark, "Centres of mass; clocks of the ionosphere-free codes"]
    orbits.write(
        sp3.whole_file(result.times_ns, names, result.positions_m.swapaxes(0, 1), clocks_m, remarks)
    )
    write_clocks(clocks, names, [(result.times_ns, clocks_m)], remark)


def _leo_files(result: NetworkResult, folder: Path, remark: str) -> dict[Path, str]:
    texts = {}
    for receiver in result.receivers:
        if receiver.orbit and len(receiver.orbit[0]):
            (times_ns, states), name = receiver.orbit, re.sub(r"[^\w-]", "_", receiver.name)
            texts[folder / f"{name}.sp3"] = sp3.one_orbit(times_ns, states, [remark, _LEO_MARK])
    return texts


def _remove_earlier_leos(folder: Path, kept: Collection[Path]) -> None:
    """They would pass for this run's. Files from elsewhere stay."""
    for path in set(folder.glob("*.sp3")) - set(kept):
        with suppress(InputError, OSError):
            if _LEO_MARK.encode() in read_head(path):
                path.unlink()

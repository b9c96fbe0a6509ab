"""The commands that fit orbits to whole logs."""

import argparse
from pathlib import Path
from typing import Any

from leonav_tools.cli.arguments import values
from leonav_tools.cli.arguments.fixes import fix_options
from leonav_tools.cli.arguments.outputs import add_output_options
from leonav_tools.cli.arguments.predicting import drag_options
from leonav_tools.cli.arguments.shared import new_command


def pod(commands: Any) -> None:
    parser = new_command(
        commands,
        "pod",
        "fit the best orbit to a whole log, with integer ambiguities",
        "flight.rnx orbits.sp3 clocks.clk igs20.atx osb.bia --out orbit.sp3 --report pod.html",
    )
    parser.files(
        "observations and precise products, or fixes; and any ERP, ICGEM or ocean tide file"
    )
    parser.option("--out ORBIT", values.orbit_path, ".sp3, .csv, .oem, .tle or .omm", required=True)
    parser.option("--report REPORT.html", Path, "write a report too")
    parser.option("--reference FILE", Path, "an orbit to measure the result against")
    parser.flag("--json", "print the summary as JSON")
    parser.add_argument(
        "--fix",
        action=argparse.BooleanOptionalAction,
        help="fix ambiguities to integers (default: if there are phase biases)",
    )
    parser.choice("--mode", ["dynamic", "kinematic"], "kinematic has no orbit model")
    parser.optional_choice(
        "--observable",
        ["iono-free", "graphic", "code"],
        "(default: the first of these that the log allows)",
    )
    parser.option(
        "--interval SECONDS",
        values.seconds,
        "between the epochs used (default: 30, or 10 for graphic)",
    )
    model = parser.group("the orbit model")
    model.choice(
        "--stochastic", ["accelerations", "pulses"], "what takes up the forces that it lacks"
    )
    model.option("--spacing SECONDS", values.seconds, "of those (default: 360, or 900)")
    model.option("--sigma VALUE", float, "of those, in m/s² or m/s (default: estimated)")
    model.option("--degree N", values.count, "of gravity", default=120)
    spacecraft = parser.group("the spacecraft")
    spacecraft.antenna_option()
    spacecraft.add_argument(
        "--estimate-antenna",
        action=argparse.BooleanOptionalAction,
        help="freely, or not at all (default: freely if no offset is given, else within 5 cm)",
    )
    spacecraft.add_argument(
        "--estimate-pattern",
        action=argparse.BooleanOptionalAction,
        help="the antenna's, on top of any that an ANTEX file gives (default: yes)",
    )
    spacecraft.option("--write-pattern FILE.atx", Path, "keep that pattern for later runs")
    spacecraft.option("--antenna-type NAME", str, "in ANTEX (default: the RINEX header's)")
    spacecraft.option(
        "--antenna-azimuth DEGREES", float, "of ANTEX's north, from the body's x (default: 0)"
    )
    spacecraft.config_options()
    fix_options(parser)
    drag_options(parser, "drag, for position fixes")
    parser.date_option()
    add_output_options(parser)


def network(commands: Any) -> None:
    summary = "determine GNSS orbits from stations and low orbiters"
    parser = new_command(
        commands, "network", summary, "*.crx.gz yesterday.sp3 igs20.atx igs.snx --out orbits"
    )
    parser.files(
        "observations, orbits to start from, ANTEX, SINEX, and any BLQ, ERP, ICGEM or ocean tides",
    )
    parser.folder_options()
    parser.option("--reference FILE.sp3", Path, "orbits to measure the result against")
    parser.option(
        "--systems LETTERS",
        str.upper,
        "of GPS, Galileo, BeiDou and GLONASS",
        default="GECR",
    )
    parser.option("--start TIME", str, "of the arc, such as 2016-02-13T00:00:00, in GPS time")
    parser.option("--hours N", float, "of the arc, from 4 to 72 (default: all)")
    parser.option("--interval SECONDS", values.count, "between the epochs used", default=300)
    parser.option("--mask DEGREES", float, "of the stations", default=7.0)
    parser.add_argument(
        "--fix",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="fix the stations' double-difference ambiguities to integers (default: yes)",
    )
    leos = parser.group("the low orbiters")
    leos.antenna_option()
    leos.option("--sigma VALUE", float, "of their accelerations, in m/s²", default=5e-9)

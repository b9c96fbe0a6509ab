"""The commands that run the filter, or prepare it."""

from pathlib import Path
from typing import Any

from leonav_tools.cli.arguments import values
from leonav_tools.cli.arguments.fixes import fix_options
from leonav_tools.cli.arguments.outputs import add_output_options
from leonav_tools.cli.arguments.shared import Arguments, new_command


def replay(commands: Any) -> None:
    parser = new_command(
        commands,
        "replay",
        "run a recorded log through the filter",
        "flight.rnx brdc.nav --antenna-offset 0.45,0,0 --out orbit.csv",
    )
    parser.files("observations and products, or position fixes; in any order, packed or not")
    parser.option("--speed FACTOR", values.speed, "give each row at its time; 1 is real time")
    parser.flag("--raw", "with --target: send it the receiver's own bytes, to decode them itself")
    _add_run_options(parser)
    fix_options(parser)


def live(commands: Any) -> None:
    summary = "run a connected receiver through the filter"
    parser = new_command(
        commands, "live", summary, "/dev/ttyACM0 --record bench.ubx --out orbit.csv"
    )
    parser.add_argument(
        "port", metavar="PORT", help="a device, socket://HOST:PORT or rfc2217://HOST:PORT"
    )
    parser.optional_files("products, to use beside the receiver's own ephemerides")
    parser.option("--baud N", values.count, "(default: it is found)")
    parser.option("--record FILE", Path, "keep every byte received")
    parser.option("--epochs N", values.count, "stop after so many epochs")
    parser.flag("--no-configure", "send nothing to the receiver")
    parser.option(
        "--corrections SOURCE",
        str,
        "RTCM or IGS state-space corrections: a file, a port, or ntrip://HOST:PORT/MOUNT, whose "
        "password is in NTRIP_PASSWORD or ~/.netrc",
    )
    parser.option("--corrections-baud N", values.count, "of that port", default=115200)
    _add_run_options(parser)


def calibrate(commands: Any) -> None:
    parser = new_command(
        commands,
        "calibrate",
        "find a receiver's code noise, multipath and smoothing",
        "flight.rnx flight.nav --out receiver.toml",
    )
    parser.files("observations; with ephemerides, multipath and smoothing are found too")
    parser.option("--out CONFIG.toml", Path, "the configuration to write", required=True)
    parser.date_option()
    parser.config_options()


def export_core(commands: Any) -> None:
    summary = "write the C core, with an example, for flight software"
    parser = new_command(commands, "export-core", summary, "core --config spacecraft.toml")
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if need be")
    parser.flag("--force", "replace files that differ")
    parser.filter_options("they become the initialiser in include/leonav_settings.h")


def _add_run_options(parser: Arguments) -> None:
    parser.option(
        "--out ORBIT",
        values.orbit_path,
        "a .csv, .sp3, .oem, .tle, .omm or .tlm file (default: CSV on standard output)",
    )
    parser.option("--events FILE.jsonl", Path, "write slips, jumps and exclusions here")
    parser.date_option()
    add_output_options(parser)
    options = parser.filter_options()
    where = options.at_most_one()
    where.choice("--backend", ["c", "filterpy"], "what does the algebra")
    where.option(
        "--target PORT",
        str,
        "run the core on the processor there: a device, or socket://HOST:PORT",
    )
    options.option("--target-baud N", values.count, "of that port", default=115200)

"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leonav_tools.cli import ground_arguments, values
from leonav_tools.cli.shared_arguments import (
    add_antenna_option,
    add_config_options,
    add_files,
    new_command,
)


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="leonav", description="Orbits for small satellites from a single-frequency receiver."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add_command in (
        _demo,
        _replay,
        _live,
        _compare,
        _report,
        _inspect,
        _calibrate,
        _sisre,
        _simulate,
        _serve,
        _export_core,
        ground_arguments.pod,
        ground_arguments.network,
        ground_arguments.laser,
        ground_arguments.campaign,
    ):
        add_command(commands)
    words = _join_negative_offset(arguments)
    if words and words[0] in commands.choices:
        # Only a subcommand's own parser lets files stand both before and after options.
        namespace = argparse.Namespace(command=words[0])
        return commands.choices[words[0]].parse_intermixed_args(words[1:], namespace)
    return parser.parse_args(words)


def _demo(commands: Any) -> None:
    summary = "fly a simulated Luojia-1A through the filter, and write its report"
    parser = new_command(commands, "demo", summary, "--out demo")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="for its files (default: demo)",
    )


def _replay(commands: Any) -> None:
    parser = new_command(
        commands,
        "replay",
        "run a recorded log through the filter",
        "flight.rnx brdc.nav --antenna-offset 0.45,0,0 --out orbit.csv",
    )
    add_files(parser, "observations and products, in any order, compressed or not")
    parser.add_argument(
        "--speed",
        type=values.speed,
        metavar="FACTOR",
        help="give each row at its time; 1 is real time",
    )
    _add_run_options(parser)


def _live(commands: Any) -> None:
    summary = "run a connected u-blox receiver through the filter"
    parser = new_command(
        commands, "live", summary, "/dev/ttyACM0 --record bench.ubx --out orbit.csv"
    )
    parser.add_argument(
        "port", metavar="PORT", help="a device, socket://HOST:PORT or rfc2217://HOST:PORT"
    )
    _add_optional_files(parser, "products, to use beside the receiver's own ephemerides")
    parser.add_argument("--baud", type=values.count, metavar="N", help="(default: it is found)")
    parser.add_argument("--record", type=Path, metavar="FILE.ubx", help="keep every byte received")
    parser.add_argument(
        "--epochs", type=values.count, metavar="N", help="stop after so many epochs"
    )
    parser.add_argument("--no-configure", action="store_true", help="send nothing to the receiver")
    _add_run_options(parser)


def _serve(commands: Any) -> None:
    summary = "play a log or a scenario as a virtual u-blox receiver"
    parser = new_command(commands, "serve", summary, "iss-orbit --link gnss --speed 10")
    parser.add_argument(
        "source", metavar="LOG_OR_SCENARIO", help="a UBX log, a RINEX log, or as for simulate"
    )
    _add_optional_files(parser, "a RINEX log's navigation file, and further logs")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--link", type=Path, metavar="PATH", help="a name for the pseudo-terminal")
    where.add_argument(
        "--tcp",
        type=values.endpoint,
        metavar="[HOST:]PORT",
        help="listen there instead (default host: 127.0.0.1)",
    )
    parser.add_argument(
        "--speed",
        type=values.speed,
        default=1.0,
        metavar="FACTOR",
        help="times real time, or inf (default: 1)",
    )
    parser.add_argument("--duration", type=values.seconds, metavar="SECONDS", help="of a scenario")
    parser.add_argument(
        "--seed", type=values.seed, metavar="N", help="of a scenario, and of --corrupt"
    )
    parser.add_argument(
        "--model", choices=["f9", "m8"], default="f9", help="whose commands it knows (default: f9)"
    )
    parser.add_argument(
        "--needs-setup", action="store_true", help="send NMEA alone until asked for raw data"
    )
    troubles = parser.add_argument_group("troubles", "times are seconds of the log, from its start")
    troubles.add_argument(
        "--baud",
        type=values.standard_baud,
        metavar="N",
        help="a terminal set to another rate gets noise",
    )
    troubles.add_argument(
        "--corrupt",
        type=values.share,
        default=0.0,
        metavar="SHARE",
        help="change this share of the bytes",
    )
    for name, meaning in (("--stall", "pause in mid-frame"), ("--disconnect", "pull the cable")):
        troubles.add_argument(
            name,
            type=values.spell,
            action="append",
            default=[],
            metavar="AT,FOR",
            help=f"{meaning}; may be repeated",
        )


def _compare(commands: Any) -> None:
    parser = new_command(
        commands,
        "compare",
        "measure an orbit, or a constellation's, against a reference",
        "orbit.csv reference.sp3 --skip 1800",
    )
    parser.add_argument("orbit", type=Path, metavar="ORBIT", help="CSV, SP3 or OEM")
    parser.add_argument("reference", type=Path, metavar="REFERENCE", help="CSV, SP3 or OEM")
    _add_judging_options(parser)
    parser.add_argument(
        "--helmert",
        action="store_true",
        help="for a constellation: take out a common shift, turn and scale",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def _report(commands: Any) -> None:
    parser = new_command(
        commands,
        "report",
        "show an orbit and its flight on one HTML page",
        "orbit.csv flight.rnx brdc.nav --reference reference.sp3 --out report.html",
    )
    parser.add_argument("orbit", type=Path, metavar="ORBIT", help="CSV, SP3 or OEM")
    _add_optional_files(
        parser, "the observations and products, for arcs, sky plot, noise and residuals"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="REPORT.html", help="the page")
    parser.add_argument(
        "--reference", type=Path, metavar="FILE", help="an orbit to measure against"
    )
    parser.add_argument("--events", type=Path, metavar="FILE.jsonl", help="as replay wrote them")
    parser.add_argument("--title", metavar="TEXT", help="the heading (default: ORBIT's name)")
    _add_judging_options(parser)
    _add_filter_options(parser, "with FILE the filter runs again: give what replay was given")


def _simulate(commands: Any) -> None:
    summary = "write the observations, products and truth of a simulated flight"
    parser = new_command(commands, "simulate", summary, "luojia-1a --out flight")
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a TOML file, or one of luojia-1a, cubesat-tumbling, iss-orbit, solar-storm, "
        "sentinel-6a, duty-cycle, fault-storm, beidou-network and leo-augmented",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="made if need be")
    parser.add_argument("--seed", type=values.seed, metavar="N", help="instead of the scenario's")
    parser.add_argument("--duration", type=values.seconds, metavar="SECONDS", help="likewise")


def _inspect(commands: Any) -> None:
    parser = new_command(commands, "inspect", "say what files hold", "flight.rnx orbits.sp3.gz")
    add_files(parser, "any files that leonav reads")
    parser.add_argument("--json", action="store_true", help="print a JSON list instead of text")


def _calibrate(commands: Any) -> None:
    parser = new_command(
        commands,
        "calibrate",
        "fit a receiver's code noise against C/N0",
        "flight.rnx --out receiver.toml",
    )
    add_files(parser, "observations; no products are needed")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="CONFIG.toml", help="the configuration to write"
    )
    add_config_options(parser)


def _sisre(commands: Any) -> None:
    parser = new_command(
        commands,
        "sisre",
        "measure and overbound the range errors of GNSS products",
        "brdc.nav --reference final.sp3 final.clk igs20.atx --out overbounds.toml",
    )
    add_files(parser, "the broadcast or real-time products")
    parser.add_argument(
        "--reference",
        nargs="+",
        type=Path,
        required=True,
        metavar="FILE",
        help="final products, and their antenna model",
    )
    parser.add_argument(
        "--out", type=Path, metavar="CONFIG.toml", help="the configuration to write"
    )
    parser.add_argument(
        "--altitude",
        type=values.altitude,
        default=500.0,
        metavar="KM",
        help="of the receiver (default: 500)",
    )
    parser.add_argument(
        "--case",
        choices=["average", "worst"],
        default="average",
        help="which projection is written (default: average)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_config_options(parser)


def _export_core(commands: Any) -> None:
    summary = "write the C core, with an example, for flight software"
    parser = new_command(commands, "export-core", summary, "core --config spacecraft.toml")
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if need be")
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    _add_filter_options(parser, "they become the initialiser in include/leonav_settings.h")


def _add_optional_files(parser: argparse.ArgumentParser, description: str) -> None:
    parser.add_argument("files", nargs="*", default=[], type=Path, metavar="FILE", help=description)


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=values.orbit_path,
        metavar="ORBIT",
        help="a .csv, .sp3 or .oem file (default: CSV on standard output)",
    )
    parser.add_argument(
        "--events", type=Path, metavar="FILE.jsonl", help="write slips, jumps and exclusions here"
    )
    options = _add_filter_options(parser, None)
    where = options.add_mutually_exclusive_group()
    where.add_argument(
        "--backend",
        choices=["c", "filterpy"],
        default="c",
        help="what does the algebra (default: c)",
    )
    where.add_argument(
        "--target",
        metavar="PORT",
        help="run the core on the processor there: a device, or socket://HOST:PORT",
    )
    options.add_argument(
        "--target-baud", type=values.count, default=115200, metavar="N", help="(default: 115200)"
    )


def _add_judging_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--skip",
        type=values.seconds,
        default=0.0,
        metavar="SECONDS",
        help="leave out the orbit's start",
    )
    parser.add_argument("--satellite", metavar="NAME", help="which one, in an SP3 file of several")


def _add_filter_options(parser: argparse.ArgumentParser, description: str | None) -> Any:
    options = parser.add_argument_group("filter options", description)
    options.add_argument(
        "--mode",
        choices=["kinematic", "dynamic"],
        help="dynamic adds an orbit model (default: kinematic)",
    )
    options.add_argument(
        "--observable",
        choices=["graphic", "iono-free", "code"],
        help="iono-free needs two frequencies (default: graphic)",
    )
    add_antenna_option(options)
    add_config_options(options)
    return options


def _join_negative_offset(arguments: Sequence[str]) -> list[str]:
    """argparse would take `-0.45,0,0` for an option."""
    words: list[str] = []
    for word in arguments:
        if words and words[-1] == "--antenna-offset" and "," in word:
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"leonav {version('leonav')}")
        parser.exit()

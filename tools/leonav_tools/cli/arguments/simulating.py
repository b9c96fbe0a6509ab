"""The commands that stand in for a flight or a receiver."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from leonav_tools.cli.arguments import values
from leonav_tools.cli.arguments.shared import new_command


class _Models:
    """Looked up only when `serve` needs them, since the registry takes numpy to import."""

    def __iter__(self) -> Iterator[str]:
        from hil.virtual.models import MODELS

        return iter(MODELS)


def demo(commands: Any) -> None:
    summary = "fly a simulated satellite, and write its report"
    parser = new_command(commands, "demo", summary, "--out demo")
    parser.option("--out DIR", Path, "for its files", default=Path("demo"))


def simulate(commands: Any) -> None:
    summary = "write the observations, products and truth of a simulated flight"
    parser = new_command(commands, "simulate", summary, "luojia-1a --out flight")
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a TOML file, or one of luojia-1a, cubesat-tumbling, cubesat-solar-maximum, "
        "iss-orbit, solar-storm, sentinel-6a, duty-cycle, fault-storm, "
        "beidou-network and leo-augmented",
    )
    parser.option("--out DIR", Path, "made if need be", required=True)
    parser.option("--seed N", values.seed, "instead of the scenario's")
    parser.option("--duration SECONDS", values.seconds, "likewise")


def serve(commands: Any) -> None:
    summary = "play a log or a scenario as a virtual receiver"
    parser = new_command(commands, "serve", summary, "iss-orbit --link gnss --speed 10")
    parser.add_argument(
        "source",
        metavar="LOG_OR_SCENARIO",
        help="a receiver's log, a RINEX log, or as for simulate",
    )
    parser.optional_files("a RINEX log's navigation file, and further logs")
    where = parser.at_most_one()
    where.option("--link PATH", Path, "a name for the pseudo-terminal")
    where.option(
        "--tcp [HOST:]PORT",
        values.endpoint,
        "listen there instead (default host: 127.0.0.1)",
    )
    parser.option("--speed FACTOR", values.speed, "times real time, or inf", default=1.0)
    parser.option("--duration SECONDS", values.seconds, "of a scenario")
    parser.option("--seed N", values.seed, "of a scenario, and of --corrupt")
    model = parser.add_argument("--model", metavar="MODEL", default="f9")
    model.choices = _Models()  # afterwards, since adding an argument may read its choices
    model.help = "one of %(choices)s (default: f9, or the maker of a receiver's log)"
    parser.flag("--needs-setup", "start as from the factory: raw data only when asked")
    faults = parser.group("link faults", "times are seconds of the log, from its start")
    faults.option("--baud N", values.standard_baud, "a terminal set to another rate gets noise")
    faults.flag("--overrun", "drop the messages that do not fit into that rate")
    faults.option("--corrupt SHARE", values.share, "change this share of the bytes", default=0.0)
    for name, meaning in (("--stall", "pause in mid-frame"), ("--disconnect", "pull the cable")):
        meaning += "; may be repeated"
        faults.option(f"{name} AT,FOR", values.time_span, meaning, action="append", default=[])


def campaign(commands: Any) -> None:
    summary = "run a scenario over many seeds and a grid of settings"
    parser = new_command(
        commands,
        "campaign",
        summary,
        "luojia-1a --runs 20 --vary filter.mode=kinematic,dynamic --out study",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help="of one flight, as for simulate")
    parser.option("--runs N", values.count, "seeds for each point of the grid", required=True)
    parser.folder_options()
    parser.option(
        "--vary NAME=A,B",
        str,
        "a setting of the scenario, or filter.NAME, and its values; may be repeated",
        action="append",
        default=[],
    )
    parser.option("--duration SECONDS", values.seconds, "instead of the scenario's")
    parser.config_options()

"""The command line's arguments. This imports nothing heavy, so that `--help` is instant."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from leonav_tools.cli.arguments import (
    analysis,
    fetching,
    filtering,
    ground,
    outputs,
    predicting,
    simulating,
)

_GROUPS = {
    "to try it": (simulating.demo,),
    "to find an orbit": (filtering.replay, filtering.live, ground.pod, fetching.fetch),
    "to hand it on": (predicting.predict, outputs.convert),
    "to check data and orbits": (
        analysis.inspect,
        analysis.compare,
        analysis.report,
        analysis.laser,
    ),
    "to prepare a flight": (
        filtering.calibrate,
        simulating.simulate,
        simulating.campaign,
        simulating.serve,
        filtering.export_core,
    ),
    "to study the GNSS satellites": (ground.network, analysis.sisre),
}
_EXAMPLES = """examples:
  leonav demo
  leonav replay flight.rnx brdc.nav --out orbit.csv

Each command has a --help of its own."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Masks control characters, since the message may quote a file's name."""
        super().error("".join(letter if letter.isprintable() else "?" for letter in message))


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="leonav",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        description="Orbits for small satellites from a single-frequency receiver.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog="leonav", help=argparse.SUPPRESS
    )
    adders = [one for group in _GROUPS.values() for one in group]
    # Declaring them all would take longer than a short command runs.
    named = [one for one in adders if [_name(one)] == list(arguments[:1])]
    for add_command in named or adders:
        add_command(commands)
    if not named:
        parser.description = f"{parser.description}\n{_list_by_job(commands.choices)}"
    if not arguments:
        parser.exit(2, parser.format_help())
    words = _join_negative_offset(arguments)
    # Before any other message can quote it.
    if any(re.search(r"(?is)ntrips?:/+[^@]*:.*@", word) for word in words):
        parser.error("a password in an address is refused; set NTRIP_PASSWORD, or use ~/.netrc")
    if words and words[0] in commands.choices:
        # Only a subcommand's own parser lets files stand both before and after options.
        namespace = argparse.Namespace(command=words[0])
        return commands.choices[words[0]].parse_intermixed_args(words[1:], namespace)
    return parser.parse_args(words)


def _name(add_command: Callable[..., None]) -> str:
    return add_command.__name__.replace("_", "-")


def _list_by_job(parsers: Mapping[str, argparse.ArgumentParser]) -> str:
    lines = []
    for job, group in _GROUPS.items():
        summaries = {name: str(parsers[name].description) for name in map(_name, group)}
        lines += ["", f"{job}:"]
        lines += [f"  {name:13}{one[0].lower()}{one[1:-1]}" for name, one in summaries.items()]
    return "\n".join(lines)


def _join_negative_offset(arguments: Sequence[str]) -> list[str]:
    """argparse would take `-0.45,0,0` for an option."""
    words: list[str] = []
    for word in arguments:
        if words and words[-1] in ("--antenna-offset", "--reflector") and "," in word:
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"leonav {version('leonav')}")
        parser.exit()

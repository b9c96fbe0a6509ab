"""The arguments that several commands share, and the ways to declare one."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from leonav_tools.cli.arguments import values


class Arguments:
    """Those of a command's parser, or of one of its groups."""

    def __init__(self, container: Any) -> None:
        self._container, self.add_argument = container, container.add_argument

    def group(self, title: str, description: str | None = None) -> "Arguments":
        return Arguments(self._container.add_argument_group(title, description))

    def at_most_one(self) -> "Arguments":
        return Arguments(self._container.add_mutually_exclusive_group())

    def option(self, usage: str, kind: Callable[[str], object], meaning: str, **more: Any) -> None:
        """`usage` is the option as `--help` shows it, such as `--speed FACTOR`."""
        name, metavar = usage.split()
        default = more.get("default")
        if default and not isinstance(default, tuple):  # zeros are not shown
            meaning += f" (default: {str(default).removesuffix('.0')})"
        self.add_argument(name, type=kind, metavar=metavar, help=meaning, **more)

    def flag(self, name: str, meaning: str) -> None:
        self.add_argument(name, action="store_true", help=meaning)

    def choice(self, name: str, choices: list[str], meaning: str) -> None:
        """The first choice is the default."""
        meaning += f" (default: {choices[0]})"
        self.add_argument(name, choices=choices, default=choices[0], help=meaning)

    def optional_choice(self, name: str, choices: list[str], meaning: str) -> None:
        """Without it, the configuration or the data decide."""
        self.add_argument(name, choices=choices, help=meaning)

    def files(self, meaning: str) -> None:
        self.add_argument("files", nargs="+", type=Path, metavar="FILE", help=meaning)

    def optional_files(self, meaning: str) -> None:
        self.add_argument("files", nargs="*", default=[], type=Path, metavar="FILE", help=meaning)

    def antenna_option(self) -> None:
        meaning = "the antenna from the centre of mass in metres: radial, along-track, cross-track"
        self.option("--antenna-offset R,A,C", values.offset, meaning)

    def date_option(self) -> None:
        meaning = "the day on which an RTCM stream starts, if it does not tell its week"
        self.option("--date YYYY-MM-DD", values.date, meaning)

    def config_options(self) -> None:
        self.option("--preset NAME", str, "a shipped tuning: luojia-1a or real-time-products")
        self.option("--config FILE.toml", Path, "settings, applied after the preset")

    def filter_options(self, description: str | None = None) -> "Arguments":
        group = self.group("filter options", description)
        group.optional_choice(
            "--mode", ["kinematic", "dynamic"], "dynamic adds an orbit model (default: kinematic)"
        )
        group.optional_choice(
            "--observable",
            ["graphic", "iono-free", "code"],
            "iono-free needs two frequencies (default: graphic)",
        )
        group.antenna_option()
        group.config_options()
        return group

    def folder_options(self) -> None:
        self.option("--out DIR", Path, "made if need be", required=True)
        self.option("--scheduler ADDRESS", str, "of a Dask cluster (default: this machine's cores)")
        self.flag("--json", "print the summary as JSON")


def new_command(commands: Any, name: str, summary: str, example: str) -> Arguments:
    parser = commands.add_parser(
        name,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n  leonav {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    return Arguments(parser)

"""What a newcomer meets first: the help, the packages, and the names that are kept for good."""

import importlib
import re
import shlex
import subprocess
import sys

import pytest

from leonav_tools.cli.arguments import parse_arguments
from tests.support.capped import ENVIRONMENT
from tests.support.real_data import ROOT

COMMANDS = """demo replay live predict convert fetch compare report inspect calibrate export-core
    simulate serve campaign pod network laser sisre"""
HEAVY = ("scipy", "plotly", "jinja2", "pydantic", "filterpy", "matplotlib", "distributed", "rich")


def without(packages, *arguments):
    """As if they were not installed."""
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({packages!r}))\n"
        "from leonav_tools.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)


def test_the_help_needs_nothing_but_python_and_lists_every_command():
    result = without(("numpy", "cffi", "firmware_bridge", "hil", *HEAVY), "--help")
    listed = re.findall(r"(?m)^  ([a-z][a-z-]+)  ", result.stdout)
    assert sorted(listed) == sorted(COMMANDS.split())
    assert "\nto find an orbit:\n  replay " in result.stdout


@pytest.mark.parametrize("command", COMMANDS.split())
def test_each_command_s_help_has_an_example_that_it_takes(leonav, command):
    example = leonav(command, "--help").out.partition("example:\n  leonav ")[2]
    assert parse_arguments(shlex.split(example)).command == command


def test_the_command_alone_shows_the_help(leonav):
    result = leonav()
    assert (result.status, "leonav demo" in result.err) == (2, True)


def test_a_replay_of_rinex_loads_no_reader_that_it_does_not_need(log):
    readers = [f"hil.formats.readers.{name}" for name in ("orbit", "fixes", "sinex", "element_set")]
    others = ("hil.receivers", "numpy.ma", "subprocess", "tempfile", "tomllib", *readers)
    result = without(others, "replay", log.observations, log.navigation)
    assert (result.returncode, result.stdout.count("\n")) == (0, 41), result.stderr


def test_a_replay_needs_no_heavy_package(log):
    result = without(HEAVY, "replay", log.observations, log.navigation, "--mode", "dynamic")
    assert (result.returncode, result.stdout.count("\n")) == (0, 41)


@pytest.mark.parametrize(
    ("package", "words", "cure"),
    [
        ("distributed", "campaign iss-orbit --runs 1 --out {} --scheduler x", "'.[cluster]'"),
        ("filterpy", "replay {} --backend filterpy", "pip install filterpy"),
        ("plotly", "demo --out {}", "pip install plotly"),
        ("serial", "live port", "pip install pyserial"),
        ("firmware_bridge._core", "inspect {}", "not compiled"),
    ],
)
def test_a_command_that_lacks_a_package_says_what_to_install(log, package, words, cure):
    result = without((package,), *(word.format(log.folder) for word in words.split()))
    [line] = result.stderr.splitlines()
    assert (result.returncode, cure in line) == (1, True), line


def test_the_public_names_are_those_that_the_manual_lists():
    page = (ROOT / "docs/architecture.md").read_text().partition("The main ones")[0]
    rows = re.findall(r"(?m)^\| `((?:onboard|hil|leonav_tools)[\w.]*)` \| (.*?) \|$", page)
    listed = {package: sorted(re.findall(r"`(\w+)`", names)) for package, names in rows}
    inits = [*ROOT.glob("[foh]*/**/__init__.py"), *ROOT.glob("tools/leonav_tools/**/__init__.py")]
    packages = (
        ".".join(path.parent.relative_to(ROOT).parts).removeprefix("tools.") for path in inits
    )
    public = {
        name: sorted(names)
        for name in packages
        if (names := getattr(importlib.import_module(name), "__all__", None))
    }
    assert public == listed

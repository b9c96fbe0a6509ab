"""The commands on a Python without POSIX's modules and functions, and without fork or UTF-8."""

import gzip
import subprocess
import sys
from pathlib import Path

import hatanaka
import pytest

SUPPORT = Path(__file__).parents[2] / "support"
# These libraries have their own ways for each system, so they are loaded as for this one.
START = f"""
import runpy, sys, warnings, numpy, platformdirs, serial, serial.tools.list_ports
runpy.run_path({str(SUPPORT / "without_posix.py")!r})["take_away"]()
ours = "(hil|onboard|leonav|firmware_bridge)"
warnings.filterwarnings("error", category=EncodingWarning, module=ours)
"""
COMMANDS = """
from leonav_tools.cli import main
for words in sys.argv[1:]:
    if main(words.split()):
        sys.exit(f"failed: {words}")
"""
IMPORTS = """
import importlib, pkgutil
for package in ("firmware_bridge", "onboard", "hil", "leonav_tools", "leonav"):
    for one in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        if not one.name.endswith(("__main__", "build_extension")):
            try:
                importlib.import_module(one.name)
            except ImportError as error:
                print(one.name, error.name)
"""


def python(program, folder, *words, first=""):
    command = [sys.executable, "-X", "warn_default_encoding", "-c", first + START + program, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_every_module_loads_but_that_of_the_pseudo_terminal(tmp_path):
    result = python(IMPORTS, tmp_path, first="import pygnssutils")
    assert (result.returncode, result.stdout) == (0, "hil.virtual.terminal fcntl\n"), result.stderr


def test_a_packed_log_is_replayed_converted_and_compared(log):
    log.write("flight.crx.gz", gzip.compress(hatanaka.rnx2crx(log.observations.read_bytes())))
    result = python(
        COMMANDS,
        log.folder,
        f"inspect flight.crx.gz {log.navigation.name}",
        f"replay flight.crx.gz {log.navigation.name} --mode dynamic --out a.csv --events a.jsonl",
        "convert a.csv --out a.oem --frame gcrf --time-system utc",
        "compare a.csv a.oem",
        "export-core core",
    )
    assert (result.returncode, "40 solved" in result.stderr) == (0, True), result.stderr


def test_serve_names_the_way_without_a_pseudo_terminal(log):
    result = python(COMMANDS, log.folder, f"serve {log.observations.name} {log.navigation.name}")
    assert "no pseudo-terminals; use --tcp PORT" in result.stderr


def test_live_reads_a_virtual_receiver_over_tcp(log):
    serve = f"serve {log.observations.name} {log.navigation.name} --tcp 0 --speed inf"
    command = [sys.executable, "-c", START + COMMANDS, serve]
    with subprocess.Popen(command, cwd=log.folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            result = python(COMMANDS, log.folder, f"live {address} --epochs 30 --record a.ubx")
        finally:
            server.kill()
    assert (result.returncode, result.stdout.count("\n")) == (0, 31), result.stderr


@pytest.mark.long
def test_the_ground_tools_run_and_their_workers_are_spawned(tmp_path):
    files = "flight.rnx flight.nav orbits.sp3 clocks.clk antennas.atx biases.bia"
    scenario = 'duration_s=3600 interval_s=30 receiver.frequencies=2 gnss.products="final"'
    (tmp_path / "short.toml").write_text(scenario.replace(" ", "\n"))
    result = python(
        COMMANDS,
        tmp_path,
        "simulate short.toml --out .",
        f"pod {files} --out pod.csv",
        f"report pod.csv {files} --reference truth.sp3 --out report.html",
        "predict pod.csv --hours 1 --out ahead.tle",
        "campaign short.toml --runs 2 --out campaign",
    )
    assert result.returncode == 0, result.stderr

"""The manual's examples run, and its table of settings is the real one."""

import re
import shlex
import subprocess
import tomllib
from dataclasses import asdict
from typing import get_args

import pytest

from hil.config_files import to_toml
from hil.simulator import Scenario, load_scenario
from hil.simulator.scenario import AnyFault
from onboard import Config
from tests.support.bench import lines_in, serving
from tests.support.files import Log
from tests.support.real_data import ROOT, program

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language, *pages):
    pattern = rf"```{language}\n(.*?)```"
    return [one for page in pages for one in re.findall(pattern, page.read_text(), re.DOTALL)]


@pytest.fixture
def in_folder_with_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Log(tmp_path, 120)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/replay.md",
        "docs/report.md",
        "docs/simulation.md",
        "docs/dynamics.md",
        "docs/embedding.md",
        "docs/pod.md",
        "docs/campaigns.md",
    ],
)
def test_the_commands_run(in_folder_with_log, leonav, page):
    lines = "".join(blocks("sh", ROOT / page)).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("leonav ")]
    assert commands
    assert [leonav(*command).status for command in commands] == [0] * len(commands)


def test_the_bench_s_commands_run(tmp_path, monkeypatch, leonav):
    monkeypatch.chdir(tmp_path)
    [example] = blocks("sh", ROOT / "docs/bench.md")
    serve, live = (shlex.split(line)[1:] for line in example.splitlines())
    with serving(*serve[1:]):
        assert leonav(*live).status == 0
    assert lines_in(tmp_path / "orbit.csv") == 101


def test_the_python_example_runs(in_folder_with_log, capsys):
    [example] = blocks("python", *PAGES)
    exec(example, {})
    assert capsys.readouterr().out.count("graphic") == 120


def test_the_c_example_compiles():
    [example] = blocks("c", *PAGES)
    include = ROOT / "firmware_bridge/core/include"
    command = [
        program("cc"),
        "-std=c99",
        "-Wall",
        "-Werror",
        f"-I{include}",
        "-fsyntax-only",
        "-xc",
        "-",
    ]
    assert subprocess.run(command, input=example, text=True, check=False).returncode == 0


def test_every_setting_is_listed_with_its_default():
    page = ROOT / "docs/configuration.md"
    listed = re.findall(r"(?m)^\| `(\w+)` \| `(.*?)` \|", page.read_text())
    assert sorted(map(" = ".join, listed)) == sorted(to_toml(asdict(Config())).splitlines())
    assert Config().updated(tomllib.loads(*blocks("toml", page))) != Config()


def test_every_setting_of_a_scenario_is_listed_with_its_default(write):
    page = ROOT / "docs/scenarios.md"
    top, *tables, faults = page.read_text().split("\n## ")
    whole, settings = Scenario(), {}
    for table in [top, *tables]:
        name = table.partition("\n")[0]
        section = whole if table is top else getattr(whole, name)
        rows = dict(re.findall(r"(?m)^\| `(\w+)` \| (?:`(.*?)`)?", table))
        assert set(rows) == {
            name for name, value in section if not hasattr(value, "model_dump")
        } - {"faults"}
        defaults = tomllib.loads("".join(f"{key} = {text}\n" for key, text in rows.items() if text))
        settings |= defaults if table is top else {name: defaults}
    assert Scenario.model_validate(settings).model_dump() == whole.model_dump()
    assert [
        name
        for kind in get_args(AnyFault)
        for name in kind.model_fields
        if f"`{name}" not in faults
    ] == []
    assert load_scenario(write(*blocks("toml", page))).faults


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

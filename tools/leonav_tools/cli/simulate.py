"""`leonav simulate`: a scenario in, the files of its flight out."""

import shlex
from argparse import Namespace
from collections import Counter

from hil.problems import counted, printable
from hil.simulator import SimulatedFiles, load_scenario, simulate
from hil.simulator.folder import FILE_NAMES
from hil.simulator.scenario_files import scenario_path
from hil.writers.output_file import refuse_overwriting
from leonav_tools.cli.console import progress_bar, say, warnings_on_success


def run(options: Namespace) -> int:
    refuse_overwriting(
        [options.out / name for name in FILE_NAMES], [scenario_path(options.scenario)]
    )
    changes = {"seed": options.seed, "duration_s": options.duration}
    with warnings_on_success(), progress_bar("simulate") as show:
        given = {name: value for name, value in changes.items() if value is not None}
        scenario = load_scenario(options.scenario, given)
        files = simulate(scenario, options.out, lambda fraction: show(fraction, ""))
    say(f"Simulated {printable(scenario.name)}, seed {scenario.seed}: {describe(files)}")
    orbit = options.out / "orbit.csv"
    replay = ["replay", *files.inputs, "--config", files.config, "--out", orbit]
    say("To fly it through the filter, and judge the result:")
    for words in (replay, ["compare", orbit, files.truth]):
        say(f"  leonav {shlex.join(map(str, words))}")
    return 0


def describe(files: SimulatedFiles) -> str:
    kinds = Counter(fault.kind.replace("_", " ") for fault in files.faults)
    faults = ", ".join(counted(count, kind) for kind, count in sorted(kinds.items()))
    return (
        f"{counted(files.epochs, 'epoch')} of {files.observations / files.epochs:.1f} satellites "
        f"on average, with {faults or 'no faults'}"
    )

"""`leonav serve`: a log or a scenario in, a u-blox receiver's bytes out."""

import tempfile
from argparse import Namespace
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from itertools import chain
from pathlib import Path

from hil import InputError, Recording
from hil.companions import sort_by_kind
from hil.problems import counted, printable, warn
from hil.readers.kinds import Kind
from hil.virtual.firmware import Firmware
from hil.virtual.lines import Socket, Terminal
from hil.virtual.player import Player, Spell, Troubles
from hil.virtual.programme import Burst, from_recording, from_ubx
from leonav_tools.cli.console import progress_bar, say, warnings_at_once


def run(options: Namespace) -> int:
    troubles = Troubles(
        options.corrupt,
        tuple(map(Spell._make, options.stall)),
        tuple(map(Spell._make, options.disconnect)),
        options.baud,
        options.seed or 0,
    )
    line = Socket(*options.tcp) if options.tcp else Terminal(options.link)
    player = Player(line, Firmware(options.model, options.needs_setup), options.speed, troubles)
    with warnings_at_once(), ExitStack() as stack:
        programme = stack.enter_context(closing(_open(options, stack)))
        first = next(programme)  # so that a bad log is refused before a client can come
        stack.callback(line.unplug)
        line.plug_in()
        print(line.address, flush=True)
        say(f"A virtual {options.model.upper()} waits for a client, such as:")
        say(f"  leonav live {printable(line.address)}")
        with suppress(KeyboardInterrupt):
            player.play(chain([first], programme))
    corrupted = f", {player.corrupted_bytes:,} of them corrupted" if options.corrupt else ""
    say(f"Sent {counted(player.sent_bytes, 'byte')}{corrupted}")
    return 0


def _open(options: Namespace, stack: ExitStack) -> Generator[Burst, None, None]:
    files = [Path(options.source), *options.files]
    by_kind = sort_by_kind(files if files[0].is_file() or options.files else [])
    if by_kind.keys() <= {Kind.SETTINGS}:
        return from_recording(Recording(_simulate(options, stack)))
    wanted = (Kind.UBX,) if Kind.UBX in by_kind else (Kind.OBSERVATIONS, Kind.NAVIGATION)
    if wanted[0] not in by_kind:
        found = next(iter(by_kind))
        raise InputError(f"this is {found}; give a UBX log, a RINEX log or a scenario", files[0])
    for kind, paths in by_kind.items():
        for path in paths if kind not in wanted else ():
            warn(f"not used: it is {kind}, and {' and '.join(wanted)} are played", path)
    if Kind.UBX in by_kind:
        return from_ubx(by_kind[Kind.UBX])
    return from_recording(Recording(path for kind in wanted for path in by_kind[kind]))


def _simulate(options: Namespace, stack: ExitStack) -> list[Path]:
    """The observations and the navigation file."""
    from hil.simulator import load_scenario, simulate

    changes = {"seed": options.seed, "duration_s": options.duration}
    scenario = load_scenario(
        options.source, {name: one for name, one in changes.items() if one is not None}
    )
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="leonav-"))
    with progress_bar("simulate") as show:
        return simulate(scenario, folder, lambda fraction: show(fraction, "")).inputs[:2]

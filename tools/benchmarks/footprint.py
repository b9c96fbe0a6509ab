"""What the core takes of a Cortex-M7, read from the compiler's output for the image."""

import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.images import TOOLCHAIN, machine_flags

KIB = 1024
BUDGETS = {"state": 64 * KIB, "stack": 10 * KIB, "code": 192 * KIB}
# A tenth of each is left free, for what a mission adds or its compiler does otherwise.
LIMITS = {name: 9 * budget // 10 for name, budget in BUDGETS.items()}
# A flight computer reads one receiver, and links one protocol.
_OTHER_PROTOCOLS = {"leonav_read_novatel", "leonav_read_any_protocol"}
HAS = frozenset({"leonav_init_has", "leonav_take_e6_page", "leonav_next_has_correction"})
CORRECTIONS = frozenset(
    {
        "leonav_init_corrections",
        "leonav_take_correction",
        "leonav_correct_states",
        "leonav_bias_place",
    }
)

_NODE = re.compile(r'node: \{ title: "([^"]+)" label: "[^"]*\\n(\d+) bytes \((\w[\w,]*)\)"')
_EDGE = re.compile(r'edge: \{ sourcename: "([^"]+)" targetname: "([^"]+)"')
_FUNCTION = re.compile(r"^[0-9a-f]+ <([^>]+)>:$", re.MULTILINE)
_PUSH = re.compile(r"\t(v?push|v?stmdb)\S*\t(?:sp!, )?\{([^}]*)\}")
_RESERVE = re.compile(r"\tsub\S*\tsp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!")
_UNBOUNDED = re.compile(r"\tsub\S*\tsp, (?:sp, )?(?!sp)[a-z]|\tblx\t")
_BRANCH = re.compile(r"\t(?:b|bl|cbn?z)\S*\t.*<([^>+]+)")


@dataclass
class CallGraph:
    frames: dict[str, int] = field(default_factory=dict)  # bytes
    calls: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def read_compiled(self, text: str) -> None:
        """One file's graph, as `-fcallgraph-info=su` writes it."""
        for name, size, kind in _NODE.findall(text):
            if kind != "static":
                raise ValueError(f"the frame of {name} has no fixed size")
            self.frames[name] = int(size)
        for caller, callee in _EDGE.findall(text):
            self.calls[caller].add(callee)

    def read_library(self, listing: str) -> None:
        """The C library comes compiled, so all that each function ever pushes is added up."""
        _, *parts = _FUNCTION.split(listing)
        for name, code in zip(parts[::2], parts[1::2], strict=True):
            if name in self.frames or _UNBOUNDED.search(code):
                continue
            pushed = sum(_bytes_of(registers) for _, registers in _PUSH.findall(code))
            self.frames[name] = pushed + sum(int(a or b) for a, b in _RESERVE.findall(code))
            self.calls[name] = set(_BRANCH.findall(code)) - {name}

    def deepest(self, name: str, callers: tuple[str, ...] = ()) -> list[str]:
        """The chain of calls from `name` that takes the most stack."""
        if name in callers:
            raise ValueError(f"{name} is recursive")
        if name not in self.frames:
            raise ValueError(f"the frame of {name} is not known; {callers[-1]} calls it")
        chains = (self.deepest(callee, (*callers, name)) for callee in sorted(self.calls[name]))
        return [name, *max(chains, key=self.depth, default=[])]

    def depth(self, chain: list[str]) -> int:
        return sum(self.frames[name] for name in chain)


def _bytes_of(registers: str) -> int:
    size = 0
    for one in registers.split(", "):
        first, _, last = one.partition("-")
        size += (8 if first[0] == "d" else 4) * (int(last[1:]) - int(first[1:]) + 1 if last else 1)
    return size


def _run(tool: str, *words: str | Path, text: str | None = None) -> str:
    command = [f"{TOOLCHAIN}-{tool}", *map(str, words)]
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


@dataclass(frozen=True)
class Footprint:
    sizes: dict[str, int]  # bytes, by the names of BUDGETS
    deepest_calls: list[str]


def measure_options(core: Path, image: Path) -> dict[str, tuple[int, int, int]]:
    """Each optional part's own state and stack, and the code that it adds."""
    found, whole = {}, measure(core, image, frozenset()).sizes["code"]
    for name, entries, struct in (("Corrections", CORRECTIONS, "corrections"), ("HAS", HAS, "has")):
        own = _measure(core, image, sorted(entries), f"leonav_{struct}").sizes
        found[name] = (
            own["state"],
            own["stack"],
            whole - measure(core, image, entries).sizes["code"],
        )
    return found


def measure(core: Path, image: Path, left_out: frozenset[str] = HAS) -> Footprint:
    """The code is every other public function, with all that it needs of libm, libc and libgcc."""
    public = "\n".join(path.read_text() for path in core.glob("include/*.h"))
    declared = re.findall(r"^\w[\w *]*\b(leonav_\w+)\(", public, re.MULTILINE)
    return _measure(
        core, image, sorted(set(declared) - _OTHER_PROTOCOLS - left_out), "leonav_filter"
    )


def _measure(core: Path, image: Path, entries: list[str], struct: str) -> Footprint:
    folder, header = image.parent, core / "include" / "leonav_corrections.h"
    alone = folder / "core-alone.elf"
    _run(
        "gcc",
        *machine_flags(image),
        *("-nostartfiles", f"-Wl,--gc-sections,-e,{entries[0]}", "-include", header, "-o", alone),
        *(f"-Wl,-u,{name}" for name in (*entries, "state")),
        *("-xc", "-", "-xnone", folder / "libleonav.a", "-lm"),
        text=f"{struct} state;",
    )
    graph = CallGraph()
    for path in (folder / "CMakeFiles" / "leonav.dir").rglob("*.ci"):
        graph.read_compiled(path.read_text())
    graph.read_library(_run("objdump", "-d", "--no-show-raw-insn", alone))
    chain = max(map(graph.deepest, entries), key=graph.depth)

    state = re.search(r"^state B \w+ (\w+)$", _run("nm", "-P", alone), re.MULTILINE)
    assert state
    text, data = map(int, _run("size", alone).splitlines()[1].split()[:2])
    return Footprint(
        {"state": int(state[1], 16), "stack": graph.depth(chain), "code": text + data},
        [f"{name.rpartition(':')[2]} {graph.frames[name]}" for name in chain],
    )

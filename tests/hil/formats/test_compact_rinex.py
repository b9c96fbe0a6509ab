"""Compact RINEX expands to the very bytes that its author's program gives."""

import hatanaka
import numpy as np
import pytest

from hil.formats.text.compact_rinex import expanded
from hil.formats.text.compression import DamagedStreamError, decompressed
from tests.support.files import labelled
from tests.support.real_data import find

versions = pytest.mark.parametrize("version", [2, 3])


@pytest.fixture(autouse=True)
def unsanitized_programs(monkeypatch):
    """`make sanitize` is for our C. rnx2crx does not pass it."""
    monkeypatch.delenv("LD_PRELOAD", raising=False)


def expand(packed, size=1 << 16):
    """The text, and what is wrong."""
    chunks, parts = (packed[at : at + size] for at in range(100, len(packed), size)), []
    try:
        parts.extend(expanded(packed[:100], chunks))
    except DamagedStreamError as error:
        return b"".join(parts), str(error)
    return b"".join(parts), None


def types_line(version, count):
    if version == 2:
        return labelled(f"{count:6}" + "    L1" * count, "# / TYPES OF OBSERV")
    return labelled(f"G{count:5}" + " L1C" * count, "SYS / # / OBS TYPES")


def epoch_text(version, second, count, random):
    """Satellites come and go, values are missing, small or negative, and clocks are given."""
    names = [f"G{one:02}" for one in random.permutation(30)[: random.integers(1, 28)] + 1]
    clock_s = random.uniform(-0.5, 0.5) if second % 7 else None
    if version == 2:
        head = f" 21  3  3  6  0{second:11.7f}  0{len(names):3}{''.join(names[:12]):36}"
        lines = [head + (f"{clock_s:12.9f}" if clock_s else "")]
        lines += [" " * 32 + "".join(names[at : at + 12]) for at in range(12, len(names), 12)]
    else:
        head = f"> 2021 03 03 06 00{second:11.7f}  0{len(names):3}      "
        lines = [head + (f"{clock_s:15.12f}" if clock_s else "")]
    for name in names:
        values = random.uniform(-0.9, 9, count) * 10.0 ** random.integers(-3, 10, count)
        fields = [f"{one:14.3f}{random.choice(['  ', '1 ', ' 7', '45'])}" for one in values]
        fields = [" " * 16 if random.random() < 0.2 else one for one in fields]
        rows = [fields[at : at + 5] for at in range(0, count, 5)]
        lines += map("".join, rows) if version == 2 else [name + "".join(fields)]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def packed_log(version, **options):
    """An event in its middle changes the number of types."""
    random = np.random.default_rng(version)
    first = f"{version + 0.04:9.2f}           OBSERVATION DATA    G"
    event = (" " if version == 2 else ">").ljust(22 + 3 * version) + "4  2\n"
    parts = [labelled(first, "RINEX VERSION / TYPE"), types_line(version, 7)]
    parts += [labelled("", "END OF HEADER")]
    parts += [epoch_text(version, second, 7, random) for second in range(20)]
    parts += [event, labelled("fewer types", "COMMENT"), types_line(version, 5)]
    parts += [epoch_text(version, second, 5, random) for second in range(20, 40)]
    return hatanaka.rnx2crx("".join(parts).encode(), **options)


def test_real_files_of_both_versions():
    paths = find("formats/*.[0-9][0-9][dD]", "formats/*.crx*", "ground/GRAS*.crx.gz", "grace-b*/*D")
    assert len(paths) >= 7
    for path in paths:
        packed = b"".join(decompressed(path))
        assert expand(packed) == (hatanaka.decompress(packed), None), path


@versions
@pytest.mark.parametrize("size", [7, 1000, 1 << 20])
def test_clocks_gaps_and_events_wherever_the_chunks_end(version, size):
    packed = packed_log(version, reinit_every_nth=9)
    assert expand(packed, size) == (hatanaka.crx2rnx(packed), None)


@versions
def test_damage_costs_the_epochs_up_to_the_next_whole_one_and_is_placed(version):
    packed = packed_log(version, reinit_every_nth=5)
    lines, mark = packed.splitlines(keepends=True), b"&" if version == 2 else b">"
    wholes = [row for row, line in enumerate(lines) if line.startswith(mark)]
    sound = b"".join(lines[: wholes[1]] + lines[wholes[2] :])
    lines[wholes[1] + 2] = b"3&12x4\n"
    text, problem = expand(b"".join(lines), 500)
    assert text == hatanaka.crx2rnx(sound)
    assert problem.endswith(f"damaged epochs, the first at its line {wholes[1] + 1}")


@versions
def test_a_file_that_is_cut_gives_its_whole_epochs_and_does_not_spoil_the_next(version):
    packed = packed_log(version)
    whole, cut = hatanaka.crx2rnx(packed), packed[: len(packed) // 3]
    text, problem = expand(cut)
    assert (problem, whole.startswith(text)) == ("the Compact RINEX is cut off", True)
    assert len(text) > len(whole) // 4
    joined, problem = expand(cut + packed)
    assert (joined, "damaged" in problem) == (text + whole, True)


def test_a_later_version_is_refused_with_its_cure():
    assert "expand it with crx2rnx" in expand(b"3.1" + packed_log(3)[3:])[1]


@versions
def test_no_damage_crashes_or_hangs(version):
    packed, random = packed_log(version, reinit_every_nth=3), np.random.default_rng(0)
    letters, sizes = list(b"0123456789&> -\n\n\0\xff"), set()
    for _ in range(300):
        damaged = np.frombuffer(packed, np.uint8).copy()
        places = random.integers(100, len(packed), random.integers(1, 200))
        damaged[places] = random.choice(letters, len(places))
        sizes.add(len(expand(damaged.tobytes(), 3000)[0]))
    assert len(sizes) > 100

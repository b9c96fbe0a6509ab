"""A folder of the core sees only those above it, and each tuning constant has one home."""

import re
from collections import Counter

import pytest

from tests.support.real_data import ROOT

SOURCE = ROOT / "firmware_bridge/core/src"
# Folders in one row do not see each other. The last row is the files beside the folders.
LAYERS = [
    ["math"],
    ["earth"],
    ["gnss", "orbit"],
    ["tracking", "receivers"],
    ["screening", "corrections"],
    ["estimator"],
    ["integrity", "fixes"],
    ["storage"],
    [""],
]
RANKS = {folder: rank for rank, row in enumerate(LAYERS) for folder in row}
# Every header can see the layout of the state, so its parts are guarded by name.
OWNERS = {
    r"\bleonav_(tracker|channel)\b": "tracking",
    r"\bleonav_screening\b|[.>]arc\b": "screening",
    r"\bleonav_estimator\b|[.>]states\.": "estimator",
    r"\bleonav_fixes\b": "fixes",
    r"\bleonav_integrity\b": "integrity",
    r"\bleonav_(filter|forecast)\b": "storage",
}


def sources():
    return {
        path.relative_to(SOURCE).as_posix(): path.read_text() for path in SOURCE.rglob("*.[ch]")
    }


def trespasses(name, text):
    folder = name.rpartition("/")[0]
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    seen = {owner for pattern, owner in OWNERS.items() if re.search(pattern, code)}
    seen |= set(re.findall(r'#include "(?:\.\./)?(\w+)/', code))
    return sorted(other for other in seen - {folder} if RANKS[other] >= RANKS[folder])


def test_no_folder_includes_or_touches_a_later_one():
    found = {name: trespasses(name, text) for name, text in sources().items()}
    assert {name.rpartition("/")[0] for name in found} == set(RANKS)
    assert {name: others for name, others in found.items() if others} == {}


@pytest.mark.parametrize(
    ("name", "text", "other"),
    [
        ("math/matrix.c", '#include "earth/earth.h"', "earth"),
        ("gnss/range.c", '#include "orbit/orbit.h"', "orbit"),
        ("orbit/forces.c", "void f(const leonav_filter *filter);", "storage"),
        ("integrity/faults.c", "void f(leonav_filter *filter);", "storage"),
        ("screening/arcs.c", "channel->states.index[0] = 0;", "estimator"),
    ],
)
def test_that_check_fails_on_a_breach(name, text, other):
    assert trespasses(name, text) == [other]


def test_a_macro_has_one_definition_and_a_tuning_constant_its_reason():
    texts = sources()
    names = Counter(re.findall(r"^#define (\w+) \S", "\n".join(texts.values()), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == ["OF"]
    tuning = "\n".join(text for name, text in texts.items() if name.endswith("_tuning.h"))
    constants = re.findall(r"^(/\*.*\. \*/\n)?#define (\w+) (.*)$", tuning, re.MULTILINE)
    assert len(constants) > 100
    assert [name for above, name, rest in constants if not above and "/*" not in rest] == []


def test_the_export_is_flat_and_has_every_file_but_no_journal(exported):
    names = [name.rpartition("/")[2] for name in sources()]
    assert sorted(path.name for path in (exported / "src").iterdir()) == sorted(names)
    assert not [path for path in exported.rglob("*.[ch]") if "journal" in path.read_text()]

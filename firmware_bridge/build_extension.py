"""Tells cffi how to compile the core. The declarations are read from the headers themselves."""

import re
import sys
from pathlib import Path

from cffi import FFI

# Enough for every GPS, Galileo and BeiDou satellite that one antenna sees.
MAX_CHANNELS = 64
MAX_DEGREE = 120

# setuptools wants paths relative to the project's root, which is where it runs.
PACKAGE = Path("firmware_bridge")
HEADERS = [PACKAGE / "core/include/leonav.h", PACKAGE / "batch.h"]


def declarations(header: Path) -> str:
    """The header without its preprocessor lines, which cffi does not read."""
    text = header.read_text(encoding="utf-8")
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#.*$", "", text, flags=re.MULTILINE)


builder = FFI()
builder.cdef(f"#define LEONAV_MAX_CHANNELS {MAX_CHANNELS}")
builder.cdef(f"#define LEONAV_MAX_DEGREE {MAX_DEGREE}")
for path in HEADERS:
    builder.cdef(declarations(path))
builder.set_source(
    "firmware_bridge._core",
    '#include "batch.h"',
    sources=sorted(path.as_posix() for path in PACKAGE.rglob("*.c")),
    depends=sorted(path.as_posix() for path in PACKAGE.rglob("*.h")),
    include_dirs=[str(path.parent) for path in HEADERS],
    define_macros=[
        ("LEONAV_MAX_CHANNELS", str(MAX_CHANNELS)),
        ("LEONAV_MAX_DEGREE", str(MAX_DEGREE)),
        ("LEONAV_HOST", "1"),
    ],
    # No fused multiply-add, so that every processor rounds alike.
    extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-ffp-contract=off"],
    libraries=[] if sys.platform == "win32" else ["m"],
)

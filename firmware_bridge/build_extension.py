"""Tells cffi how to compile the core. The declarations are read from the headers themselves."""

import re
from pathlib import Path

from cffi import FFI

# Enough for every GPS, Galileo and BeiDou satellite that one antenna sees, with all their states.
SIZES = {
    "LEONAV_MAX_CHANNELS": 64,
    "LEONAV_MAX_STATES": 23 + 7 * 64,
    "LEONAV_MAX_BIASES": 64 + 16,
    "LEONAV_MEMORIES": 3 * 63,
    "LEONAV_MAX_DEGREE": 120,
    "LEONAV_LANES": 8,
    "LEONAV_MAX_TRACKED": 32 + 36 + 63,
    "LEONAV_MAX_CORRECTED": 32 + 36 + 63,
    "LEONAV_MAX_SETS": 256,
    "LEONAV_MAX_FRAME": 32_800,
}

# setuptools wants paths relative to the project's root, which is where it runs.
PACKAGE = Path("firmware_bridge")
CORE_HEADERS = [
    *(f"core/include/leonav{part}.h" for part in ("", "_frames", "_receiver", "_corrections")),
    "core/src/math/linear_model.h",
    "core/src/orbit/forces.h",
]
HEADERS = [*(PACKAGE / name for name in CORE_HEADERS), *sorted(PACKAGE.glob("*.h"))]
MACROS = SIZES | {"LEONAV_HOST": 1, "LEONAV_OBSERVER": 1, "LEONAV_CHECK_UPSETS": 0}
SOURCES = [*PACKAGE.glob("*.c"), *PACKAGE.glob("core/src/**/*.c")]
_INCLUDED = (
    "batch",
    "correcting",
    "models",
    "reception",
    "text",
    "integrity/integrity",
    "gnss/gnss",
)
_PRIVATE = re.compile(r'#include "(leonav_\w*(?:state|parts)\.h)"')


def declarations(header: Path) -> str:
    """The header without its preprocessor lines, which cffi does not read."""
    text = header.read_text(encoding="utf-8")
    text = _PRIVATE.sub(lambda included: declarations(header.with_name(included[1])), text)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#.*$", "", text, flags=re.MULTILINE)


builder = FFI()
for name, size in SIZES.items():
    builder.cdef(f"#define {name} {size}")
for path in HEADERS:
    builder.cdef(declarations(path))
builder.cdef("double leonav_code_noise(const leonav_config *config, double cn0_dbhz);")
builder.cdef("double leonav_inflation(const leonav_config *, const leonav_overbounds *);")
builder.cdef("""
    typedef struct { ...; } leonav_site;
    void leonav_find_site(const double position[3], leonav_site *);
    double leonav_klobuchar_delay(const leonav_klobuchar *, const leonav_site *,
                                  const double direction[3], double seconds_of_week);
""")
builder.set_source(
    "firmware_bridge._core",
    "".join(f'#include "{name}.h"\n' for name in _INCLUDED),
    sources=sorted(path.as_posix() for path in SOURCES),
    depends=sorted(path.as_posix() for path in PACKAGE.rglob("*.h")),
    include_dirs=[str(PACKAGE / folder) for folder in ("", "core/include", "core/src")],
    define_macros=[(name, str(size)) for name, size in MACROS.items()],
)

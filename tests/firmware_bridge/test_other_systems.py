"""The core and the host's C compile for Windows and macOS. Nothing here runs what it builds."""

import subprocess
from pathlib import Path

import pytest

from firmware_bridge.build_flags import flags_for
from tests.support.real_data import missing, program

ROOT = Path(__file__).parents[2]
MINGW = "x86_64-w64-mingw32-gcc"
WARNINGS = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion", "-Wvla"]
MINGW_WARNINGS = [*WARNINGS, "-Wno-float-conversion"]  # its isnan has a branch for floats
# Microsoft's and Apple's own headers cannot be had here, so those of the Cortex-M7 stand in.
STANDARD_HEADERS = Path("/usr/include/newlib")


@pytest.fixture
def host(monkeypatch):
    """The sources and options of the Python package's build."""
    monkeypatch.chdir(ROOT)
    from firmware_bridge.build_extension import builder

    build = builder._assigned_source[3]
    options = [f"-I{ROOT / folder}" for folder in build["include_dirs"]]
    options += [f"-D{name}={value}" for name, value in build["define_macros"]]
    return [*options, *(ROOT / source for source in build["sources"])]


def run(words, folder):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.long
def test_cmake_builds_the_exported_core_and_its_programs_for_windows(exported, tmp_path):
    cross = [
        "-DCMAKE_SYSTEM_NAME=Windows",
        "-DCMAKE_BUILD_TYPE=Debug",
        f"-DCMAKE_C_COMPILER={program(MINGW)}",
    ]
    run(
        [program("cmake"), *cross, f"-DCMAKE_C_FLAGS={' '.join(MINGW_WARNINGS)}", exported],
        tmp_path,
    )
    run(["cmake", "--build", "."], tmp_path)
    assert (tmp_path / "leonav_self_test.exe").read_bytes().startswith(b"MZ")


@pytest.mark.long
def test_the_host_s_c_links_into_a_windows_library_beside_the_system_s_macros(host, tmp_path):
    """windows.h defines such words as `near` and `far`, and cffi's module may include it."""
    flags = [*flags_for("mingw32"), "-O0", "-std=c99", *MINGW_WARNINGS]
    run([program(MINGW), *flags, *host, "-shared", "-o", "core.dll"], tmp_path)
    headers = [*ROOT.glob("firmware_bridge/*.h"), *ROOT.glob("firmware_bridge/core/include/*.h")]
    public = [one for one in headers if not one.stem.endswith(("_state", "_parts"))]
    lines = ["#include <windows.h>", *(f'#include "{one}"' for one in public)]
    (tmp_path / "all.c").write_text("\n".join(lines))
    options = [word for word in host if isinstance(word, str)]
    run([MINGW, "-Wall", "-Werror", *options, "-fsyntax-only", "all.c"], tmp_path)


@pytest.mark.long
@pytest.mark.parametrize(
    ("target", "kind"),
    [
        ("x86_64-pc-windows-msvc", "msvc"),
        ("arm64-apple-macos11", "unix"),
        ("x86_64-apple-macos11", "unix"),
    ],
)
def test_clang_compiles_the_host_s_c_for(target, kind, host, tmp_path):
    """As cl it takes Microsoft's flags, and has none of gcc's macros."""
    if not STANDARD_HEADERS.is_dir():
        missing("needs the package libnewlib-dev")
    as_cl = [
        "--driver-mode=cl",
        "/W4",
        "/WX",
        "-Wno-unused-function",
        "-Wno-literal-range",
        "/X",
        f"/imsvc{STANDARD_HEADERS}",
    ]
    as_cc = [*WARNINGS, "-O0", "-nostdlibinc", f"-isystem{STANDARD_HEADERS}"]
    words = [*flags_for(kind), *(as_cl if kind == "msvc" else as_cc), f"--target={target}", "-c"]
    options = [word for word in host if isinstance(word, str)]
    # Without the dashes, cl takes a path such as /work/a.c for one of its options.
    run([program("clang"), *words, *options, "--", *host[len(options) :]], tmp_path)
    sources = [word for word in host if isinstance(word, Path)]
    assert len(list(tmp_path.iterdir())) == len(sources)

"""What each kind of compiler needs for the core. setup.py reads this before anything is built."""

# No fused multiply-add, so that every processor rounds alike. The others change no result, and let
# loops be vectorised, which Python's own -fwrapv prevents.
_GNU = ["-O3", "-ffp-contract=off", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math"]
# Microsoft's compiler knows `restrict` only from C11 on.
_MICROSOFT = ["/std:c11", "/fp:precise", "/utf-8"]


def flags_for(compiler_type: str) -> list[str]:
    """`compiler_type` is setuptools' name: unix for gcc and clang, mingw32, or msvc."""
    return _MICROSOFT if compiler_type == "msvc" else [*_GNU, "-fvisibility=hidden"]


def libraries_for(compiler_type: str) -> list[str]:
    return [] if compiler_type == "msvc" else ["m"]

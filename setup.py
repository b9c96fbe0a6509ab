"""Finds the packages and compiles the C core at install; everything else is in pyproject.toml."""

from runpy import run_path

from setuptools import find_packages, setup
from setuptools.command.build_ext import build_ext


class BuildCore(build_ext):
    """The flags follow the compiler that was found, which the system alone does not tell."""

    def build_extension(self, extension):
        choices, kind = run_path("firmware_bridge/build_flags.py"), self.compiler.compiler_type
        extension.extra_compile_args = choices["flags_for"](kind)
        extension.libraries = choices["libraries_for"](kind)
        super().build_extension(extension)


setup(
    packages=[
        *find_packages(exclude=["scenarios"]),
        *find_packages("tools", include=["leonav*"]),
        "leonav_scenarios",
    ],
    cmdclass={"build_ext": BuildCore},
    cffi_modules=["firmware_bridge/build_extension.py:builder"],
)

"""Compiles the C core at install; everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["firmware_bridge/build_extension.py:builder"])

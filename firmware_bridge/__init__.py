"""The flight core in C99, and its cffi binding."""

from firmware_bridge._core import ffi, lib
from firmware_bridge.layouts import dtype_of, pointer

__all__ = ["dtype_of", "ffi", "lib", "pointer"]

"""The flight core in C99, and its cffi binding, which only `onboard` is meant to use."""

from firmware_bridge._core import ffi as ffi
from firmware_bridge._core import lib as lib
from firmware_bridge.layouts import dtype_of as dtype_of
from firmware_bridge.layouts import pointer as pointer

__all__: list[str] = []

"""The core on another processor, behind a serial line or a socket."""

from hil.target.core import Target

__all__ = ["Target"]

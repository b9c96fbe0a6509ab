"""Everything that makes a stream of epochs, and the files that orbits are kept in."""

from typing import TYPE_CHECKING

from hil.errors import InputError
from hil.formats.config_files import load_config
from hil.inputs.recording import Recording
from hil.runner.replay import replay

if TYPE_CHECKING:
    from hil.formats.readers.orbit import Orbit, read_orbit
else:

    def __getattr__(name: str) -> object:
        """The readers of orbits are loaded when they are asked for, since a replay needs none."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from hil.formats.readers import orbit

        return getattr(orbit, name)


__all__ = ["InputError", "Orbit", "Recording", "load_config", "read_orbit", "replay"]

"""Everything that makes a stream of epochs, and the files that orbits are kept in."""

from hil.config_files import load_config
from hil.playback import replay
from hil.problems import InputError
from hil.readers.orbit import Orbit, read_orbit
from hil.recording import Recording

__all__ = ["InputError", "Orbit", "Recording", "load_config", "read_orbit", "replay"]

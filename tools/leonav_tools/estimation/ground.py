"""What a receiver on the ground adds to its ranges: tides, its antenna, and the troposphere."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.errors import warn
from hil.formats.readers.antex import read_receiver_antennas
from hil.formats.readers.observation_header import ObservationHeader
from leonav_tools.estimation.equations import Equations
from leonav_tools.models.earth import Earth
from leonav_tools.models.ocean_loading import loading_m
from leonav_tools.models.station import Site
from onboard.arrays import Floats, Integers
from onboard.ephemerides.antennas import Antenna

# The wet zenith delay, and its gradients to the east and the north.
_FIRST_SIGMAS_M = (0.5, 0.003, 0.003)
_WALKS_M_SQRT_S = (1.5e-4, 1e-5, 1e-5)  # 9 mm in an hour for the zenith delay
_TROPOSPHERE_NODE_STEP_S = 900.0


def find_antenna(
    header: ObservationHeader | None, files: Sequence[Path], source: Path
) -> Antenna | None:
    """The header's type with its radome, or else without one."""
    name = header.antenna if header else ""
    names = [name, f"{name.partition(' ')[0]} NONE"]
    found = {key: one for path in files for key, one in read_receiver_antennas(path, names).items()}
    for antenna in filter(None, map(found.get, names)):
        if {"G01", "G02"} <= antenna.bands.keys():
            return antenna
    warn(f"no ANTEX file has its antenna {name!r}, so its height may be a decimetre off", source)
    return None


class Ground:
    """Positions are those of the marker, free of the tides."""

    def __init__(
        self,
        earth: Earth,
        position_m: Floats,
        header: ObservationHeader | None,
        antenna: Antenna | None,
        loading: Floats | None = None,
    ) -> None:
        """`loading` is the station's table from a BLQ file."""
        self._loading = loading
        self.site, self._earth, self._antenna = Site(position_m), earth, antenna
        self._offset_m = np.array(header.antenna_offset_m if header else (0, 0, 0)) @ self.site.axes

    def levers_m(self, seconds: Floats) -> Floats:
        """From the marker to the antenna's reference point."""
        levers_m = self._offset_m + self.site.tides_m(self._earth, seconds)
        if self._loading is not None:
            arguments = self._earth.tide_arguments(seconds)
            levers_m += loading_m(self._loading, arguments) @ self.site.axes
        return np.asarray(levers_m)

    def delays_m(self, directions: Floats, iono_factors: Floats | float) -> tuple[Floats, Floats]:
        """The ionosphere-free delay of the dry troposphere and the antenna, and its partials by
        the wet zenith delay and the two gradients."""
        delays_m, partials = self.site.troposphere(directions, self._earth.years(np.zeros(1))[0])
        if self._antenna:
            first_m, second_m = (
                self.site.antenna_delays_m(self._antenna.bands[band], directions)
                for band in ("G01", "G02")
            )
            delays_m += first_m + iono_factors * (first_m - second_m)
        return delays_m, partials


def add_troposphere(
    equations: Equations,
    seconds: Floats,
    partials: Floats,
    step_s: float = _TROPOSPHERE_NODE_STEP_S,
) -> tuple[Integers, Floats]:
    """Random walks, straight between their nodes. Returns the term for rows at these times."""
    steps = seconds.clip(0) / step_s
    before, count = steps.astype(np.int64), int(steps.max()) + 2
    kinds = partials.shape[1]
    nodes = equations.add_parameters((count, kinds), 10.0)
    equations.priors[nodes[0]] = _FIRST_SIGMAS_M[:kinds]
    equations.add_rows(
        step_s * np.arange(count - 1.0).repeat(kinds),
        0.0,
        np.tile(_WALKS_M_SQRT_S[:kinds], count - 1) * np.sqrt(step_s),
        (nodes[1:].ravel(), 1.0),
        (nodes[:-1].ravel(), -1.0),
    )
    shares = (steps - before)[:, None]
    parameters = np.hstack([nodes[before], nodes[before + 1]])
    return parameters, np.hstack([(1 - shares) * partials, shares * partials])

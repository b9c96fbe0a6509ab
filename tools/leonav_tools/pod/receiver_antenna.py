"""The receiver's antenna in orbit: its model from ANTEX, and the pattern that the fit adds."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil import InputError, Recording
from hil.errors import warn
from hil.formats.readers.antex import read_receiver_antennas, receiver_types
from hil.formats.readers.kinds import Kind
from leonav_tools.pod.pattern_estimation import PatternEstimate
from leonav_tools.pod.settings import PodSettings
from leonav_tools.pod.tracking import Tracking
from onboard.arrays import Floats
from onboard.ephemerides.antennas import PhaseCentre
from onboard.satellites import system_letter
from onboard.vectors import matvec

_UNNAMED = "UNKNOWN"
# ANTEX 1.4's bands. Older models call BeiDou's B1I "C01".
_BANDS_MHZ = {"G01": 1575, "G02": 1228, "G05": 1176, "E01": 1575, "E05": 1176, "E07": 1207}
_BANDS_MHZ |= {"C01": 1575, "C02": 1561, "C05": 1176, "C06": 1269, "C07": 1207}
_FARTHEST_BAND_MHZ = 100  # a band that the model lacks takes the nearest within this
_MOST_TYPES_NAMED = 3  # a file with more is a catalogue, which need not have this antenna


class ReceiverAntenna:
    """Its north is the x axis of the core's antenna frame, turned by the settings' azimuth."""

    def __init__(self, recording: Recording, tracking: Tracking, settings: PodSettings) -> None:
        header, self._tracking = recording.log.header, tracking
        name = settings.antenna_type or (header.antenna if header else "") or _UNNAMED
        self.name = " ".join(name.split())
        self.source, self._bands = _find_model(recording, self.name)
        if settings.antenna_type and not self.source:
            cause = f"no ANTEX file has the antenna {self.name!r}"
            if settings.mode == "kinematic" or not settings.estimate_pattern:
                raise InputError(f"{cause}; add its file, or leave out --antenna-type")
            warn(f"{cause}, so its pattern is estimated from nothing")
        if self.source and not self._has_bands():
            cause = f"its antenna {self.name!r} lacks a band of the observations"
            raise InputError(f"{cause}; leave the file out, or give one that has them", self.source)
        if self.source and header and header.placement.phase_centres_m:
            self._drop_offsets(recording.log.paths[0])
        azimuth_rad = np.radians(settings.antenna_azimuth_deg)
        cosine, sine = np.cos(azimuth_rad), np.sin(azimuth_rad)
        self._turn = np.array([[cosine, -sine, 0], [-sine, -cosine, 0], [0, 0, 1]])
        self.estimate: PatternEstimate | None = None

    def directions(self, axes: Floats, directions: Floats) -> Floats:
        """North, east and up on the antenna, from Earth-fixed ones and the core's axes."""
        return matvec(self._turn, matvec(axes, directions))

    def delays_m(self, directions: Floats) -> Floats:
        """For each observation."""
        first_m, second_m = self.band_delays_m(directions)
        estimate_m = self.estimate.centre.delays_m(directions) if self.estimate else 0.0
        return np.asarray(first_m + self._tracking.iono_factors * (first_m - second_m) + estimate_m)

    def band_delays_m(self, directions: Floats) -> Floats:
        """[band, observation] of the given model. A single band stands for both."""
        delays_m, signals = np.zeros((2, len(directions))), self._tracking.signals
        for signal in np.unique(signals) if self.source else ():
            rows = np.flatnonzero(signals == signal)
            centres = [self._bands[band] for band in self._names(rows[0])]
            delays_m[:, rows] = [centre.delays_m(directions[rows]) for centre in centres]
        return delays_m

    def model(self) -> dict[str, PhaseCentre]:
        """By band, with the estimate added. On two frequencies that is the same for both, since
        only their combination is observed. GRAPHIC's says nothing of any other frequency."""
        if not self.estimate:
            return dict(self._bands)
        estimate, tracking = self.estimate.centre, self._tracking
        names = list(self._bands) or ["G01", "G02"]
        if not tracking.is_iono_free:
            own_mhz = np.median(tracking.first_hz) / 1e6
            names = [
                band
                for band in self._bands or _BANDS_MHZ
                if abs(_BANDS_MHZ.get(band, 0) - own_mhz) < _FARTHEST_BAND_MHZ
            ]
            names = names if self.source else names[:1]
        if not self.source:
            return dict.fromkeys(names, estimate)
        return {band: self._bands[band].plus(estimate) for band in names}

    def _names(self, row: int) -> list[str]:
        """The model's bands for an observation's signals; empty for one that it lacks."""
        tracking = self._tracking
        system, names = system_letter(int(tracking.satellites[row])), []
        for hz in (tracking.first_hz, tracking.second_hz)[: 1 + tracking.is_iono_free]:
            ranked = sorted(
                (abs(_BANDS_MHZ[band] - round(hz[row] / 1e6)), band[0] != system, band)
                for band in self._bands.keys() & _BANDS_MHZ.keys()
            )
            names.append(ranked[0][2] if ranked and ranked[0][0] < _FARTHEST_BAND_MHZ else "")
        return names

    def _has_bands(self) -> bool:
        return all(all(self._names(row)) for row in np.unique(self._tracking.signals, True)[1])

    def _drop_offsets(self, log: Path) -> None:
        if any(one.offset_m.any() for one in self._bands.values()):
            warn(
                f"the header of {log.name} has phase centres, so its offsets are not used",
                self.source,
            )
        self._bands = {
            band: replace(one, offset_m=np.zeros(3)) for band, one in self._bands.items()
        }


def _find_model(recording: Recording, name: str) -> tuple[Path | None, Mapping[str, PhaseCentre]]:
    """From the last file that has the type. No radome is the same as NONE."""
    names, files = [name, f"{name} NONE", name.removesuffix(" NONE")], recording.files[Kind.ANTEX]
    for path in reversed(files):
        found = read_receiver_antennas(path, names)
        for antenna in filter(None, map(found.get, names)):
            return path, antenna.bands
    for path in files:
        if 0 < len(types := receiver_types(path)) <= _MOST_TYPES_NAMED:
            cause = f"it has {', '.join(map(repr, types))}, but the receiver's antenna is {name!r}"
            warn(f"{cause}; to use one of those, name it with --antenna-type", path)
    return None, {}

"""From the files to the orbits: the stations first, then each low orbiter, then all together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from hil.errors import InputError, counted, silenced, warn
from hil.formats.readers.kinds import Kind
from hil.formats.readers.ocean_loading import read_ocean_loading
from hil.inputs.file_lists import name_the_unused, sort_by_kind
from leonav_tools.compute.workers import Workers, open_workers
from leonav_tools.estimation.ground import find_antenna
from leonav_tools.estimation.solver import SingularError
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import FORCE_KINDS, Gravitation, read_force_files
from leonav_tools.models.sites import Sites
from leonav_tools.network.clocks import align_clocks, drop_gross_errors
from leonav_tools.network.fitting import Fitting, fit_leo
from leonav_tools.network.initial_orbits import GRAVITY_DEGREE, ORBIT_KINDS, fit_initial_orbits
from leonav_tools.network.leos import Leo
from leonav_tools.network.observations import Log, group_by_receiver, read_log
from leonav_tools.network.receivers import Tracks
from leonav_tools.network.result import NetworkResult, make_result
from leonav_tools.network.settings import LONGEST_ARC_H, SHORTEST_ARC_H, NetworkSettings
from leonav_tools.network.space_segment import SpaceSegment, find_satellite_antennas
from leonav_tools.network.stations import Station
from onboard.arrays import Floats
from onboard.gps_time import SECOND_NS, describe_span
from onboard.gravity import HIGHEST_DEGREE
from onboard.satellites import satellite_name

Progress = Callable[[float, str], None]
Files = Mapping[Kind, Sequence[Path]]
Found = TypeVar("Found")

FEWEST_STATIONS = 4  # a satellite's position and clock are four unknowns
_USED = (
    Kind.OBSERVATIONS,
    Kind.ANTEX,
    Kind.SINEX,
    Kind.ERP,
    Kind.OCEAN_LOADING,
    *ORBIT_KINDS,
    *FORCE_KINDS,
)
_LOWEST_LEO_RADIUS_M = 6.5e6  # over 120 km above any station


def determine_orbits(
    files: Iterable[str | Path],
    settings: NetworkSettings | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda fraction, remark: None,
) -> NetworkResult:
    """Raises `InputError` if the result would not be reliable. Lesser problems are warnings."""
    settings, by_kind = settings or NetworkSettings(), sort_by_kind(files)
    name_the_unused(by_kind, _USED)
    try:
        with open_workers(scheduler) as workers, threadpool_limits(1):
            return _determine(by_kind, settings, workers, progress)
    except SingularError:
        raise InputError("no convergence: the observations do not determine the orbits") from None


def _determine(
    files: Files, settings: NetworkSettings, workers: Workers, progress: Progress
) -> NetworkResult:
    receivers, (first_ns, last_ns) = group_by_receiver(files[Kind.OBSERVATIONS])
    _check_stations(len(receivers))
    if not (settings.start or settings.hours):
        _check_length(
            (last_ns - first_ns) / SECOND_NS, f"at least {describe_span(first_ns, last_ns)}"
        )
    read = partial(read_log, settings)
    found = workers.map(read, receivers, lambda share: progress(0.2 * share, "read"))
    logs: list[Log] = _successful(found)
    _check_stations(len(logs))
    first_slot, count = _choose_arc(logs, settings)
    step_ns = round(settings.interval_s * SECOND_NS)
    seconds, first_ns = np.arange(count) * step_ns / SECOND_NS, first_slot * step_ns
    tracked = np.unique(np.concatenate([log.rows["satellite"] for log in logs]))
    antennas = find_satellite_antennas(files[Kind.ANTEX], first_ns)
    initial = fit_initial_orbits(files, tracked, first_ns, first_ns + count * step_ns)
    if names := ", ".join(map(satellite_name, np.setdiff1d(tracked, initial.numbers))):
        warn(f"left out, for lack of an orbit to start from: {names}")
    earth = Earth(first_ns, seconds[-1], files[Kind.ERP])
    field, ocean = read_force_files(files)
    forces = partial(Gravitation, earth, field=field, ocean=ocean)
    space = SpaceSegment(forces(GRAVITY_DEGREE), initial, seconds, antennas)
    all_tracks = [Tracks(log, initial.numbers, first_slot, count) for log in logs]
    stations, orbiters = _classify(all_tracks, space, earth, files, settings)
    align_clocks(space, stations)
    drop_gross_errors(space, stations)

    fitting = Fitting(space, earth.has_orientation)
    share = 0.15 if orbiters else 0.35
    fitting.converge(stations, lambda done: progress(0.25 + share * done, "stations"))
    if settings.fix:
        fitting.fix(lambda done: progress(0.25 + share * (1 + done), "ambiguities"))
    if orbiters:
        is_known = fitting.adjustment.count_receivers() > 0
        fitting.move()
        fit_one = partial(fit_leo, space.gnss, is_known, forces(HIGHEST_DEGREE), settings)
        leos: list[Leo] = _successful(
            workers.map(fit_one, orbiters, lambda done: progress(0.55 + 0.2 * done, "LEOs"))
        )
        fitting.converge([*stations, *leos], lambda done: progress(0.75 + 0.2 * done, "all"))
    return make_result(fitting.adjustment, fitting.fit, space, earth, fitting.shares)


def _successful(results: Sequence[Found | InputError]) -> list[Found]:
    for error in (one for one in results if isinstance(one, InputError)):
        warn(f"{error}; the receiver is left out")
    return [one for one in results if not isinstance(one, InputError)]


def _check_stations(count: int) -> None:
    if count < FEWEST_STATIONS:
        raise InputError(
            f"there is too little data: {counted(count, 'station')} with two frequencies, where "
            f"{FEWEST_STATIONS} are needed; leonav pod takes a single receiver"
        )


def _choose_arc(logs: Sequence[Log], settings: NetworkSettings) -> tuple[int, int]:
    """The arc's first slot (GPS time over the interval), and its number of epochs."""
    slots, counts = np.unique(
        np.concatenate([np.unique(log.rows["slot"]) for log in logs]), return_counts=True
    )
    slots, step_ns = slots[2 * counts >= counts.max()], round(settings.interval_s * SECOND_NS)
    span = describe_span(*(slots[[0, -1]] * step_ns).tolist())
    first = -(settings.start.nanoseconds // -step_ns) if settings.start else slots[0]
    longest_s = 3600 * (settings.hours or np.inf)
    slots = slots[(slots >= first) & ((slots - first) * settings.interval_s < longest_s)]
    if (hours := len(slots) * settings.interval_s / 3600) < SHORTEST_ARC_H:
        raise InputError(
            f"there is too little data: {hours:.1f} h in the arc, where {SHORTEST_ARC_H} are "
            f"needed; the observations cover {span}"
        )
    _check_length(np.ptp(slots) * settings.interval_s, span)
    return int(slots[0]), int(np.ptp(slots)) + 1


def _check_length(length_s: float, span: str) -> None:
    if length_s > 3600 * LONGEST_ARC_H:
        raise InputError(
            f"the observations cover {span}, and an arc may have {LONGEST_ARC_H} h; "
            "choose one with --start and --hours"
        )


def _classify(
    all_tracks: Sequence[Tracks],
    space: SpaceSegment,
    earth: Earth,
    files: Files,
    settings: NetworkSettings,
) -> tuple[list[Station], list[Tracks]]:
    """Tells stations from orbiters by their height."""
    sites, gnss = Sites(files[Kind.SINEX]), space.gnss
    stations, orbiters, bare, unloaded = [], [], [], []
    loadings = [read_ocean_loading(path) for path in files[Kind.OCEAN_LOADING]]
    for tracks in all_tracks:
        has_clock = np.isfinite(space.first_clocks_m[tracks.which, 0])
        positions_m, code_rms_m = tracks.locate(gnss, has_clock)
        positions_m = positions_m[np.isfinite(code_rms_m)]
        if not len(positions_m):
            warn("left out: at no epoch of the arc does it have five satellites", tracks.path)
        elif np.median(np.linalg.norm(positions_m, axis=1)) > _LOWEST_LEO_RADIUS_M:
            orbiters.append(tracks)
        else:
            with silenced():
                antenna = find_antenna(tracks.header, files[Kind.ANTEX], tracks.path)
            bare += [] if antenna else [tracks.name]
            loading = _find_loading(tracks, loadings)
            unloaded += [tracks.name] if loading is None else []
            rough_m = np.median(positions_m, axis=0)
            stations.append(
                Station(
                    tracks, rough_m, earth, gnss.seconds, sites, antenna, loading, settings.mask_deg
                )
            )
    _check_stations(len(stations))
    if bare:
        warn(f"no ANTEX file has the antennas of {', '.join(bare)}; their heights are estimated")
    if loadings and unloaded:
        warn(f"no BLQ file has {', '.join(unloaded)}; their ocean loading is estimated")
    if sum(station.is_held for station in stations) < FEWEST_STATIONS - 1:
        raise InputError(
            "fewer than three stations have known positions, so nothing holds the orbits to the "
            "Earth's frame; add a SINEX file that has them"
        )
    if free := [station.tracks.name for station in stations if not station.is_held]:
        warn(f"no SINEX file has {', '.join(free)}; their positions are estimated freely")
    return stations, orbiters


def _find_loading(tracks: Tracks, files: Sequence[Mapping[str, Floats]]) -> Floats | None:
    """By the marker's whole name, or else by the first four letters of it or of the file's."""
    for wanted, length in ((tracks.name, None), (tracks.name, 4), (tracks.path.name.upper(), 4)):
        for name, table in (entry for file in files for entry in file.items()):
            if name[:length] == wanted[:length]:
                return table
    return None

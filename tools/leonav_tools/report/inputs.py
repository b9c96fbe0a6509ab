"""What a report is made from, checked against each other and brought to the orbit's rows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hil import InputError, Orbit
from hil.errors import counted, silenced, warn
from hil.formats.readers.events import LoggedEvent, read_events
from hil.formats.readers.orbit_table import FIXED_SIGMAS, ORBITAL_SIGMAS
from leonav_tools.analysis.comparison import AXES, Comparison, after_start, compare
from leonav_tools.pod.fixes.fit import FixFit, fit_fixes
from leonav_tools.prediction import FixSettings, Hindcast, find_hindcast
from leonav_tools.prediction.hindcast import SHORTEST_HINDCAST_NS
from leonav_tools.report.tracking import Tracking
from onboard.arrays import Flags, Floats, Integers
from onboard.config import Config, Vector
from onboard.fixes import FixBlock
from onboard.frames import orbital_axes
from onboard.gps_time import SECOND_NS, describe_span

_LEVELS = tuple(f"pl_{axis}_m" for axis in AXES)
ORBIT_COLUMNS = (
    *_LEVELS,
    "alert",
    "clock_m",
    "satellites",
    "pdop",
    *FIXED_SIGMAS,
    *ORBITAL_SIGMAS,
)
# Events and observations carry the receiver's tags, and the orbit carries true time.
_SLACK_NS = 2 * SECOND_NS
_HINDCAST_S = 48 * 3600.0  # of a longer orbit, the last day but one predicts the last


@dataclass(frozen=True, eq=False)
class ReportData:
    """Arrays have one row for each of the orbit's, and NaN where nothing is known."""

    orbit: Orbit
    evaluated: Flags  # the rows after the skipped start
    sigmas_m: Floats  # one column for each of AXES
    errors_m: Floats
    comparison: Comparison | None  # of the evaluated rows
    events: list[LoggedEvent] | None
    tracking: Tracking | None
    sources: list[tuple[str, Path]]
    alert_limits_m: Vector
    hindcast: Hindcast | None = None
    fit: FixFit | None = None  # the one that the orbit came from, if that was fitted to fixes

    @property
    def solved(self) -> Flags:
        return np.isfinite(self.orbit.positions_m[:, 0])

    @cached_property
    def levels_m(self) -> Floats:
        return np.column_stack([self.column(name) for name in _LEVELS])

    @property
    def available(self) -> Flags:
        return np.asarray((self.levels_m <= self.alert_limits_m).all(axis=1))

    @property
    def misleading(self) -> Flags:
        """The evaluated rows with an error beyond its protection level."""
        return np.asarray(self.evaluated & (np.abs(self.errors_m) > self.levels_m).any(axis=1))

    def column(self, name: str) -> Floats:
        return self.orbit.columns.get(name, np.full(len(self.evaluated), np.nan))


def gather_report_data(
    orbit: Orbit,
    reference: Orbit | None = None,
    events_path: Path | None = None,
    track: Callable[[], Tracking] | None = None,
    files: Sequence[Path] = (),
    skip_s: float = 0.0,
    alert_limits_m: Vector = Config.alert_limit_m,
    fit: FixFit | None = None,
) -> ReportData:
    """`track` replays `files`, or they gave `fit`. Without an events file, its events stand in."""
    evaluated = after_start(orbit, skip_s)
    errors_m, comparison = np.full(orbit.positions_m.shape, np.nan), None
    if reference is not None:
        whole = compare(orbit, reference)
        errors_m[whole.rows] = whole.errors_m
        comparison = whole.of_rows(
            evaluated, int((evaluated & np.isfinite(orbit.positions_m[:, 0])).sum())
        )
        if not len(comparison.rows):
            raise InputError(f"it covers no epoch after the first {skip_s:g} s", reference.path)

    sigmas_m = _orbital_sigmas(orbit)
    # The fit comes before the replay, which can then use its memory again.
    hindcast = find_hindcast(fit) if fit else _hindcast_of(orbit, evaluated, sigmas_m)
    tracking = track() if track else None
    span = describe_span(*orbit.times_ns[[0, -1]])
    events = None
    if tracking is not None:
        times_ns = tracking.times_ns
        if not _during(orbit, times_ns).any():
            own = describe_span(*times_ns[[0, -1]])
            raise InputError(f"it covers {span}, but the observations cover {own}", orbit.path)
        if tracking.filtered:
            events = [LoggedEvent.of(event) for event in tracking.filtered.events]
    if events_path is not None:
        events = read_events(events_path)
    if events is not None:
        kept = _during(orbit, np.array([event.time_ns for event in events], np.int64))
        if events_path is not None and not kept.all():
            outside = counted(int((~kept).sum()), "event")
            warn(f"left out: {outside} outside the orbit, which covers {span}", events_path)
        events = [event for event, keep in zip(events, kept, strict=True) if keep]

    sources = [("Orbit", orbit.path), *([("Reference", reference.path)] if reference else [])]
    sources += [("Events", events_path)] if events_path else []
    sources += [("Inputs" if fit else "Log and products", path) for path in files]
    return ReportData(
        orbit,
        evaluated,
        sigmas_m,
        errors_m,
        comparison,
        events,
        tracking,
        sources,
        alert_limits_m,
        hindcast,
        fit,
    )


def _hindcast_of(orbit: Orbit, evaluated: Flags, sigmas_m: Floats) -> Hindcast | None:
    """None also for what is no orbit, such as a receiver on the ground."""
    sizes_m = np.sqrt((sigmas_m**2).mean(axis=1))
    fixes = FixBlock(orbit.times_ns, orbit.positions_m, orbit.velocities_m_s, sizes_m, ~evaluated)
    if np.ptp(orbit.times_ns) >= SHORTEST_HINDCAST_NS:
        with suppress(InputError), silenced():
            fit = fit_fixes(fixes, FixSettings(is_orbit=True), longest_s=_HINDCAST_S)
            return find_hindcast(fit)
    return None


def _during(orbit: Orbit, times_ns: Integers) -> Flags:
    first_ns, last_ns = orbit.times_ns[[0, -1]]
    return np.asarray((times_ns >= first_ns - _SLACK_NS) & (times_ns <= last_ns + _SLACK_NS))


def _orbital_sigmas(orbit: Orbit) -> Floats:
    """Where a file has only Earth-fixed sigmas they are turned, without their correlations."""
    nothing = np.full(len(orbit.times_ns), np.nan)
    given, fixed = (
        np.abs(np.column_stack([orbit.columns.get(name, nothing) for name in names]))
        for names in (ORBITAL_SIGMAS, FIXED_SIGMAS)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        axes = orbital_axes(orbit.positions_m, orbit.velocities_m_s)
    rotated = np.sqrt(np.einsum("nij,nj->ni", axes**2, fixed**2))
    return np.where(np.isnan(given), rotated, given)

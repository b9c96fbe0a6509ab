"""From a log and its products to the orbit: filter, screen, fit, fix, and fit again."""

from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from hil import InputError, Recording
from hil.errors import counted, silenced, warn
from hil.formats.readers.kinds import Kind
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.observation_log import ObservationLog
from hil.inputs.phase_check import CheckedRecording, explain
from leonav_tools.estimation.dynamic_orbit import DynamicOrbit, Epochs
from leonav_tools.estimation.equations import Fit
from leonav_tools.estimation.ground import Ground, find_antenna
from leonav_tools.estimation.solver import SingularError
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import FORCE_KINDS, Gravitation, read_force_files
from leonav_tools.pod.adjustment import Adjustment
from leonav_tools.pod.ambiguity_resolution import fix_if_possible
from leonav_tools.pod.final_fit import make_result
from leonav_tools.pod.first_pass import FirstPass, run_filter
from leonav_tools.pod.receiver_antenna import ReceiverAntenna
from leonav_tools.pod.result import PodResult
from leonav_tools.pod.screening import screen
from leonav_tools.pod.settings import PodSettings
from leonav_tools.pod.tracking import Tracking
from leonav_tools.pod.turns import find_turns
from onboard import Config, EventKind, Manoeuvre
from onboard.arrays import rms
from onboard.gps_time import LAST_WEEK, SECOND_NS, GpsTime

Progress = Callable[[float, str], None]

SHORTEST_ARC_S = 1200  # less does not separate the ambiguities from the orbit
_KINEMATIC_ROUNDS, _TRIAL_ROUNDS, _MOST_POD_ROUNDS, _MOST_MOVES = 3, 2, 15, 60
_SETTLED_SHARE, _SETTLED_POD_FAULTS = 0.1, 3e-4  # the sigmas' change; faults over phases
# Linearising this far off costs a quarter of a millimetre.
_FARTHEST_MOVE_M = 100.0
_UNKNOWN_OFFSET_SIGMA_M = 2.0  # of an antenna whose offset is not given
_LARGEST_REJECTED_SHARE = 0.3  # of the phases; more means that the model is wrong
_LARGEST_PHASE_RMS_M = 0.1  # likewise


def determine_orbit(
    files: Iterable[str | Path],
    config: Config | None = None,
    settings: PodSettings | None = None,
    progress: Progress = lambda fraction, remark: None,
) -> PodResult:
    """Raises `InputError` if the result would not be reliable. Lesser problems are warnings."""
    settings, config = settings or PodSettings(), config or Config()
    if settings.estimate_antenna and settings.mode == "kinematic":
        raise InputError("only an orbit model can tell the antenna's offset; use --mode dynamic")
    recording = _open(list(files), config, settings)
    config, source = recording.config, recording.log.paths[0]
    interval_s = settings.interval_s or (10 if config.observable == "graphic" else 30)
    first = run_filter(recording, interval_s, lambda share: progress(0.25 * share, "filter"))
    if any(event.kind is EventKind.PHASE_REVERSED for event in first.solutions.events):
        # Too briefly for the recording to mend, and the batch reads the phases as they are.
        raise InputError(f"at times {explain(EventKind.PHASE_REVERSED, is_handled=False)}", source)
    tracking = _check_amount(first, config, recording)
    times_ns = tracking.block.times_ns
    earth = Earth(
        int(times_ns[0]), (times_ns[-1] - times_ns[0]) / SECOND_NS, recording.files[Kind.ERP]
    )
    ground = _find_ground(first, recording, earth)
    tracking.leave_out_turns(find_turns(tracking, recording.products.antennas, earth))
    site = ground or ReceiverAntenna(recording, tracking, settings)
    adjustment = Adjustment(first, tracking, config, earth, site)
    try:
        is_kinematic = settings.mode == "kinematic"
        rounds = _MOST_POD_ROUNDS if is_kinematic else _KINEMATIC_ROUNDS
        fit = _iterate(adjustment, rounds, lambda share: progress(0.25 + 0.15 * share, "screen"))
        if not is_kinematic:
            adjustment.is_static = ground is not None
            if ground is None:
                adjustment.estimates_antenna = settings.estimate_antenna is not False
                _add_orbit_model(recording, settings, adjustment, first, earth)
                adjustment.estimates_pattern = (
                    settings.estimate_pattern and config.observable != "code"
                )
            fit = _iterate(
                adjustment, _MOST_POD_ROUNDS, lambda share: progress(0.4 + 0.45 * share, "fit")
            )
        _check_fit(adjustment, fit, recording)
        progress(0.85, "fix")
        outcome = fix_if_possible(adjustment, recording, settings.fix)
        return make_result(adjustment, outcome, recording, earth, settings)
    except SingularError:
        raise InputError(
            "no convergence: the observations do not determine an orbit", source
        ) from None


def _open(files: list[str | Path], config: Config, settings: PodSettings) -> CheckedRecording:
    """Set for the filter's pass."""
    observable = settings.observable or _best_observable(files)
    changes = {"mode": "dynamic", "fill_gaps": True, "observable": observable}
    recording = CheckedRecording(files, config.updated(changes), FORCE_KINDS, settings.date)
    config = recording.config  # the header may have placed the antenna
    has_offset = any((*config.antenna_offset_m, *config.antenna_body_offset_m))
    if settings.estimate_antenna or (settings.estimate_antenna is None and not has_offset):
        sigma_m = max(config.antenna_sigma_m, _UNKNOWN_OFFSET_SIGMA_M)
        recording.config = config.updated({"antenna_sigma_m": sigma_m})
    if not (recording.products.precise or recording.products.corrections):
        cause = "there are no precise orbits and clocks, so expect decimetres at best"
        warn(cause, recording.log.paths[0])
    return recording


def _best_observable(files: list[str | Path]) -> str:
    """By the first block with any phases: on two frequencies if most of them have a second."""
    with silenced():
        by_kind = sort_by_kind(files)
        logs, any_date = by_kind[Kind.RECEIVER_LOG], GpsTime(LAST_WEEK // 2, 0.0)
        log = ObservationLog(by_kind[Kind.OBSERVATIONS], receiver_logs=logs, date=any_date)
        with closing(log.blocks()) as blocks:
            for observations in (block.observations for block in blocks):
                firsts, seconds = (
                    np.count_nonzero(np.nan_to_num(observations[field]))
                    for field in ("phase_cycles", "second_phase_cycles")
                )
                if firsts:
                    return "iono-free" if 2 * seconds >= firsts else "graphic"
    return "code"


def _check_amount(first: FirstPass, config: Config, recording: CheckedRecording) -> Tracking:
    source, times_ns = recording.log.paths[0], first.block.times_ns
    covered_s, tracking = 0.0, None
    if len(times_ns) > 1:
        tracking = Tracking(first, config, recording.ephemerides)
        epochs = np.count_nonzero(np.bincount(tracking.owners[tracking.has_main]) > 1)
        covered_s = epochs * float(np.median(np.diff(times_ns))) / SECOND_NS
    if tracking is None or covered_s < SHORTEST_ARC_S:
        what = "codes" if config.observable == "code" else "unbroken carrier phase"
        cause = (
            f"there is too little data: {covered_s / 60:.0f} minutes of {what}, "
            f"where {SHORTEST_ARC_S // 60} are needed; leonav replay needs less"
        )
        cause += "" if config.observable == "code" else ", and --observable code needs no phase"
        raise InputError(recording.with_phase_faults(cause), source)
    return tracking


def _find_ground(first: FirstPass, recording: Recording, earth: Earth) -> Ground | None:
    if first.solutions.records["on_ground"].mean() < 0.5:
        return None
    header = recording.log.header
    antenna = find_antenna(header, recording.files[Kind.ANTEX], recording.log.paths[0])
    return Ground(earth, np.median(first.solutions.positions_m, axis=0), header, antenna)


def _add_orbit_model(
    recording: Recording,
    settings: PodSettings,
    adjustment: Adjustment,
    first: FirstPass,
    earth: Earth,
) -> None:
    """Gives the adjustment its orbit model."""
    gravitation = Gravitation(earth, settings.gravity_degree, *read_force_files(recording.files))

    def start(settings: PodSettings, releases_s: list[tuple[float, float]]) -> DynamicOrbit:
        orbit = DynamicOrbit(
            gravitation,
            recording.config,
            adjustment.tags_s,
            Epochs.of(first.path, earth),
            stochastic=settings.stochastic,
            spacing_s=settings.leg_s,
            sigma=settings.sigma,
            holds_constants=adjustment.estimates_antenna,
        )
        for span_s in releases_s:
            orbit.release(*span_s)
        return orbit

    with silenced():
        uploads = recording.auxiliary.uploads(earth.origin_ns)
    burns_s = []
    for burn in (one for one in uploads if isinstance(one, Manoeuvre)):
        start_s = (burn.start.nanoseconds - earth.origin_ns) / SECOND_NS
        burns_s.append((start_s - 1, start_s + burn.duration_s + 1))
    usual = PodSettings()
    if settings.stochastic != usual.stochastic or settings.leg_s > usual.leg_s:
        # A burn does not stand out among long segments, so a trial with short ones finds it.
        adjustment.orbit = trial = start(usual, burns_s)
        _iterate(adjustment, _TRIAL_ROUNDS, lambda share: None)
        burns_s += [(first_s + 1, last_s - 1) for first_s, last_s in trial.manoeuvres_s()]
    adjustment.orbit = start(settings, burns_s)


def _iterate(adjustment: Adjustment, most_rounds: int, progress: Callable[[float], None]) -> Fit:
    """Fits until the sigmas have converged and screening finds almost nothing."""
    rounds = 0
    for _ in range(_MOST_MOVES):
        fit = adjustment.set_up().fit()
        moved_m = adjustment.move(fit)
        if (adjustment.orbit and adjustment.orbit.has_changed(fit)) or moved_m > _FARTHEST_MOVE_M:
            continue
        change = adjustment.learn(fit)
        faults = screen(adjustment.tracking, adjustment.ranges, fit, adjustment.weights.code_factor)
        rounds += 1
        progress(rounds / (rounds + 3))
        is_clean = faults <= _SETTLED_POD_FAULTS * len(adjustment.ranges.mains)
        if (change < _SETTLED_SHARE and is_clean) or rounds == most_rounds:
            return fit
    raise InputError(f"no convergence: the orbit still changes after {counted(_MOST_MOVES, 'fit')}")


def _check_fit(adjustment: Adjustment, fit: Fit, recording: Recording) -> None:
    tracking, source = adjustment.tracking, recording.log.paths[0]
    advice = "check that the products, the attitude and the antenna's offset are this flight's"
    if adjustment.is_static:
        advice = "if the receiver moves, use --mode kinematic"
    rejected = 1 - tracking.has_main.sum() / tracking.offered
    what = "codes" if tracking.observable == "code" else "phases"
    if rejected > _LARGEST_REJECTED_SHARE:
        raise InputError(
            f"no convergence: {100 * rejected:.0f} % of the {what} do not fit; {advice}", source
        )
    rms_m = rms(fit.residuals[adjustment.ranges.main_rows])
    if tracking.is_iono_free and not rms_m < _LARGEST_PHASE_RMS_M:
        raise InputError(
            f"no convergence: the phases are {rms_m:.2f} m off the fit; {advice}", source
        )

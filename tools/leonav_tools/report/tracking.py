"""What a report shows of a log's observations, gathered block by block as the filter runs."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from hil import Recording
from hil.errors import silenced
from hil.inputs.accounts import Accounts
from hil.inputs.phase_check import PhaseCheck
from hil.runner.replay import Replay
from leonav_tools.analysis.calibration import Calibration, CalibrationError, calibrate
from leonav_tools.report.digests import Arcs, Residuals, Sky
from onboard import Config, EpochBlock, Event, NoiseModel, SolutionBlock
from onboard.arrays import Floats, Integers
from onboard.solution import STATUSES, Status

# Of the noise's fit. So many give each well-filled bin's sigma to a few per cent.
_MOST_RUNS = 12_000


@dataclass
class Filtered:
    """What the filter made of the observations."""

    sky: Sky = field(default_factory=Sky)
    used: Arcs = field(default_factory=Arcs)
    codes: Residuals = field(default_factory=Residuals)
    carriers: Residuals = field(default_factory=Residuals)
    is_iono_free: bool = False
    events: list[Event] = field(default_factory=list)
    positions: list[tuple[Integers, Floats]] = field(default_factory=list)  # times, and metres
    noise: NoiseModel | None = None  # what it had learnt by the end
    accounts: Accounts | None = None

    def add(self, block: EpochBlock, solutions: SolutionBlock) -> None:
        self.events += solutions.events
        if (tracks := solutions.tracks) is None or not len(block):
            return
        self.sky.add(block, tracks)
        self.used.add(block, tracks["uses_code"] | tracks["uses_phase"] > 0)
        self.codes.add(block, tracks["code_residual_m"], tracks["uses_code"] > 0)
        self.carriers.add(block, tracks["graphic_residual_m"], True)
        self.is_iono_free |= STATUSES.index(Status.IONO_FREE) in solutions.records["status"]
        self.positions.append((solutions.times_ns, solutions.positions_m))


@dataclass(frozen=True, eq=False)
class Tracking:
    """It holds a few numbers for each epoch, and none for each observation."""

    config: Config
    times_ns: Integers  # the epochs' tags
    tracked: Arcs
    filtered: Filtered | None  # None for want of GNSS orbits
    calibration: Calibration | CalibrationError

    @property
    def noise(self) -> NoiseModel | None:
        return self.filtered.noise if self.filtered else None


def track(recording: Recording, each: Callable[[SolutionBlock], None] = lambda _: None) -> Tracking:
    """Runs the filter if there are products, and calls `each` as its solutions come."""
    tracked, times_ns, filtered = Arcs(), list[Integers](), None
    if recording.products.may_have_orbits:
        run, filtered = Replay(recording), Filtered()
        with closing(run.with_epochs(with_tracks=True, reads_ahead=False)) as pairs:
            for block, solutions in pairs:
                each(solutions)
                filtered.add(block, solutions)
                tracked.add(block)
                times_ns.append(block.times_ns)
        filtered.noise, filtered.accounts = run.noise(), run.accounts()
    else:
        for block in recording.blocks():
            tracked.add(block)
            times_ns.append(block.times_ns)
    window_s = ((filtered and filtered.noise) or recording.config).code_smoothing_s
    calibration = _calibration(recording, window_s)
    return Tracking(recording.config, np.concatenate(times_ns), tracked, filtered, calibration)


def _calibration(recording: Recording, window_s: float) -> Calibration | CalibrationError:
    """The log is read again, since only its end tells the receiver's smoothing window."""
    with silenced(), closing(recording.blocks()) as blocks:
        try:
            return calibrate(map(PhaseCheck().corrected, blocks), 0.0, window_s, _MOST_RUNS)
        except CalibrationError as error:
            return error

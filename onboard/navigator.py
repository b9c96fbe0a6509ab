"""The filter's Python face: epochs in, solutions out."""

from collections.abc import Iterable
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from firmware_bridge import ffi, lib, pointer
from onboard.arrays import Floats, Integers, Records
from onboard.config import Config
from onboard.ephemerides.provider import Ephemerides
from onboard.epoch import Epoch, EpochBlock
from onboard.forecast import Forecast
from onboard.gps_time import GpsTime
from onboard.solution import EVENT, SOLUTION, TRACK, Event, Solution, SolutionBlock, to_events
from onboard.uploads import Schedule, Upload

Backend: TypeAlias = Literal["c", "filterpy"]
BACKENDS: tuple[Backend, ...] = ("c", "filterpy")

_REFUSALS = {
    lib.LEONAV_BAD_TIME: "is not a valid time",
    lib.LEONAV_OUT_OF_ORDER: "is not later than the epoch before it",
}


class EpochError(ValueError):
    """The core refused an epoch, and is as it was. `done` holds a block's epochs before it."""

    def __init__(self, message: str, done: SolutionBlock) -> None:
        super().__init__(message)
        self.done = done


class _Algebra(Protocol):
    def follow(self, core: Any, solution: Any) -> None: ...


class Navigator:
    """One filter, for one receiver's epochs in time order."""

    def __init__(
        self,
        config: Config,
        ephemerides: Ephemerides,
        backend: Backend = "c",
        uploads: Iterable[Upload] = (),
    ) -> None:
        if backend not in BACKENDS:
            raise ValueError(f"the back end {backend!r} is not one of {', '.join(BACKENDS)}")
        self.config = config
        self.ephemerides = ephemerides
        self._core = ffi.new("leonav_filter *")
        if lib.leonav_init(self._core, config.to_core()) != lib.LEONAV_OK:
            raise ValueError("the core refused the configuration")
        self._events = np.zeros(4 * lib.LEONAV_MAX_EVENTS, EVENT)
        self._schedule = Schedule(uploads)
        self._algebra: _Algebra | None = None
        if backend == "filterpy":
            from onboard.filterpy_backend import FilterpyAlgebra

            self._algebra = FilterpyAlgebra()

    def step(self, epoch: Epoch) -> Solution:
        solutions = self.run(EpochBlock.of([epoch]))
        return Solution.from_record(solutions.records[0], solutions.events)

    def run(
        self, block: EpochBlock, states: Records | None = None, with_tracks: bool = False
    ) -> SolutionBlock:
        """Many epochs in one crossing into C, with the same numbers as `step` gives.

        `states`, one for each observation, saves asking the ephemerides again. `with_tracks` adds
        each observation's direction and residuals to the result.
        """
        times_ns = block.times_ns
        if states is None:
            states = self.ephemerides.states(block.observations, times_ns[block.owners])
        if len(states) != len(block.observations):
            raise ValueError("there must be one satellite state for each observation")
        klobuchar = np.ascontiguousarray(self.ephemerides.klobuchar(times_ns), np.float64)
        if klobuchar.shape != (len(block), 8):
            raise ValueError("there must be eight Klobuchar terms for each epoch")
        return self._run(block, times_ns, np.ascontiguousarray(states), klobuchar, with_tracks)

    def upload(self, upload: Upload) -> None:
        """Tells the dynamic mode of a `Manoeuvre` or an `EarthOrientation`, ahead of its time."""
        self._schedule.add(upload)

    def forecast(self) -> Forecast:
        """The orbit as it stands, to be flown on through many times."""
        return Forecast(self._core, self._schedule.manoeuvres())

    def predict(self, time: GpsTime) -> Solution:
        """The dynamic mode's orbit at any time after the last epoch. The filter is not changed."""
        if self.config.mode != "dynamic":
            raise ValueError('only a filter with mode = "dynamic" can predict')
        return Solution.from_record(
            self.forecast().advance(np.array([time.nanoseconds])).records[0]
        )

    def finish(self) -> tuple[Event, ...]:
        """At the end of the data: the slips that were waiting for another epoch to confirm them."""
        lib.leonav_flush_events(self._core)
        return to_events(
            np.frombuffer(ffi.buffer(self._core.events), EVENT, self._core.event_count)
        )

    def _hand_over(self, times_ns: Integers) -> int:
        """Gives the core the uploads that are due. Returns the epochs until the next one is."""
        if not self._schedule:
            return len(times_ns)
        core, now_ns = self._core, int(times_ns[0])
        last_ns = (
            GpsTime(core.time.week, core.time.seconds).nanoseconds if core.has_time else now_ns
        )
        due_ns = self._schedule.hand_over(last_ns, now_ns, ffi.addressof(core, "orbit"), core)
        return max(int(np.searchsorted(times_ns, due_ns)), 1)

    def _run(
        self,
        block: EpochBlock,
        times_ns: Integers,
        states: Records,
        klobuchar: Floats,
        with_tracks: bool,
    ) -> SolutionBlock:
        tracks = np.zeros(len(states), TRACK) if with_tracks else None
        solutions, events = np.zeros(len(block), SOLUTION), list[Event]()
        starts = np.concatenate([[0], np.cumsum(block.counts)]).tolist()
        epochs = pointer("leonav_epoch", np.ascontiguousarray(block.epochs))
        observations = pointer("leonav_observation", np.ascontiguousarray(block.observations))
        event_count, error, done = ffi.new("int64_t *"), ffi.new("leonav_error *"), 0
        while done < len(block):
            until_upload = self._hand_over(times_ns[done:])
            done += lib.bridge_run(
                self._core,
                1 if self._algebra else until_upload,
                epochs + done,
                observations + starts[done],
                pointer("leonav_satellite_state", states[starts[done] :]),
                ffi.from_buffer("leonav_klobuchar[]", klobuchar[done:]),
                pointer("leonav_solution", solutions[done:]),
                ffi.NULL if tracks is None else pointer("leonav_track", tracks[starts[done] :]),
                pointer("leonav_event", self._events),
                len(self._events),
                event_count,
                error,
            )
            events += to_events(self._events[: event_count[0]])
            if error[0] != lib.LEONAV_OK:
                time = GpsTime(*block.epochs["time"][done].item())
                message = f"the epoch at week {time.week}, {time.seconds} s {_REFUSALS[error[0]]}"
                raise EpochError(message, SolutionBlock(solutions[:done], tuple(events)))
            if self._algebra:
                self._algebra.follow(self._core, solutions[done - 1])
        return SolutionBlock(solutions, tuple(events), tracks)

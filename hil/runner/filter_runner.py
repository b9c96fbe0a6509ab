"""Runs the filter on blocks of epochs from a log or a receiver, and warns of problems."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from hil.errors import as_input_error, warn
from hil.inputs.accounts import Accounts
from hil.inputs.auxiliary_files import AuxiliaryFiles
from hil.inputs.coverage import CoverageMonitor
from hil.inputs.phase_check import PHASE_FAULTS, explain
from hil.runner.gaps import GapFiller
from hil.runner.no_solution import explain_no_solution
from onboard import Config, EpochBlock, Event, Navigator, NoiseModel, RecordError, SolutionBlock
from onboard.arrays import Records
from onboard.navigator import Backend, EpochError
from onboard.solution import Fate

_LONGEST_INTERVAL_S = 660  # the core's LONGEST_INTERVAL_S


class FilterRunner:
    def __init__(
        self,
        auxiliary: AuxiliaryFiles,
        config: Config,
        source: str | Path,
        backend: Backend,
        expects_orbit: bool = True,
    ) -> None:
        self.coverage = CoverageMonitor(auxiliary.products, source, config)
        self.has_solved = False
        self.measured_ns = 0  # the last tag that a solution has confirmed
        self.refused_epochs = 0  # by the core, as out of order
        self._auxiliary, self._config = auxiliary, config
        self._source, self._backend = source, backend
        self._filler: GapFiller | None = None
        self._navigator: Navigator | None = None  # the latest, which outlasts `finish`
        self._fates = Counter[Fate]()
        self._has_flown = self._has_velocity = False
        self._unsaid_faults = set(PHASE_FAULTS)
        self._announced: tuple[Event, ...] = ()
        self._expects_orbit = expects_orbit and config.mode == "dynamic"

    def prepare(self, block: EpochBlock) -> Records:
        """The satellites' states. Another thread may meanwhile `run` the block before."""
        ephemerides = self._auxiliary.products.ephemerides
        states = ephemerides.states(block.observations, block.times_ns[block.owners])
        self.coverage.watch(block, states)
        return states

    def run(
        self, block: EpochBlock, with_tracks: bool, states: Records | None = None
    ) -> Iterator[tuple[EpochBlock, SolutionBlock, slice]]:
        """As `GapFiller.run`. `states` are from `prepare`, if that was done ahead."""
        ephemerides, times_ns = self._auxiliary.products.ephemerides, block.times_ns
        if self._filler is None:
            uploads = self._auxiliary.uploads(int(times_ns[0]))
            self._navigator = Navigator(self._config, ephemerides, self._backend, uploads)
            self._filler = GapFiller(self._navigator)
        if states is None:
            states = self.prepare(block)
        refused = self._filler.refused_epochs
        with as_input_error(EpochError, path=self._source):
            for epochs, solutions, part in self._filler.run(block, states, with_tracks):
                if self._announced:
                    solutions = replace(solutions, events=self._announced + solutions.events)
                    self._announced = ()
                self._note(solutions)
                for tag_ns in epochs.times_ns[solutions.records["satellites"] > 0][-1:]:
                    self.measured_ns = int(tag_ns)
                yield epochs, solutions, part
        self.refused_epochs += self._filler.refused_epochs - refused

    def announce(self, event: Event) -> None:
        """An event that was found outside the filter. It comes with the next solutions."""
        self._announced += (event,)

    def finish(self) -> tuple[Event, ...]:
        """The last events. Another `run` then starts a new filter."""
        filler, self._filler, self.measured_ns = self._filler, None, 0
        return filler.navigator.finish() if filler else ()

    def noise(self) -> NoiseModel | None:
        """What the latest filter has learnt, if anything. A target has to be open still."""
        if self._navigator is None or not self._config.adapt_noise:
            return None
        try:
            noise = self._navigator.noise()
        except RecordError:  # a target that was built with more room than this core has
            return None
        return noise if noise.code_sigma_m else None

    def report(self) -> None:
        """Warns of what only the end of the data can tell."""
        self.coverage.report()
        if self._expects_orbit and self._has_flown and not self._has_velocity:
            warn(
                "the dynamic mode never started, so the solutions are kinematic; it needs a "
                f"velocity, from Doppler or from two solved epochs at most {_LONGEST_INTERVAL_S} s "
                "apart",
                self._source,
            )

    def accounts(self, other_systems: Mapping[str, int]) -> Accounts:
        """`other_systems` are the reader's counts. A target of release 0.1 gives none."""
        return Accounts(dict(self._fates), dict(other_systems))

    def why_unsolved(self, other_systems: Mapping[str, int]) -> str:
        return explain_no_solution(self.accounts(other_systems), self.coverage, self._config)

    def _note(self, solutions: SolutionBlock) -> None:
        self._fates.update(solutions.fates)
        self.has_solved = self.has_solved or bool(solutions.solved.any())
        in_orbit = solutions.solved & (solutions.records["on_ground"] == 0)
        self._has_flown |= bool(in_orbit.any())
        self._has_velocity |= bool(solutions.records["has_velocity"][in_orbit].any())
        for event in solutions.events:
            if event.kind in self._unsaid_faults:
                self._unsaid_faults.remove(event.kind)
                warn(explain(event.kind), self._source)
        if self._expects_orbit and solutions.records["on_ground"].any():
            self._expects_orbit = False
            warn(
                "the receiver is on the ground, where the dynamic mode does not apply; "
                "its solutions there are kinematic",
                self._source,
            )

"""Runs a recording through the filter, block by block."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing

from hil.errors import InputError
from hil.inputs.accounts import Accounts
from hil.inputs.phase_check import reversed_at_start, turned_round
from hil.inputs.recording import Recording
from hil.runner.filter_runner import FilterRunner
from hil.runner.read_ahead import decode_ahead, read_ahead
from onboard.arrays import Records
from onboard.epoch import EpochBlock
from onboard.gps_time import GpsTime
from onboard.navigator import Backend
from onboard.noise import NoiseModel
from onboard.solution import Event, EventKind, SolutionBlock

# Small enough for a smooth progress bar, large enough that Python's share of the time is small.
_BLOCK_EPOCHS = 2048


class Replay:
    """One run over a recording, which can be asked meanwhile or afterwards what it has learnt."""

    def __init__(
        self, recording: Recording, backend: Backend = "c", expects_orbit: bool = True
    ) -> None:
        self._recording, self._path = recording, recording.log.paths[0]
        self._runner = FilterRunner(
            recording.auxiliary, recording.config, self._path, backend, expects_orbit
        )
        for protocol in recording.log.protocols.values():
            self._runner.coverage.navigation_messages = protocol.navigation_messages

    def noise(self) -> NoiseModel | None:
        return self._runner.noise()

    def accounts(self) -> Accounts:
        return self._runner.accounts(self._recording.log.other_systems)

    def solutions(self) -> Generator[SolutionBlock, None, None]:
        """The corrections that the log brings are dropped once used, to keep the memory level."""
        with closing(self.with_epochs()) as pairs:
            for _, solutions in pairs:
                if received := self._recording.products.received:
                    received.corrections.forget_the_past()
                yield solutions

    def with_epochs(
        self, with_tracks: bool = False, reads_ahead: bool = True
    ) -> Generator[tuple[EpochBlock, SolutionBlock], None, None]:
        """Each block with its epochs. The last is empty but for the closing events.

        Reading ahead is faster, but its thread cannot use memory that the caller has freed.
        """
        recording, path, runner = self._recording, self._path, self._runner
        if not recording.products.may_have_orbits:
            cause = "no file gives GNSS orbits for it; add a navigation or an SP3 file"
            raise InputError(cause, path)
        recording.auxiliary.check_attitudes(path)
        with ExitStack() as stack:
            blocks = stack.enter_context(closing(recording.blocks()))
            if not reads_ahead:
                ahead = self._parts(blocks, with_states=False)
            elif (received := recording.products.received) is None:
                ahead = read_ahead(self._parts(blocks, with_states=True))
            else:
                ahead = decode_ahead(self._parts(blocks, with_states=False), received)
            for block, states in stack.enter_context(closing(ahead)):
                for epochs, solutions, _ in runner.run(block, with_tracks, states):
                    yield epochs, solutions
        if not runner.has_solved:
            cause = runner.why_unsolved(recording.log.other_systems)
            raise InputError(f"no solution: {cause}", path)
        runner.report()
        yield EpochBlock.of([]), SolutionBlock.of_events(runner.finish())

    def _parts(
        self, blocks: Iterator[EpochBlock], with_states: bool
    ) -> Generator[tuple[EpochBlock, Records | None], None, None]:
        """All that can be done while the core works on the part before."""
        is_raw = self._recording.log.brings_ephemerides
        # A receiver's log is left to the core, so that it gives the rows that `live` gave.
        for whole in blocks if is_raw else self._with_right_signs(blocks):
            for part in whole.split(_BLOCK_EPOCHS):
                yield part, self._runner.prepare(part) if with_states else None

    def _with_right_signs(self, blocks: Iterator[EpochBlock]) -> Iterator[EpochBlock]:
        """Turns round the phases that a converter has reversed from the first epoch on.

        The core would too, but only once it has seen them move, and its arcs would start again.
        """
        systems = None
        for block in blocks:
            if systems is None and (systems := reversed_at_start(block)):
                time = GpsTime.from_nanoseconds(int(block.times_ns[0]))
                self._runner.announce(Event(time, EventKind.PHASE_REVERSED))
            yield turned_round(block, systems) if systems else block


def replay(recording: Recording, backend: Backend = "c") -> Generator[SolutionBlock, None, None]:
    """One solution for each epoch, and in the dynamic mode for those that a gap leaves out.

    Raises `InputError` at the end if none was solved.
    """
    return Replay(recording, backend).solutions()


def replay_with_epochs(
    recording: Recording,
    backend: Backend = "c",
    with_tracks: bool = False,
    expects_orbit: bool = True,
) -> Generator[tuple[EpochBlock, SolutionBlock], None, None]:
    """The same, as `Replay.with_epochs` gives them."""
    return Replay(recording, backend, expects_orbit).with_epochs(with_tracks)

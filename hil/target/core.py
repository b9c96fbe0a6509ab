"""A back end for `Navigator` that hands every call to the processor-in-the-loop image."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np

from hil.errors import InputError, counted, warn
from hil.target.channel import Channel, Reply
from hil.target.frames import CATCHING_UP, VERSION, Body, Request, pack
from onboard import Config, EarthOrientation, Event, GpsTime, Manoeuvre, RecordError
from onboard.arrays import Records
from onboard.core import Error, Outcome, Steps, records_of
from onboard.ephemerides.provider import SATELLITE_STATE
from onboard.gps_time import TIME
from onboard.signals import wavelengths_m
from onboard.solution import EVENT, SOLUTION, TRACK, SolutionBlock, to_events

# What is left after an epoch's end is sent again, so a longer request would waste the line.
_RECEIVED_BYTES = 2048


class Target:
    """`Navigator(config, ephemerides, Target(port))`, in a `with`. Failures are `InputError`."""

    def __init__(self, port: str, baud: int = 115200) -> None:
        self.steps, self.total_s, self.longest_s = 0, 0.0, 0.0  # in the core, by the target's clock
        self.refused = 0  # epochs that it decoded itself, and did not take
        self.last_s = 0.0  # of the last request
        self.catches_up = True  # or else it runs as flight software that calls only leonav_step
        self._channel, self._was_crowded = Channel(port, baud), False
        try:
            with self._reading():
                facts = self._channel.ask(Request.HELLO).body
                self._version = facts.word()
                if not 1 <= self._version <= VERSION:
                    raise self._failure(
                        f"speaks version {self._version} of the link, and this leonav {VERSION}; "
                        "build its image again"
                    )
                self.channels, self.degree, self._room, self._longest_record, rate_hz = (
                    facts.word() for _ in range(5)
                )
                self._tick_s: float = 1 / max(rate_hz, 1)
        except BaseException:
            self._channel.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def __str__(self) -> str:
        return (
            f"target: a step took {1e3 * self.total_s / max(self.steps, 1):.2f} ms on average and "
            f"{1e3 * self.longest_s:.2f} ms at worst, by its own clock; "
            f"{counted(self._channel.repeats, 'request')} sent again"
        )

    def _pack_settings(self, config: Config) -> bytes:
        if config.gravity_degree > self.degree:
            raise self._failure(
                f"has gravity to degree {self.degree}, and gravity_degree is "
                f"{config.gravity_degree}; lower that, or raise the image's LEONAV_MAX_DEGREE"
            )
        return pack(records_of(config.to_core()), self._version)

    def start(self, config: Config) -> None:
        settings = self._pack_settings(config)
        # An image of release 0.1 lacks the smoothing window, and takes the rest if that is zero.
        self._ask(
            Request.START, settings.removesuffix(bytes(8)) if self._version == 1 else settings
        )

    def restore(self, record: bytes) -> None:
        if len(record) > self._longest_record:
            raise RecordError(Error.LARGER_RECORD)
        if error := self._channel.ask(Request.RESTORE, record).error:
            raise RecordError(error)

    def save(self) -> bytes:
        return self._ask(Request.SAVE).body.rest

    def run(self, steps: Steps) -> Outcome:
        events, row = list[Event](), 0
        catches_up = self.catches_up and self._version >= 3
        self._check_signals(steps.observations)
        for index, count in enumerate(steps.epochs["count"].tolist()):
            rows = slice(row, row := row + count)
            self._check_room(count)
            parts = (
                bytes([(steps.tracks is not None) | CATCHING_UP * catches_up]),
                pack(steps.epochs[index : index + 1]),
                steps.klobuchar[index].astype("<f8").tobytes(),
                pack(steps.observations[rows], self._version),
                pack(steps.states[rows], self._version),
            )
            reply = self._ask(Request.STEP, b"".join(parts), Error.BAD_TIME, Error.OUT_OF_ORDER)
            if reply.error:
                return Outcome(index, tuple(events), reply.error)
            self._count_step()
            with self._reading():
                steps.solutions[index] = reply.body.take(SOLUTION, 1, self._version)[0]
                events += _events(reply.body)
                if steps.tracks is not None:
                    steps.tracks[rows] = reply.body.take(TRACK, count)
        return Outcome(len(steps.epochs), tuple(events), Error.OK)

    def receive(self, data: bytes) -> Iterator[SolutionBlock]:
        """Has the target decode a u-blox or NovAtel receiver's bytes itself, after `start`.

        There is a block for each epoch, except those that it refuses, which `refused` counts.
        """
        if self._version < 3:
            raise self._failure("has no decoders; build its image again")
        start = 0
        while start < len(data):
            body = self._ask(Request.RECEIVE, data[start : start + _RECEIVED_BYTES]).body
            with self._reading():
                start += max(body.word(), 1)
                if not body.rest:
                    continue
                if body.word():
                    self.refused += 1
                    continue
                self._count_step()
                block = SolutionBlock(body.take(SOLUTION), _events(body))
            yield block

    def flush(self) -> tuple[Event, ...]:
        with self._reading():
            return _events(self._ask(Request.FLUSH).body)

    def plan(self, manoeuvre: Manoeuvre) -> bool:
        body = pack(records_of(manoeuvre.to_core()))
        return not self._ask(Request.MANOEUVRE, body, Error.FULL).error

    def orient(self, earth: EarthOrientation) -> None:
        self._ask(Request.EARTH, pack(records_of(earth.to_core())))

    def cancel(self, first: GpsTime, last: GpsTime) -> int:
        ends = np.array([(one.week, one.seconds) for one in (first, last)], TIME)
        with self._reading():
            return self._ask(Request.CANCEL, pack(ends)).body.word()

    def reconfigure(self, config: Config) -> None:
        self._ask(Request.RECONFIGURE, self._pack_settings(config))

    def reset(self, keep_orbit: bool) -> None:
        self._ask(Request.RESET, bytes([keep_orbit]))

    def evaluate(self, ephemeris: Records, time: GpsTime) -> Records:
        """The state that the target makes of one `leonav_ephemeris`."""
        body = pack(ephemeris, self._version) + pack(np.array([(time.week, time.seconds)], TIME))
        with self._reading():
            return self._ask(Request.BROADCAST, body).body.take(SATELLITE_STATE, 1, self._version)

    def _ask(self, kind: Request, body: bytes = b"", *expected: Error) -> Reply:
        reply = self._channel.ask(kind, body)
        if reply.error and reply.error not in expected:
            has_forgotten = reply.error == Error.BAD_ARGUMENT and kind is not Request.START
            raise self._failure(
                f"refused the request {kind.name} with error {reply.error}"
                + "; it has been reset, or its image is another release's" * has_forgotten
            )
        self.last_s = reply.ticks * self._tick_s
        return reply

    def _count_step(self) -> None:
        self.steps, self.total_s = self.steps + 1, self.total_s + self.last_s
        self.longest_s = max(self.longest_s, self.last_s)

    def _check_signals(self, observations: Records) -> None:
        """Version 1 of the link has no names of signals, so it takes each as the usual one."""
        if self._version > 1:
            return
        unnamed = observations.copy()
        unnamed["signal"] = b""
        if not np.array_equal(wavelengths_m(observations), wavelengths_m(unnamed), equal_nan=True):
            raise self._failure(
                "knows only GPS L1, Galileo E1 and BeiDou B1I; build its image again"
            )

    def _check_room(self, count: int) -> None:
        if count > self._room:
            raise self._failure(f"takes {self._room} satellites in an epoch, and one has {count}")
        if count > self.channels and not self._was_crowded:
            self._was_crowded = True
            cause = f"the target has {self.channels} channels; further satellites wait for one"
            warn(cause, self._channel.address)

    def _failure(self, cause: str) -> InputError:
        return InputError(f"the target {cause}", self._channel.address)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, IndexError):
            raise self._failure("sent a reply that makes no sense; build its image again") from None


def _events(body: Body) -> tuple[Event, ...]:
    return to_events(body.take(EVENT, body.word()))

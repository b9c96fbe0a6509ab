"""Reads a log of a receiver's own output, in any of the protocols."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from hil.errors import InputError, counted, warn
from hil.formats.text.compression import DamagedStreamError, Progress, decompressed
from onboard import EpochBlock, GpsTime
from onboard.arrays import Records
from onboard.ephemerides.corrections import HeardCorrections
from onboard.ephemerides.received import ReceivedEphemerides

if TYPE_CHECKING:
    from hil.receivers.decoder import Decoder
    from hil.receivers.protocol import Protocol
    from hil.receivers.registry import Recogniser

SEARCH_CHUNKS = 256  # a log may begin with NMEA, or at a wrong baud rate
_EPOCHS_AT_ONCE = 1024
_MOST_FALSE_HEADERS = 20_000  # noise has a thousand in all that is searched


class NoMeasurementsError(InputError):
    """The log is intact, but holds no epoch."""


def has_frames(path: Path, most_chunks: int) -> bool:
    return any(one.protocol for one in _search(path, most_chunks))


def has_measurements(path: Path) -> bool:
    return any(one.measurements.total() for one in _search(path, SEARCH_CHUNKS))


def protocol_of(path: Path) -> Protocol:
    protocol = None
    for recogniser in _search(path, SEARCH_CHUNKS):
        protocol = recogniser.protocol
        if recogniser.is_sure:
            break
    if protocol is None:
        raise InputError("it holds no frame of a receiver's protocol", path)
    return protocol


def _search(path: Path, most_chunks: int) -> Generator[Recogniser, None, None]:
    from hil.receivers.registry import Recogniser

    recogniser = Recogniser()
    with suppress(DamagedStreamError), closing(decompressed(path)) as chunks:
        for chunk in islice(chunks, most_chunks):
            recogniser.feed(chunk)
            yield recogniser
            if recogniser.false_headers > _MOST_FALSE_HEADERS:
                return


def log_chunks(path: Path, progress: Progress | None = None) -> Generator[bytes, None, None]:
    """The log's bytes, as far as they can be unpacked."""
    try:
        yield from decompressed(path, progress)
    except DamagedStreamError as error:
        warn(f"{error}; all that could be unpacked is used", path)


def read_receiver_log(
    path: Path, protocol: Protocol, decoder: Decoder, progress: Progress | None = None
) -> Generator[EpochBlock, None, None]:
    blocks, count = list[EpochBlock](), 0
    with closing(log_chunks(path, progress)) as chunks:
        for chunk in chunks:
            blocks += decoder.read(chunk)
            if sum(map(len, blocks)) >= _EPOCHS_AT_ONCE:
                yield EpochBlock.join(blocks)
                blocks, count = [], count + 1
    if blocks := blocks + decoder.flush():
        yield EpochBlock.join(blocks)
    elif not count:
        raise NoMeasurementsError(_why_no_epoch(protocol, decoder), path)
    for warning in _warnings(decoder):
        warn(warning, path)


def read_product_log(
    path: Path, date: GpsTime | None
) -> tuple[HeardCorrections, Records, list[float] | None] | None:
    """Its corrections, ephemerides and Klobuchar terms; None if it has epochs, or none of those."""
    from hil.receivers.decoder import open_decoder

    if has_measurements(path):
        return None
    decoder = open_decoder(protocol_of(path), ReceivedEphemerides(), date)
    decoder.receiver.expects_epochs = False
    with closing(log_chunks(path)) as chunks:
        if any(map(decoder.read, chunks)) or decoder.flush():
            return None
    corrections, sets, terms = decoder.receiver.unpublished()
    if not len(corrections) and not len(sets):
        return None
    for warning in _warnings(decoder):
        warn(warning, path)
    return corrections, sets, terms


def _why_no_epoch(protocol: Protocol, decoder: Decoder) -> str:
    if decoder.timeless_epochs:
        return decoder.why_timeless()
    if warnings := decoder.warnings():
        return f"it holds no measurements that can be used: {warnings[0]}"
    return f"it holds no raw measurements; enable {protocol.measurement_messages} in the receiver"


def _warnings(decoder: Decoder) -> list[str]:
    found = decoder.warnings()
    if decoder.damaged_frames:
        found.append(f"skipped {counted(decoder.damaged_frames, 'damaged frame')}")
    if decoder.overruns:
        found.append(
            f"the receiver reported {counted(decoder.overruns, 'overrun')} of its output, so "
            "messages are missing; raise its baud rate, or turn NMEA and other messages off"
        )
    if decoder.ends_in_a_frame:
        found.append("the file ends inside a frame; those before it are used")
    return found

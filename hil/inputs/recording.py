"""A flight log and its products, opened from files given in any order."""

from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from hil.errors import InputError
from hil.formats.readers.kinds import Kind
from hil.inputs.auxiliary_files import AuxiliaryFiles
from hil.inputs.coverage import EpochSpan
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.header_antenna import with_header_antenna
from hil.inputs.log_date import date_for_corrections
from hil.inputs.observation_log import ObservationLog
from onboard.config import Config
from onboard.epoch import Epoch, EpochBlock
from onboard.gps_time import GpsTime


class Recording:
    """Iterates over the epochs in `files`, which are recognised by their content.

    `ephemerides` comes from the products among them, and from a receiver's log as it is read.
    Warnings are logged to the `leonav` logger; what cannot be used at all raises `InputError`.
    `config` is the given one, with the antenna that the RINEX header places, if it has none.
    `extras` are the kinds that the caller will take from `files` itself. `date` is near the start
    of an RTCM log that does not tell its week; without it, that of the products serves.
    """

    def __init__(
        self,
        files: Iterable[str | Path],
        config: Config | None = None,
        extras: Collection[Kind] = (),
        date: GpsTime | None = None,
    ) -> None:
        self.files = by_kind = sort_by_kind(files)
        if not by_kind.keys() & {Kind.OBSERVATIONS, Kind.RECEIVER_LOG}:
            found, first = next(
                ((kind, own[0]) for kind, own in by_kind.items()), ("nothing", None)
            )
            cause = (
                f"this is {found}, and no file holds observations; add RINEX or a receiver's log"
            )
            raise InputError(cause, first)
        self.config = with_header_antenna(config or Config(), by_kind[Kind.OBSERVATIONS])
        self.auxiliary = AuxiliaryFiles(
            by_kind,
            self.config,
            (Kind.OBSERVATIONS, Kind.RECEIVER_LOG, *extras),
            receives_ephemerides=Kind.RECEIVER_LOG in by_kind,
            date=date or date_for_corrections(by_kind),
        )
        self.date = date
        self.companions = self.auxiliary  # its released name
        self.products = self.auxiliary.products
        self.ephemerides = self.products.ephemerides
        logs = self.products.without_logs(by_kind).get(Kind.RECEIVER_LOG, [])
        if not logs and not by_kind[Kind.OBSERVATIONS]:
            logs = by_kind[Kind.RECEIVER_LOG]  # whose reader says what they lack
        self.log = ObservationLog(
            by_kind[Kind.OBSERVATIONS],
            self.config.strength_unit,
            logs,
            self.products.received,
            config.observable if config else None,
            date=date or self.products.date,
        )

    @property
    def has_attitudes(self) -> bool:
        return self.auxiliary.has_attitudes

    def __iter__(self) -> Iterator[Epoch]:
        for block in self.blocks():
            yield from block

    def blocks(self) -> Generator[EpochBlock, None, None]:
        missing = EpochSpan()
        with closing(self.log.blocks()) as blocks:
            for block in blocks:
                yield self.auxiliary.with_attitudes(block, missing)
        self.auxiliary.report(missing)

"""A flight log and its products, opened from files given in any order."""

import os
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from hil.coverage import Stretch
from hil.observation_log import ObservationLog
from hil.problems import InputError, counted, warn
from hil.products import PRODUCT_KINDS, load_products
from hil.readers.attitude import read_attitudes
from hil.readers.kinds import Kind, identify
from onboard.config import Config
from onboard.epoch import Epoch, EpochBlock
from onboard.frames import earth_fixed_attitudes

_USED_KINDS = (Kind.OBSERVATIONS, Kind.ATTITUDE_CSV, *PRODUCT_KINDS)


class Recording:
    """Iterates over the epochs in `files`, which are recognised by their content.

    `ephemerides` comes from the products among them. Flaws are logged as warnings to the `leonav`
    logger; what cannot be used at all raises `InputError`.
    """

    def __init__(self, files: Iterable[str | Path], config: Config | None = None) -> None:
        self.config = config or Config()
        by_kind = _sort_by_kind([Path(file) for file in files])
        self.log = ObservationLog(by_kind[Kind.OBSERVATIONS], self.config.strength_unit)
        self.products = load_products(by_kind)
        self.ephemerides = self.products.ephemerides
        self._attitude_paths = by_kind[Kind.ATTITUDE_CSV]
        self._attitudes = read_attitudes(self._attitude_paths) if self._attitude_paths else None
        if self._attitudes and self.config.attitude != "quaternions":
            warn(
                'not used: the configuration lacks attitude = "quaternions"',
                self._attitude_paths[0],
            )
            self._attitudes = None

    @property
    def has_attitudes(self) -> bool:
        return self._attitudes is not None

    def __iter__(self) -> Iterator[Epoch]:
        for block in self.blocks():
            yield from block

    def blocks(self) -> Generator[EpochBlock, None, None]:
        missing = Stretch()
        with closing(self.log.blocks()) as blocks:
            for block in blocks:
                if self._attitudes is None:
                    yield block
                    continue
                times_ns = block.times_ns
                quaternions = self._attitudes.at(times_ns)
                missing.add(times_ns[~quaternions.any(axis=1)])
                if self.config.attitude_frame == "inertial":
                    quaternions = earth_fixed_attitudes(times_ns, quaternions)
                yield block.with_attitudes(quaternions)
        if missing.count:
            cause = f"no attitude for {counted(missing.count, 'epoch')}, {missing.span}"
            warn(f"{cause}; they are taken as Earth-pointing", self._attitude_paths[0])


def _sort_by_kind(paths: list[Path]) -> defaultdict[Kind, list[Path]]:
    by_kind = defaultdict[Kind, list[Path]](list)
    for path in {os.path.realpath(path): path for path in paths}.values():
        by_kind[identify(path)].append(path)
    if not by_kind[Kind.OBSERVATIONS]:
        found = next((f"{kind}" for kind, files in by_kind.items() if files), "nothing")
        first = paths[0] if paths else None
        raise InputError(f"this is {found}, and no file holds observations; add a RINEX log", first)
    for kind, files in by_kind.items():
        for path in files if kind not in _USED_KINDS else ():
            advice = ", which belong after --config" if kind is Kind.SETTINGS else ""
            warn(f"not used: it is {kind}{advice}", path)
    return by_kind

"""The files that go with a log or a receiver: GNSS products, attitude, and uploads."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from hil.errors import InputError, counted, warn
from hil.formats.readers.attitude import read_attitudes
from hil.formats.readers.kinds import Kind
from hil.formats.readers.uploads import read_erp, read_manoeuvres
from hil.inputs.coverage import EpochSpan
from hil.inputs.file_lists import name_the_unused
from hil.inputs.products import PRODUCT_KINDS, load_products
from onboard.arrays import Floats, Integers
from onboard.config import Config
from onboard.epoch import EpochBlock
from onboard.gps_time import DAY_NS, GpsTime, describe_span
from onboard.inertial import earth_fixed_attitudes
from onboard.uploads import Upload

_UPLOAD_KINDS = (Kind.MANOEUVRE_CSV, Kind.ERP)
_OTHER_USES = {
    Kind.SETTINGS: ", which belong after --config",
    **dict.fromkeys(_UPLOAD_KINDS, ", for the dynamic mode"),
    **dict.fromkeys((Kind.GRAVITY, Kind.OCEAN_TIDES), ", for leonav pod"),
    Kind.OCEAN_LOADING: ", for leonav network",
    Kind.SPACE_WEATHER: ", for leonav predict",
}
# In this time the pole moves by about as much as the filter allows for.
_POLE_REACH_NS = 3 * DAY_NS


class AuxiliaryFiles:
    """`taken` are the kinds of file that the caller reads itself. `receives_ephemerides` says
    that more ephemerides will come from the receiver."""

    def __init__(
        self,
        by_kind: Mapping[Kind, Sequence[Path]],
        config: Config,
        taken: Collection[Kind],
        receives_ephemerides: bool,
        date: GpsTime | None = None,
    ) -> None:
        upload_kinds = _UPLOAD_KINDS if config.mode == "dynamic" else ()
        self.products = load_products(
            by_kind, receives_ephemerides, config.observable == "iono-free", date
        )
        used = (*taken, Kind.ATTITUDE_CSV, *PRODUCT_KINDS, *upload_kinds)
        name_the_unused(self.products.without_logs(by_kind), used, _OTHER_USES)
        burns, poles = (by_kind.get(kind, ()) if upload_kinds else () for kind in _UPLOAD_KINDS)
        self._manoeuvres = dict.fromkeys(one for path in burns for one in read_manoeuvres(path))
        self._poles = {path: read_erp(path) for path in poles}
        self._config = config
        self._attitude_paths = by_kind.get(Kind.ATTITUDE_CSV, ())
        self._attitudes = read_attitudes(self._attitude_paths) if self._attitude_paths else None
        if self._attitudes and config.attitude != "quaternions":
            cause = 'not used: the configuration lacks attitude = "quaternions"'
            warn(cause, self._attitude_paths[0])
            self._attitudes = None

    @property
    def has_attitudes(self) -> bool:
        return self._attitudes is not None

    def uploads(self, first_ns: int) -> list[Upload]:
        """For a flight that starts at `first_ns`. A pole of another date is worse than none."""
        found = list[Upload](self._manoeuvres)
        for path, rows in self._poles.items():
            near = [one for one in rows if one.start.nanoseconds > first_ns - _POLE_REACH_NS]
            if not near:
                span = describe_span(rows[0].start.nanoseconds, rows[-1].start.nanoseconds)
                warn(f"not used: it covers {span}, long before the observations", path)
            found += near
        return found

    def check_attitudes(self, source: str | Path) -> None:
        if self._config.attitude == "quaternions" and not self.has_attitudes:
            raise InputError(
                'attitude = "quaternions" needs an attitude CSV among the files', source
            )

    def with_attitudes(self, block: EpochBlock, missing: EpochSpan) -> EpochBlock:
        """Every block passes here, so this also says when one depends on poor products."""
        if self.products.quality:
            self.products.quality.watch(block)
        quaternions = self.attitudes_at(block.times_ns, missing)
        return block if quaternions is None else block.with_attitudes(quaternions)

    def attitudes_at(self, times_ns: Integers, missing: EpochSpan) -> Floats | None:
        """Earth-fixed, and zeros where the files have none."""
        if self._attitudes is None:
            return None
        quaternions = self._attitudes.at(times_ns)
        missing.add(times_ns[~quaternions.any(axis=1)])
        if self._config.attitude_frame == "inertial":
            quaternions = earth_fixed_attitudes(times_ns, quaternions)
        return quaternions

    def report(self, missing: EpochSpan) -> None:
        if missing.count:
            cause = f"no attitude for {counted(missing.count, 'epoch')}, {missing.span}"
            warn(f"{cause}; they are taken as Earth-pointing", self._attitude_paths[0])

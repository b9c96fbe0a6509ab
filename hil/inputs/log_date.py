"""The date of a flight, for a file of corrections that does not tell its week."""

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path

from hil.errors import InputError, silenced
from hil.formats.readers.kinds import Kind
from hil.formats.readers.receiver_log import has_measurements
from hil.inputs.observation_log import ObservationLog
from onboard.gps_time import GpsTime


def date_for_corrections(files: Mapping[Kind, Sequence[Path]]) -> GpsTime | None:
    """The first epoch's time, if some receiver's log has no measurements and so may need it."""
    rinex, logs = files.get(Kind.OBSERVATIONS, ()), files.get(Kind.RECEIVER_LOG, ())
    if not logs or len(rinex) + len(logs) < 2:
        return None
    measuring = [path for path in logs if has_measurements(path)]
    if len(measuring) == len(logs):
        return None
    # Whatever is wrong with the files is said when they are read in earnest.
    with silenced(), suppress(InputError):
        log = ObservationLog(rinex, receiver_logs=measuring)
        with closing(log.blocks()) as blocks:
            for block in blocks:
                return GpsTime.from_nanoseconds(block.times_ns[0])
    return None

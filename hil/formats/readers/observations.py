"""Finds the epochs of a RINEX 2, 3 or 4 observation file, stepping over events and damage."""

from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hil.errors import InputError, Warnings, counted
from hil.formats.readers import header_remarks, rinex_header
from hil.formats.readers.observation_header import ObservationHeader, amend_header, read_header
from hil.formats.readers.observation_table import (
    FIELD_WIDTH,
    SATELLITES_PER_LINE,
    VALUE_WIDTH,
    ObservationTable,
)
from hil.formats.text.compression import Progress
from hil.formats.text.fields import BLANK, is_digit
from hil.formats.text.line_reader import LineReader
from hil.formats.text.lines import Lines
from hil.limits import (
    LARGEST_STRAY_BYTES,
    MOST_HEADER_LINES,
    MOST_SATELLITES_IN_AN_EPOCH,
    MOST_STRAY_LINES,
)
from onboard.arrays import Flags, Integers
from onboard.gps_time import UTC_SCALES, from_calendar, from_scale

_POWER_FAILURE = 1
_EVENT_FLAGS = range(2, 6)
_SLIP_REPORT = 6
# Year to second, flag and count: (start, width).
_VERSION_2_FIELDS = ((0, 3), (3, 3), (6, 3), (9, 3), (12, 3), (15, 11), (28, 1), (29, 3))
_VERSION_3_FIELDS = ((1, 5), (6, 3), (9, 3), (12, 3), (15, 3), (18, 11), (31, 1), (32, 3))
# RINEX 4.02 may go on with the second's digits, down to picoseconds, after the clock offset.
_PICOSECONDS_VERSION, _PICOSECONDS_FIELD = 4.02, (57, 5)


def read_observation_tables(
    path: Path, progress: Progress | None = None
) -> Generator[ObservationTable, None, None]:
    """The file's complete epochs in its own order. Damage is logged and stepped over."""
    walker = _Walker(path)
    with LineReader(path, progress, most_bytes=None) as reader:
        row = 0
        while not reader.finished:
            row = yield from walker.walk(lines := reader.read(keep_from=row), reader.finished)
    if not walker.epochs:
        cause = "the file ends here, and holds no complete epoch"
        raise InputError(cause, path, lines.number(len(lines) - 1))


@dataclass(frozen=True, eq=False)
class _EpochLines:
    """The lines of a batch that look like the start of an epoch or an event."""

    rows: Integers
    flags: Integers
    counts: Integers
    times_ns: Integers
    dated: Flags
    line_count: int
    _not_plain: dict[int, list[int]] = field(default_factory=dict)

    def not_plain(self, version: float, lines_per_satellite: int) -> list[int]:
        """The indices of all but sound epochs that end where the next starts."""
        if lines_per_satellite not in self._not_plain:
            spans = _spans(self.counts, version, lines_per_satellite)
            is_plain = (np.diff(self.rows, append=-1) == spans) & self.dated
            is_plain &= (self.flags <= _POWER_FAILURE) & (
                self.counts <= MOST_SATELLITES_IN_AN_EPOCH
            )
            self._not_plain[lines_per_satellite] = np.flatnonzero(~is_plain).tolist()
        return self._not_plain[lines_per_satellite]

    @cached_property
    def as_lists(self) -> tuple[list[int], list[int], list[int], list[bool]]:
        """The rows, with the batch's end as the last; the flags, the counts, and `dated`."""
        rows = [*self.rows.tolist(), self.line_count]
        return rows, self.flags.tolist(), self.counts.tolist(), self.dated.tolist()

    @classmethod
    def find(cls, lines: Lines, version: float) -> "_EpochLines":
        if version < 3:
            # In a data line column 26 is a decimal point, or columns 26 to 29 are all blank.
            marks = lines.cut(np.arange(len(lines)), 26, 3)
            rows = np.flatnonzero(
                (marks[:, 0] == BLANK) & (marks[:, 1] == BLANK) & is_digit(marks[:, 2])
            )
        else:
            rows = lines.starting_with(b">")
        table = lines.table(rows, *(_VERSION_2_FIELDS if version < 3 else _VERSION_3_FIELDS))
        flags, counts = table[:, 6], table[:, 7]
        counts[np.isnan(counts) & np.isin(flags, _EVENT_FLAGS)] = 0
        valid = (flags <= _SLIP_REPORT) & (counts >= 0) & (counts < 1000)
        times_ns, dated = from_calendar(table[valid, :6])
        return cls(
            rows[valid],
            flags[valid].astype(int),
            counts[valid].astype(int),
            times_ns,
            dated,
            len(lines),
        )


def _spans(counts: int | Integers, version: float, lines_per_satellite: int) -> Integers:
    """The lines of epochs with so many satellites."""
    heads = np.maximum(-(-counts // SATELLITES_PER_LINE), 1) if version < 3 else 1
    return np.asarray(heads + counts * lines_per_satellite)


class _Walker:
    """Walks batch after batch of lines, keeping the header that is in force."""

    def __init__(self, path: Path) -> None:
        self.epochs = 0
        self._path = path
        self._warnings = Warnings(path)
        self._header: ObservationHeader | None = None
        self._header_lines: list[rinex_header.HeaderLine] = []  # until an epoch has dated them
        self._in_damage = False
        self._stray_bytes = self._stray_lines = 0  # since the last epoch
        self._found: dict[bool, _EpochLines] = {}  # in this batch, for each layout

    def walk(self, lines: Lines, last: bool) -> Generator[ObservationTable, None, int]:
        """Returns the first row that cannot be parsed without more of the file."""
        starts = lines.containing(rinex_header.START)
        if self._header is None and not starts:
            raise InputError("the file has no RINEX header", self._path)
        row, ends = 0, lines.containing(rinex_header.END)
        self._found.clear()
        for stop in [*starts, len(lines)]:
            if self._header is not None:
                row = yield from self._walk_body(lines, row, stop, last or stop < len(lines))
            if row > stop or stop == len(lines):  # the first: a header inside an event record
                continue
            is_open = not ends or ends[-1] < stop
            if is_open and not last and len(lines) - stop < MOST_HEADER_LINES:
                return stop
            if is_open and self.epochs:
                self._report_cut(lines, len(lines) - 1, "a header")
                return len(lines)
            row = rinex_header.header_end(lines, stop, self._path)
            self._header_lines = records = rinex_header.header_lines(lines, stop, row)
            self._adopt(read_header(records, self._path, self._warnings), records)
        return row

    def _adopt(self, header: ObservationHeader, records: list[rinex_header.HeaderLine]) -> None:
        for cause, number in header_remarks.remarks_on_records(records):
            self._warnings.once(cause, number)
        for cause in header_remarks.remarks_on_change(self._header or header, header):
            self._warnings.once(cause, records[0].number)
        self._header = header

    def _apply_event(self, lines: Lines, found: _EpochLines, index: int, stop: int) -> int:
        """Returns the row after its records, which it may have miscounted."""
        assert self._header is not None
        rows, _, counts, dated = found.as_lists
        first, records = rows[index] + 1, []
        end = min(first + counts[index], len(lines))
        for row in range(first, max(end, min(stop, first + MOST_HEADER_LINES))):
            line, at = (
                rinex_header.HeaderLine(lines.number(row), lines.text(row)),
                bisect_left(rows, row),
            )
            if (row >= end or (rows[at] == row and dated[at])) and not header_remarks.is_known(
                line
            ):
                break
            records.append(line)
        if len(records) != end - first:
            cause = f"the event announces {counted(counts[index], 'record')} but has {len(records)}"
            self._warnings.once(f"{cause}; those are used", lines.number(rows[index]))
        if records:
            self._adopt(amend_header(self._header, records, self._path, self._warnings), records)
        return first + len(records)

    def _check_layout(self, lines: Lines, row: int, following: int, end: int) -> None:
        """Where the count of types and their list disagree, a whole epoch shows which is right."""
        assert self._header is not None
        is_cut = following == len(lines) and following < end
        if not is_cut and (
            following < end or (following > end and lines.first_with_content(end, following))
        ):
            cause = (
                "the epoch does not fit the header's list of observation types; correct the list"
            )
            raise InputError(cause, self._path, lines.number(row))
        self._header = replace(self._header, has_doubtful_layout=False)

    def _walk_body(
        self, lines: Lines, row: int, stop: int, closed: bool
    ) -> Generator[ObservationTable, None, int]:
        """Walks rows up to `stop`, which is the end of a file if `closed`."""
        assert self._header is not None
        if (is_old := self._header.version < 3) not in self._found:
            self._found[is_old] = _EpochLines.find(lines, self._header.version)
        found = self._found[is_old]
        rows, flags, counts, dated = found.as_lists
        taken: list[int] = []
        cut_off = False
        while row < stop:
            index = bisect_left(rows, row)
            if rows[index] != row:
                following = min(rows[index], stop)
                cut_off = self._skip_stray_lines(lines, row, following)
                row = following
                continue
            self._in_damage, self._stray_bytes, self._stray_lines = False, 0, 0
            if (after := self._plain_epochs_end(found, index, stop)) > index:
                taken += range(index, after)
                row = rows[after]
                continue
            end = row + self._span(flags[index], counts[index])
            if end > len(lines) and not closed:
                break
            following = min(rows[bisect_right(rows, row)], stop)
            if following < end and self._lost_only_blanks(lines, row, following, end):
                end = following
            if (
                self._header.has_doubtful_layout
                and flags[index] <= _POWER_FAILURE
                and counts[index]
            ):
                self._check_layout(lines, row, following, end)
            if flags[index] in _EVENT_FLAGS:
                yield from self._tables(lines, found, taken)
                end = self._apply_event(lines, found, index, stop)
            elif following < end or (end == len(lines) and self._last_value_is_halved(lines)):
                end = following
                cut_off = end == len(lines)
                if not cut_off:
                    cause = "the epoch has fewer records than it announces, and is skipped"
                    self._warnings.warn(cause, lines.number(row))
            elif counts[index] > MOST_SATELLITES_IN_AN_EPOCH:
                cause = f"the epoch has {counts[index]} satellites, and the limit is"
                raise InputError(
                    f"{cause} {MOST_SATELLITES_IN_AN_EPOCH}", self._path, lines.number(row)
                )
            elif not dated[index]:
                self._warnings.warn(
                    "the epoch has no valid time, and is skipped", lines.number(row)
                )
            elif flags[index] != _SLIP_REPORT:
                taken.append(index)
            row = min(end, len(lines))
        yield from self._tables(lines, found, taken)
        if cut_off:
            self._report_cut(lines, len(lines) - 1, "an epoch")
        return row

    def _plain_epochs_end(self, found: _EpochLines, index: int, stop: int) -> int:
        """The first from `index` on that needs a closer look, or is the last before `stop`."""
        assert self._header is not None
        if self._header.has_doubtful_layout:
            return index
        others = found.not_plain(self._header.version, self._header.lines_per_satellite)
        return min(others[bisect_left(others, index)], bisect_left(found.as_lists[0], stop) - 1)

    def _span(self, flag: int, count: int) -> int:
        assert self._header is not None
        if flag in _EVENT_FLAGS:
            return 1 + count
        return int(_spans(count, self._header.version, self._header.lines_per_satellite))

    def _lost_only_blanks(self, lines: Lines, row: int, stop: int, end: int) -> bool:
        """Editors strip a file's last lines if they are blank, as they are in other records."""
        assert self._header is not None
        period = self._header.lines_per_satellite
        return (
            stop == len(lines)
            and end - stop < period
            and any(
                not any(lines.text(blank).strip() for blank in range(last - (end - stop), last))
                for last in range(end - period, row + period, -period)
            )
        )

    def _last_value_is_halved(self, lines: Lines) -> bool:
        assert self._header is not None
        if not lines.ends_in_mid_line:
            return False
        length = int(lines.lengths[-1]) - (3 if self._header.version >= 3 else 0)
        return length < 0 or 0 < length % FIELD_WIDTH < VALUE_WIDTH

    def _skip_stray_lines(self, lines: Lines, first: int, stop: int) -> bool:
        """Warns of lines that belong to no epoch. True if they are only the file's cut-off end."""
        self._stray_lines += stop - first
        self._stray_bytes += int(lines.lengths[first:stop].sum())
        if self._stray_lines > MOST_STRAY_LINES or self._stray_bytes > LARGEST_STRAY_BYTES:
            limit = f"{MOST_STRAY_LINES:,} lines or {LARGEST_STRAY_BYTES / 1e6:g} MB"
            cause = f"from here on, over {limit} belong to no epoch; cut them out"
            raise InputError(cause, self._path, lines.number(stop - self._stray_lines))
        stray = lines.first_with_content(first, stop)
        if stray is None or self._in_damage:
            return False
        if stray == len(lines) - 1 and lines.ends_in_mid_line:
            return True
        self._in_damage = True
        cause = "this is not the start of an epoch; skipped to the next one"
        self._warnings.warn(cause, lines.number(stray))
        return False

    def _report_cut(self, lines: Lines, row: int, inside: str) -> None:
        if not self.epochs:
            raise InputError("the file ends inside its first epoch", self._path, lines.number(row))
        used = f"{counted(self.epochs, 'complete epoch')} {'was' if self.epochs == 1 else 'were'}"
        self._warnings.warn(f"the file ends inside {inside}; {used} used", lines.number(row))

    def _tables(
        self, lines: Lines, found: _EpochLines, taken: list[int]
    ) -> Iterator[ObservationTable]:
        """The epochs taken so far, if any; empties `taken`."""
        assert self._header is not None
        if taken:
            self.epochs += len(taken)
            yield ObservationTable(
                self._header,
                lines,
                found.rows[taken],
                found.counts[taken],
                self._gps_times_ns(lines, found.rows[taken], found.times_ns[taken]),
                found.flags[taken] == _POWER_FAILURE,
                self._warnings,
            )
            taken.clear()

    def _gps_times_ns(self, lines: Lines, rows: Integers, tags_ns: Integers) -> Integers:
        assert self._header is not None
        version, scale = self._header.version, self._header.time_scale
        if version >= _PICOSECONDS_VERSION:
            picoseconds = np.nan_to_num(lines.numbers(rows, *_PICOSECONDS_FIELD)[0])
            tags_ns = tags_ns + np.rint(picoseconds / 1000).astype(np.int64)
        if scale not in UTC_SCALES:
            return from_scale(tags_ns, scale)
        records, self._header_lines = self._header_lines, []
        for cause, number in header_remarks.remarks_on_leap_seconds(records, int(tags_ns[0])):
            self._warnings.once(cause, number)
        fields = _VERSION_2_FIELDS if version < 3 else _VERSION_3_FIELDS
        return from_scale(tags_ns, scale, lines.numbers(rows, *fields[5])[0])

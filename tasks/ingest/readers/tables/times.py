"""A table's times: their columns, their zone, and what they mark."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from itertools import compress, pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver.arrays import Mask
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, stamps, titles, units, zones
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.parsing.stamps import Stamp
from tasks.ingest.readers import stated, wall_clock
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import time_columns
from tasks.ingest.series import Note

# More rows than this without a time show a file that is misread, and not a logger's slips.
_MOST_UNTIMED = 0.05
_LEAP_DAYS, _FAR_DAYS = 2, 1000


@dataclass(frozen=True)
class Written:
    """The times as the table has them."""

    columns: list[int]
    stamps: list[Stamp]
    ends: list[Stamp] | None
    """Where each row gives both ends of its interval."""

    def of(self, rows: list[int]) -> "Written":
        ends = self.ends and [self.ends[row] for row in rows]
        return replace(self, stamps=[self.stamps[row] for row in rows], ends=ends)


def written(document: DataFile, table: CellTable) -> tuple[CellTable, Written, list[Note]]:
    """With the table less its few rows whose time is impossible or astray, and notes of those."""
    table, found, notes = _possible(document, time_columns.spelled(table))
    is_astray = _astray([stamp.clock.replace(tzinfo=None) for stamp in found.stamps])
    if not is_astray.any():
        return table, found, notes
    first, kept = int(is_astray.argmax()), np.flatnonzero(~is_astray).tolist()
    detail = (
        f"{table.at(first)}: {found.stamps[first].clock:%Y-%m-%d %H:%M} is far from the times "
        f"around it, as after a fault in a clock. Such rows are left out, {is_astray.sum()} in all"
    )
    return table.of(kept), found.of(kept), [*notes, Note(None, None, None, "misdated", detail)]


def _astray(clocks: list[datetime]) -> Mask:
    """Short runs of rows that leap away and come back, or that lie years off at either end."""
    days = np.array(clocks, "datetime64[s]").astype(float) / 86_400
    edges = [0, *np.flatnonzero(abs(np.diff(days)) > _LEAP_DAYS) + 1, len(days)]
    found, each_row = np.zeros(len(days), bool), np.median(abs(np.diff(days, prepend=0)))
    for first, end in pairwise(edges if len(edges) > 2 and each_row < 1 else ()):
        if end - first > _MOST_UNTIMED * len(days):
            continue
        rest = np.delete(days, slice(first, end))
        is_detour = 0 < first < end < len(days) and (
            abs(days[end] - days[first - 1]) <= _LEAP_DAYS + (end - first) * each_row
        )
        low, high = np.quantile(rest, [_MOST_UNTIMED, 1 - _MOST_UNTIMED])
        found[first:end] = is_detour or not low - _FAR_DAYS < days[first] < high + _FAR_DAYS
    return found if found.mean() <= _MOST_UNTIMED else np.zeros_like(found)


def of_column(document: DataFile, table: CellTable, column: int) -> pd.DatetimeIndex:
    """Of a second column of times, in which each may come many times and in any order."""
    cells = pd.Index(table.cells(column))
    own = table.of(np.flatnonzero(~cells.duplicated()).tolist())
    index, _ = in_utc(document, own, _parsed(document, own, [column], own.cells(column), None))
    return index[cells.unique().get_indexer(cells)]


def _possible(document: DataFile, table: CellTable) -> tuple[CellTable, Written, list[Note]]:
    source, ends = document.source, None
    parts = None if source.time_column else time_columns.from_parts(table)
    if parts and not any(map(stamps.has_clock, table.rows[-1] + table.rows[0])):
        columns, cells = time_columns.of_parts(table), parts
    else:
        columns, closing = time_columns.find(table, source.time_column)
        cells = _joined(table, columns)
        if closing:
            ends, columns = _joined(table, closing), list(dict.fromkeys(columns + closing))
        elif both := stamps.split_ranges(cells):
            cells, ends = both
    try:
        return table, _parsed(document, table, columns, cells, ends), []
    except BadInput:
        sound = [
            all(map(stamps.is_possible, row)) for row in zip(cells, ends or cells, strict=True)
        ]
        if not 0 < sound.count(False) <= _MOST_UNTIMED * len(sound):
            raise
    first = sound.index(False)
    detail = (
        f"{table.at(first)}: {cells[first][:40]!r} is not a date and time. Such rows are left out, "
        f"{sound.count(False)} in all"
    )
    table = table.of(list(compress(range(len(sound)), sound)))
    cells, ends = list(compress(cells, sound)), ends and list(compress(ends, sound))
    found = _parsed(document, table, columns, cells, ends)
    return table, found, [Note(None, None, None, "dropped", detail)]


def _parsed(
    document: DataFile,
    table: CellTable,
    columns: list[int],
    cells: list[str],
    ends: list[str] | None,
) -> Written:
    count, order = len(cells), document.source.date_order
    # Read together, so that the starts and the ends agree on whether the day comes first.
    read = stamps.parse(cells + (ends or []), lambda row: table.at(row % count, columns[0]), order)
    return Written(columns, read[:count], read[count:] or None)


def _joined(table: CellTable, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return table.cells(columns[0])
    day, clock = columns
    # A spreadsheet gives a date cell a time of midnight.
    return [f"{re.sub('[ T]00:00(:00)?$', '', row[day])} {row[clock]}" for row in table.rows]


def in_utc(
    document: DataFile, table: CellTable, times: Written
) -> tuple[pd.DatetimeIndex, list[Note]]:
    local, is_filler = _with_folds(times), partial(_is_filler, table, times)
    zone = _stated_zone(document, table, times.columns)
    if zone is None or all(stamp.clock.tzinfo for stamp in local):
        return wall_clock.to_utc(local, document.zone, table.at, is_filler)
    notes = _question_zone(document, zone, local)
    if not isinstance(zone, ZoneInfo):
        local = [Stamp(s.clock.replace(tzinfo=s.clock.tzinfo or zone)) for s in local]
    index, more = wall_clock.to_utc(local, lambda: str(zone), table.at, is_filler)
    return index, notes + more


def _is_filler(table: CellTable, times: Written, rows: list[int]) -> bool:
    """Whether rows hold nothing but blanks, zeros, or copies of rows within an hour or so."""
    own, skipped = table.others(times.columns), set(rows)
    for row in rows:
        near = range(max(row - len(rows), 0), min(row + len(rows) + 1, len(table.rows)))
        for column in own:
            copies = {table.rows[r][column] for r in near if r not in skipped}
            cell = table.rows[row][column]
            if cell not in copies and (decimals.parse(cell.replace(",", ".")) or 0) > 0:
                return False
    return True


def _with_folds(times: Written) -> list[Stamp]:
    """Of two rows with one start, that which ends as the clock goes back is the earlier."""
    if not times.ends or any(stamp.clock.tzinfo for stamp in times.stamps + times.ends):
        return times.stamps
    rows = [(start, end.clock) for start, end in zip(times.stamps, times.ends, strict=True)]
    back = {s.clock for s, end in rows if timedelta(0) <= s.clock - end < tidy.HOUR}
    back &= {s.clock for s, end in rows if end > s.clock}
    return [Stamp(s.clock, int(end > s.clock)) if s.clock in back else s for s, end in rows]


def _stated_zone(document: DataFile, table: CellTable, columns: list[int]) -> tzinfo | None:
    labels, lines = " ".join(table.labels(column) for column in columns), document.titles(table)
    said = [text for column in columns for text in titles.said_of(table.header[column], lines)]
    # In "Date: 2026-06-09 12:00 UTC" the zone is that of the export's own time.
    said = [text for text in said if not re.search(r"^\d|\b20\d\d\b", text)]
    named = map(zones.in_heading, [labels, *said])
    if zone := next(filter(None, [*named, *map(zones.in_title, lines)]), None):
        return zone
    offset = titles.station_offset(table.titles) if "lst" in units.words(labels) else None
    return None if offset is None else timezone(offset)


def _question_zone(document: DataFile, zone: tzinfo, local: list[Stamp]) -> list[Note]:
    used = Note(None, None, None, "read", f"the times are in {zone}, as the file states")
    if document.source.rows_timezone is None:
        return [used]
    given = ZoneInfo(document.source.rows_timezone)
    clocks = (stamp.clock for stamp in local if stamp.clock.tzinfo is None)
    differs = next((c for c in clocks if given.utcoffset(c) != zone.utcoffset(c)), None)
    if differs is None:
        return [used]
    # UTC has no summer time that the file's label could have left unsaid.
    if zone is UTC:
        detail = f"{used.detail}, and not in {given} (`timezone`)"
        return [replace(used, kind="questioned", detail=detail)]
    raise BadInput(
        f"{document.where} states that its times are in {zone}, but `timezone` is {given}, whose "
        f"clock differs at {differs:%Y-%m-%d %H:%M}. Remove `timezone`, or correct the header."
    )


def marks(document: DataFile, table: CellTable, times: Written) -> stated.Marks | None:
    """What the file or `time_marks` says that a time marks, if either does."""
    if times.ends:
        if document.source.time_marks == "instant":
            stated.check_marks(document, "start", "each row gives its start and its end")
        return "start"
    for column in times.columns:
        if said := time_columns.end_named(table.labels(column)):
            stated.check_marks(document, said, f"the heading is {table.header[column]!r}")
            return said
    if title := titles.marks(document.titles(table)):
        stated.check_marks(document, title[0], f"a title says {title[1]!r}")
        return title[0]
    return document.source.time_marks


def logger_marks(table: CellTable, times: Written, columns: list[int]) -> stated.Marks | None:
    """Home Assistant writes a row when the value changes. A Campbell logger writes one when its
    interval ends, and `Smp` is a sample at that time.
    """
    if units.key(table.header[times.columns[0]]) in ("lastchanged", "lastupdated"):
        return "change"
    if not any(row[0].upper() == "TOA5" for row in (table.titles + table.stack)[:1]):
        return None
    return "instant" if all("smp" in units.words(table.labels(c)) for c in columns) else "end"


def starts(ends: pd.DatetimeIndex, lengths: pd.TimedeltaIndex) -> pd.DatetimeIndex:
    """A mean starts one interval before its end, or at the row before if that is nearer."""
    ordered = pd.Series(ends.dropna().unique().sort_values())
    gaps = pd.TimedeltaIndex(ordered.diff().set_axis(ordered).reindex(ends))
    return tidy.index(ends - gaps.where(gaps < lengths, lengths))


def lengths(table: CellTable, times: Written, index: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """How long each row's range lasts."""
    found, clocks = [], [stamp.clock for stamp in times.stamps]
    last_row: dict[datetime, int] = {}
    for row in np.argsort(index.to_numpy("datetime64[us]")):
        last_row[clocks[row]] = row
    for row, (start, (end, _)) in enumerate(zip(clocks, times.ends or (), strict=True)):
        end = end.replace(tzinfo=start.tzinfo and (end.tzinfo or start.tzinfo))
        # 00:00 to 00:14 and 00:00 to 00:14:59 are both a quarter of an hour.
        if end.second == 59:
            end += timedelta(seconds=1)
        elif end.minute % 5 == 4 and (end - start) % timedelta(minutes=5) == timedelta(minutes=4):
            end += timedelta(minutes=1) * (start.minute % 5 == 0)
        if end.date() == start.date() and start - end > tidy.HOUR:
            end += timedelta(days=1)
        length = end - start
        # Over a clock change only the instants tell the length.
        for near in (row + 1, row - 1):
            if 0 <= near < len(clocks) and clocks[near] == end and index[near] > index[row]:
                length = index[near] - index[row]
        if length <= timedelta(0) and index[last_row[start]] > index[row]:
            length += index[last_row[start]] - index[row]  # By as much as the clock went back.
        if length <= timedelta(0) and pd.notna(index[row]):
            raise BadInput(f"{table.at(row)}: the interval does not end after it starts.")
        found.append(length)
    spans = pd.TimedeltaIndex(np.array(found, object))
    return pd.TimedeltaIndex(spans.where(index.notna()))

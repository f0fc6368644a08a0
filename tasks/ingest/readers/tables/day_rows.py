"""Tables with a row for each day and a column for each time of day."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.parsing.header_rows import with_unit
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import long_table

_DAY = timedelta(days=1)
_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?(?: ?[AP]M)?| ?[AP]M)"
_TIMES = re.compile(rf"({_CLOCK})(?: ?(?:[-\u2013]|to|a) ?({_CLOCK}))?", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(?:h|he|hr|hour|hora|hh|p|period|interval|hour ending)?[ _]?(\d{1,3})(?:\.0|h|-\d\d?)?", re.I
)
# The columns of a day, and of one on which the clock goes back.
_PER_DAY = {n + extra: n for n in (24, 48, 96, 144, 288) for extra in (0, n // 24)}


def as_rows(document: DataFile, table: CellTable) -> CellTable:
    """A row for each cell of such a table. Any other table is left as it is."""
    bare = [_less_unit(heading) for heading in table.header]
    timed = {c: m for c, heading in enumerate(bare) if (m := _TIMES.fullmatch(heading))}
    numbered = {c: int(m[1]) for c, h in enumerate(bare) if (m := _NUMBERED.fullmatch(h))}
    first = min(numbered.values(), default=0)
    is_numbered = len(numbered) in _PER_DAY and first <= 1
    is_numbered &= list(numbered.values()) == list(range(first, first + len(numbered)))
    slots = list(timed if len(timed) >= 4 else numbered if is_numbered else ())
    dates = [c for c in range(len(bare)) if c not in slots and stamps.has_date(table.rows[0][c])]
    dates = [c for c in dates if not stamps.has_clock(table.rows[0][c])]
    # Numbered columns beside a time of day are so many meters.
    if not slots or not dates or any(map(stamps.is_clock, table.rows[0])):
        return table
    date = table.need(document.source.time_column) if document.source.time_column else dates[0]
    if any(map(stamps.has_clock, table.cells(date))):
        return table
    days = stamps.parse(
        table.cells(date), partial(table.at, column=date), document.source.date_order
    )
    kept = [c for c in table.others([*slots, *dates]) if _is_label(table, c)]
    mark, clocks = _clocks(list(timed.values())) if len(timed) >= 4 else ("start", [])
    rows, lines = [], []
    for number, ((day, _), row) in enumerate(zip(days, table.rows, strict=True)):
        cells = [row[column] for column in slots]
        times = [f"{day:%Y-%m-%d} {clock}" for clock in clocks]
        times = times or _numbered(document, day, cells, table.at(number))
        rows += [[t, x, *(row[c] for c in kept)] for t, x in zip(times, cells, strict=False)]
        lines += [table.lines[number]] * len(times)
    stated = {units.split(table.header[c])[1] for c in slots if table.header[c] != bare[c]}
    if len(stated) > 1:
        raise BadInput(f"{table.where}: the times of day differ in their unit. Give them one.")
    value = with_unit("intervals of each day", stated.pop() if stated else None)
    header = [f"{table.labels(date)} {mark}", value, *(table.header[c] for c in kept)]
    return replace(table, header=header, rows=rows, lines=lines, stack=[header])


def _less_unit(heading: str) -> str:
    parts = re.fullmatch(r"(.*?)[ _]*[(\[]?([A-Za-z]+(?:/\w+)?)[)\]]?", heading)
    return parts[1] if parts and units.find(parts[2]) else heading


def _is_label(table: CellTable, column: int) -> bool:
    """A day's total or peak is no label, and a meter's number matters only if it changes."""
    cells = table.cells(column)
    if long_table.names_label(table.header[column]) and len(set(cells)) > 1:
        return True
    return not headings.has_numbers(table, column) and not any(map(stamps.is_clock, cells))


def _clocks(headed: list[re.Match[str]]) -> tuple[str, list[str]]:
    """Times that run up to midnight, and not from it, are the ends of their intervals."""
    if all(each[2] for each in headed):
        return "", [f"{each[1]} to {each[2]}" for each in headed]
    clocks = [each[1] for each in headed]
    opens, closes = (re.fullmatch(r"(0?0|24)[:.h0]*|12[:0 ]*AM", clocks[i], re.I) for i in (0, -1))
    if closes:
        clocks[-1] = "24:00"
    return "end" if closes and not opens else "", clocks


def _numbered(document: DataFile, day: datetime, cells: list[str], at: str) -> list[str]:
    """The start of each interval. A short or long day that fills its own number counts them on."""
    usual = _PER_DAY[len(cells)]
    step = _DAY / usual
    used = max((n for n, x in enumerate(cells, 1) if x.lower() not in decimals.MISSING), default=0)
    if used != usual and document.source.timezone:
        zone = ZoneInfo(document.source.timezone)
        start, end = (d.replace(tzinfo=zone).astimezone(UTC) for d in (day, day + _DAY))
        if used == (end - start) / step:
            return [(start + n * step).isoformat() for n in range(used)]
    if any(cell.strip("0.,") and cell.lower() not in decimals.MISSING for cell in cells[usual:]):
        raise BadInput(f"{at}: {used} values, on a day of {usual} intervals. Check `timezone`.")
    return [(day + n * step).isoformat() for n in range(usual)]

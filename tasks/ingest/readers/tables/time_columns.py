"""Which columns of a table hold the time."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from tasks.errors import BadInput
from tasks.ingest.parsing import stamps, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.parsing.header_rows import TIME_NAMES, names_time

_SPAN = "(?:period|interval|hour|date|time|datetime|timestamp)?"
_ENDS: dict[Literal["start", "end"], tuple[re.Pattern[str], set[str]]] = {
    "end": (re.compile(f"{_SPAN}end(?:ing)?{_SPAN}"), {"to", "until", "hasta", "fin"}),
    "start": (
        re.compile(f"{_SPAN}(?:start(?:ing)?|begin(?:ning)?){_SPAN}"),
        {"from", "desde", "inicio"},
    ),
}


def end_named(heading: str) -> Literal["start", "end"] | None:
    """Which end of its interval a time column is named for, as `PeriodEnd` is."""
    said = set(units.spoken(heading))
    bare = said - TIME_NAMES - {"utc", "local", "valid"}
    found = [
        end
        for end, (pattern, alone) in _ENDS.items()
        if any(map(pattern.fullmatch, said)) or (len(bare) == 1 and bare <= alone)
    ]
    return found[0] if len(found) == 1 else None


def of_parts(table: CellTable) -> list[int]:
    """The columns of year, month, day, hour and, if there is one, minute. Or none at all."""
    found = [table.find(name) for name in ("year", "month", "day", "hour", "minute")]
    return [] if None in found[:4] else [column for column in found if column is not None]


def from_parts(table: CellTable) -> list[str] | None:
    if not (parts := of_parts(table)):
        return None
    rows = ([row[c].removesuffix(".0") for c in parts] for row in table.rows)
    return ["{}-{}-{} {}:{:0>2}".format(*row, "0") for row in rows]


def spelled(table: CellTable) -> CellTable:
    """Where the date and the time have a column each, either may be a spreadsheet's number."""
    named = {c for c, heading in enumerate(table.header) if names_time(heading)}
    if len(named) < 2 or of_parts(table):
        return table
    numbers = [c for c in named if all(stamps.spelled(e[c]) != e[c] for e in table.rows[:50])]
    if not numbers or any(stamps.has_clock(row[c]) for row in table.rows[:50] for c in named):
        return table
    rows = [[stamps.spelled(e) if c in numbers else e for c, e in enumerate(r)] for r in table.rows]
    return replace(table, rows=rows)


def find(table: CellTable, chosen: str | None) -> tuple[list[int], list[int]]:
    """One column of dates with times, or one of dates and one of times.

    Those of the starts and those of the ends, if the table has both.
    """
    columns = range(len(table.header))

    def holding(test: Callable[[str], bool]) -> list[int]:
        return [c for c in columns if any(test(row[c]) for row in table.rows[:50])]

    dates = [c for c in holding(stamps.has_date) if not _is_count(table, c)]
    full = [c for c in holding(stamps.has_clock) if c in dates]
    clocks = holding(lambda cell: stamps.is_clock(cell) or stamps.is_clock_range(cell))
    if not dates and (yearless := holding(stamps.lacks_year)):
        raise BadInput(
            f"{table.at(0, yearless[0])}: the year is missing from {table.rows[0][yearless[0]]!r}. "
            "Write it in each date, as in Jan 1 2026 or 2026-01-01. For a typical year any will "
            "do, and `repeat: true` then fits it to other dates."
        )
    if chosen:
        column = table.need(chosen)
        if column in clocks:
            return [*dates[:1], column], []
        return [column] if column in full or len(clocks) != 1 else [column, *clocks], []
    if not full and len(dates) == len(clocks) == 1:
        return dates + clocks, []
    named = [c for c in columns if names_time(table.header[c])]
    exact = [c for c in full if units.key(table.header[c]) == "time"]
    ends = {end_named(table.header[c]): c for c in full or clocks}
    if not exact and len(full or clocks) == 2 and ends.keys() == {"start", "end"}:
        if full:
            return [ends["start"]], [ends["end"]]
        days = {end_named(table.header[c]): c for c in dates}
        if len(dates) == 1 or (len(dates) == 2 and days.keys() == ends.keys()):
            first, last = (days.get(end, dates[0]) for end in ("start", "end"))
            return [first, ends["start"]], [last, ends["end"]]
    found = exact or full or (dates + clocks) or named
    if len(found) != 1:
        raise BadInput(
            f"{table.where}: it is not clear which column holds the date and time. "
            f"Set `time_column` to one of {table.names()}."
            + " If one says when a forecast was issued, set `issued_column`."
            * (len(full) > 1)
        )
    return found, []


def _is_count(table: CellTable, column: int) -> bool:
    """A meter's number can look like 20160503."""
    return not names_time(table.header[column]) and table.rows[0][column].isdigit()

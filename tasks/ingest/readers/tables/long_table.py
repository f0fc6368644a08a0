"""Tables that hold several series one below the other, told apart by a column of labels."""

import re
from dataclasses import replace
from datetime import UTC
from itertools import pairwise
from typing import NamedTuple

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, titles, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.parsing.header_rows import with_unit
from tasks.ingest.readers import headings
from tasks.ingest.readers.tables.times import Written

_LABEL = re.compile(
    r"(entity|statistic|sensor|meter|device|channel|register|variable|parameter|metric|measurement"
    r"|field|series|tag|topic|item|point|station|site|feeder|circuit|inverter|serial|friendly)"
    r"(id|name|no|number)?|id|name"
)
_UNIT = {"unit", "units", "uom", "unitofmeasurement", "unitofmeasure", "unidad"}
_AMOUNT = re.compile(r"([-+]?\d[\d.,]*)(\s?(?:\D{2,}|[W%]))")
_MOST_SERIES = 1000
Groups = dict[str, list[int]]


class Part(NamedTuple):
    """One series of a long table."""

    heading: str
    rows: list[int]
    column: int


def names_label(heading: str) -> bool:
    return bool(_LABEL.fullmatch(units.key(heading)))


def parts(table: CellTable, times: Written, wanted: str | None) -> list[Part]:
    """Nothing for a table with one series to a column."""
    free = table.others(times.columns)
    named = [c for c in free if names_label(table.header[c])]
    numeric = [c for c in free if c not in named and headings.has_numbers(table, c)]
    labels = named + [c for c in free if c not in named + numeric]
    if not numeric or not labels:
        return []
    clocks = [clock.replace(tzinfo=clock.tzinfo or UTC) for clock, _ in times.stamps]

    def repeats(groups: Groups) -> int:
        return sum(len(rows) - len({clocks[row] for row in rows}) for rows in groups.values())

    groups: Groups = {"": list(range(len(clocks)))}
    for column in labels:
        finer = _split(table, groups, column)
        if not len(groups) < len(finer) <= _MOST_SERIES:
            continue
        # A column of tariffs or of quality codes also has few values, but parts one series.
        is_label = repeats(groups) - repeats(finer) > max(len(clocks) / 10, 1)
        if not is_label and len(groups) == 1:
            spans = sorted((min(t := [clocks[r] for r in rows]), max(t)) for rows in finer.values())
            turns = sum(a != b for a, b in pairwise(table.cells(column)))
            takes_turns = len(numeric) == 1 and turns > max(0.6 * len(clocks), 10)
            overlap = any(later[0] < first[1] for first, later in pairwise(spans))
            is_label = overlap and (column in named or turns == len(finer) - 1 or takes_turns)
        groups = finer if is_label else groups
    if len(groups) == 1:
        # An export of one sensor may be asked for by that sensor's name.
        asked = (c for c in named if units.key(wanted or "") in map(units.key, set(table.cells(c))))
        if not wanted or (label := next(asked, None)) is None:
            return []
        groups = _split(table, groups, label)
    found = []
    for label_text, rows in groups.items():
        for column in numeric:
            name = label_text if len(numeric) == 1 else f"{label_text} {table.header[column]}"
            unit = units.split(table.header[column])[1] or _unit(table, rows, column, numeric)
            found.append(Part(with_unit(name, unit), rows, column))
    return found


def _split(table: CellTable, groups: Groups, column: int) -> Groups:
    finer: Groups = {}
    for label, rows in groups.items():
        for row in rows:
            finer.setdefault(f"{label} {table.rows[row][column]}".strip(), []).append(row)
    return finer


def side_by_side(table: CellTable, found: list[Part]) -> CellTable:
    """A table of the series' headings, from which to choose as from any other."""
    header = [part.heading for part in found]
    return replace(table, header=header, rows=[[str(n) for n in range(len(found))]], stack=[])


def with_titled_units(table: CellTable, taken: list[int], lines: list[str]) -> CellTable:
    """Move into the headings the unit that a title gives a column, or gives the only values."""
    if not lines:
        return table
    free = [c for c in table.others(taken) if not names_label(table.header[c])]
    numeric = [c for c in free if headings.has_numbers(table, c)]
    for column in numeric:
        heading = table.header[column]
        names = [heading, f"units {heading}", *sorted(_UNIT if len(numeric) == 1 else ())]
        unit = next(filter(None, (titles.unit_of(name, lines) for name in names)), None)
        if not units.split(heading)[1]:
            table = table.renamed(column, with_unit(heading, unit))
    return table


def with_cell_units(table: CellTable, taken: list[int]) -> CellTable:
    """Move into its heading the unit that a column has in every cell, as in `37.5%`."""
    for column in table.others(taken):
        cells = (row[column] for row in table.rows if row[column].lower() not in decimals.MISSING)
        if not (first := _AMOUNT.fullmatch(next(cells, ""))) or not (unit := units.find(first[2])):
            continue
        heading = table.header[column]
        if units.split(heading)[1] in (None, unit) and all(e.endswith(first[2]) for e in cells):
            rows = [
                [*row[:column], row[column].removesuffix(first[2]).strip(), *row[column + 1 :]]
                for row in table.rows
            ]
            table = replace(table, rows=rows).renamed(column, with_unit(heading, unit))
    return table


def with_units(table: CellTable, taken: list[int]) -> CellTable:
    """Move into the headings the unit that a column of units gives."""
    if not any(map(_names_unit, table.header)):
        return table
    free = (c for c in range(len(table.header)) if c not in taken)
    numeric = [c for c in free if headings.has_numbers(table, c)]
    rows, header = list(range(len(table.rows))), list(table.header)
    for column in numeric:
        if not units.split(header[column])[1]:
            header[column] = with_unit(header[column], _unit(table, rows, column, numeric))
    return replace(table, header=header)


def _names_unit(heading: str) -> bool:
    return units.key(heading).removeprefix("attributes") in _UNIT


def _unit(table: CellTable, rows: list[int], column: int, numeric: list[int]) -> str | None:
    """A column of units speaks for the only values, or else for those just before it."""
    for position, heading in enumerate(table.header):
        if _names_unit(heading) and (len(numeric) == 1 or position == column + 1):
            first = {table.rows[row][position]: row for row in reversed(rows)}
            found = {unit: row for cell, row in first.items() if (unit := units.find(cell))}
            if len(found) > 1:
                raise BadInput(
                    f"{table.at(max(found.values()), position)}: one series is in both "
                    f"{' and '.join(sorted(found))}. Give it one unit throughout."
                )
            return next(iter(found), None)
    return None

"""Series that are the sum of several columns, and empty cells that stand for zero."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import running_total

_TO_LOAD = re.compile(r".+ (to|a) (consumers?|consumption|loads?|consumidores|consumo)\b.*")
_TARIFF = re.compile(
    r"\b((t|p|tariff?|tarifa|rate|register|period|periodo) ?\d|(?<=[12] 8 )[1-9]|tariff?|rate|"
    r"(o(ff|n)|mid) ?peak|peak|shoulder|day|night|high|low|normal|ht|nt|hp|hc|punta|llano|valle)\b"
)


class Term(NamedTuple):
    column: int
    sign: int = 1
    is_total: bool = False
    """A register that rests for most of the file shows that it is one only beside the others."""


def terms(document: DataFile, table: CellTable, free: list[int]) -> list[Term]:
    """The columns to add up, or nothing if one column is the series."""
    source = document.source
    if source.column and (source.add_columns or source.subtract_columns):
        names = (source.column, *source.add_columns, *source.subtract_columns)
        columns = [headings.named(table, name) for name in names]
        if twice := [column for column in columns if columns.count(column) > 1]:
            raise BadInput(
                f"{table.where}: the column {table.name(twice[0])!r} is named twice among "
                "`column`, `add_columns` and `subtract_columns`. Name it once."
            )
    else:
        columns = _parts_of_one(document, table, free)
    if not columns:
        return []
    steady, taken_from = _registers(document, table, columns), len(source.add_columns)
    return [
        Term(column, -1 if source.column and n > taken_from else 1, column in steady)
        for n, column in enumerate(columns)
    ]


def _parts_of_one(document: DataFile, table: CellTable, free: list[int]) -> list[int]:
    """Where no column is the series: the flows to the load, or a meter's tariff registers."""
    source, name = document.source, document.power_column or "demand_kw"
    is_weather = source.given() & {"columns", "units"} or (
        document.columns and not document.power_column
    )
    if source.column or is_weather or headings.guess(table, free, name) is not None:
        return []
    if name == "demand_kw" and (flows := _flows(table)):
        return flows
    meters: dict[str, list[int]] = {}
    for column in free:
        unit = units.split(table.header[column])[1] or source.unit
        if unit and units.UNITS[unit].is_energy and headings.has_numbers(table, column):
            words = " ".join(units.spoken(table.header[column].replace("kWh", " kwh")))
            meters.setdefault(units.key(_TARIFF.sub("", words)), []).append(column)
    loads = [each for each in meters.values() if headings.names_demand(table.header[each[0]])]
    found = loads if loads and name == "demand_kw" else list(meters.values())
    if len(found) != 1 or len(found[0]) < 2:
        return []
    # Tariffs take turns. T1 and T2 that run together may be anything.
    moving = (np.diff(np.nan_to_num(_numbers(document, table, found[0]))) != 0).sum(axis=0)
    return found[0] if (moving > 1).sum() < 0.4 * (moving > 0).sum() else []


def _flows(table: CellTable) -> list[int]:
    words = (" ".join(units.spoken(heading)) for heading in table.header)
    found = [column for column, each in enumerate(words) if _TO_LOAD.fullmatch(each)]
    has_total = any("total" in units.words(table.header[column]) for column in found)
    return found if len(found) > 1 and not has_total else []


def _numbers(document: DataFile, table: CellTable, columns: list[int]) -> Floats:
    return np.array(decimals.read_columns(table, columns, document.source.decimal))


def _registers(document: DataFile, table: CellTable, columns: list[int]) -> list[int]:
    """The columns that move one way only, if one of them is plainly a running total."""
    steady = {}
    for column, values in zip(columns, _numbers(document, table, columns), strict=True):
        known = values[~np.isnan(values)]
        unit = units.split(table.header[column])[1] or document.source.unit
        is_one_way = (np.diff(known) >= 0).all() or (np.diff(known) <= 0).all()
        if unit and units.UNITS[unit].is_energy and len(known) > 1 and is_one_way:
            steady[column] = running_total.judge(np.sort(known))
    is_left_open = document.source.running_total is None
    return list(steady) if is_left_open and "yes" in steady.values() else []


def with_zeros(
    document: DataFile, table: CellTable, column: int, added: list[Term]
) -> tuple[CellTable, int]:
    """The table with a zero in each of a column's empty cells that means one, and their count."""
    said = document.source.empty_cells
    # Where columns take turns, an empty cell beside a full one is idle, and not lost.
    beside = _flows(table) or [
        t.column for t in added if not (document.source.column or t.is_total)
    ]
    if said == "missing" or not (said or beside):
        return table, 0
    if not said and running_total.judge(_known(document, table, column)) == "yes":
        return table, 0
    rows, count = [], 0
    for row in table.rows:
        is_zero = not row[column] and bool(said or any(row[c] for c in beside))
        rows.append([*row[:column], "0", *row[column + 1 :]] if is_zero else row)
        count += is_zero
    return replace(table, rows=rows), count


def _known(document: DataFile, table: CellTable, column: int) -> Floats:
    (values,) = _numbers(document, table, [column])
    return np.asarray(values[~np.isnan(values)])

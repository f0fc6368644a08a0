"""A table's column of a store's level, or of a status that is yes or no."""

import numpy as np

from solver.arrays import Floats
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import times
from tasks.ingest.series import Series


def asked_for(document: DataFile, table: CellTable) -> str | None:
    """With no site, a column of shares is shown as a level, unless it is named as cloud."""
    source = document.source
    if document.columns is not None or not source.column or headings.names_cloud(source.column):
        wanted = document.power_column
        return wanted if wanted in (units.LEVEL, units.STATUS) else None
    named = (each for each in table.header if units.split(each)[0] == units.split(source.column)[0])
    unit = source.unit or units.split(next(named, ""))[1]
    return units.LEVEL if unit in ("percent", "fraction") else None


def series(document: DataFile, table: CellTable, written: times.Written, name: str) -> Series:
    """Each is a reading at its row's time."""
    rows, column = _own(table, written, document.source.column, name)
    table, written = table.of(rows), written.of(rows)
    index, notes = times.in_utc(document, table, written)
    values = (_levels if name == units.LEVEL else _statuses)(document, table, column)
    interval = min(tidy.usual_interval(index)[0], tidy.HOUR)
    if document.source.time_marks == "start":
        index += interval
    return tidy.tidy(table.where, index, {name: values}, interval=interval, notes=notes)


def _own(
    table: CellTable, written: times.Written, wanted: str | None, name: str
) -> tuple[list[int], int]:
    """Its rows and its column. In a long table, `column` is a label on those rows."""
    free, every = table.others(written.columns), list(range(len(table.rows)))
    if wanted is None:
        if len(free) > 1:
            raise BadInput(
                f"{table.where}: it is not clear which column holds the {name}. "
                f"Set `column` to one of {table.names()}."
            )
        return every, free[0] if free else table.need(name)
    values = [each for each in free if units.key(table.header[each]) in ("state", "value")]
    for column in free if len(values) == 1 else ():
        if rows := [row for row in every if table.rows[row][column] == wanted]:
            return rows, values[0]
    return every, headings.named(table, wanted)


def _levels(document: DataFile, table: CellTable, column: int) -> Floats:
    heading = table.header[column]
    written, given = units.split(heading)[1], document.source.unit
    unit = given or written
    if unit not in ("percent", "fraction") or written not in (None, unit):
        raise BadInput(
            f"{table.where}: the column {heading!r} is to be read as a state of charge. Its "
            "heading and `unit` must agree on percent or fraction, and one of them must say it."
        )
    (values,) = decimals.read_columns(table, [column], document.source.decimal)
    return np.asarray(units.UNITS[unit].converted(np.array(values, float)))


def _statuses(document: DataFile, table: CellTable, column: int) -> Floats:
    yes, found = {_plain(each) for each in getattr(document.source, "when", ())}, []
    for row, cell in enumerate(table.cells(column)):
        if cell.lower() in decimals.MISSING:
            found.append(np.nan)
        elif yes:
            found.append(float(_plain(cell) in yes))
        elif _plain(cell) in units.ANSWERS:
            found.append(units.ANSWERS[_plain(cell)])
        else:
            raise BadInput(
                f"{table.at(row, column)}: {cell!r} is neither yes nor no. "
                "List the cells that mean yes under `when`."
            )
    return np.array(found)


def _plain(cell: str) -> str:
    """A spreadsheet may write 1 as 1.00."""
    number = decimals.parse(cell, "point" if "." in cell else "comma")
    return cell.casefold() if number is None else f"{number:g}"

"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence

from tasks.errors import BadInput
from tasks.ingest.parsing.cells import CellTable

_DASHES = {"-", "--", "\u2013", "\u2014"}
_NOT_AVAILABLE = {"na", "n/a", "#n/a", "n.a.", "n/d", "unavailable"}
MISSING = {"", "nan", "null", "none", "unknown", *_DASHES, *_NOT_AVAILABLE}
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELLING = {
    name: re.compile(
        rf"[-+]?(([0-9]+|[1-9][0-9]{{0,2}}([{group}' ][0-9]{{3}})+)([{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)"
        r"([eE][-+]?[0-9]{1,3})?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1A)}  # Full-width digits and marks.


def parse(cell: str, decimal: str = "point") -> float | None:
    """NaN for a missing value, None for what is not a number."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN).translate(_NARROW)
    if not _SPELLING[decimal].fullmatch(cell):
        return math.nan if cell.lower() in MISSING else None
    cell = cell.replace(".", "").replace(",", ".") if decimal == "comma" else cell.replace(",", "")
    value = float(cell.replace(" ", "").replace("'", ""))
    return value if abs(value) < 1e100 else None


def read_columns(
    table: CellTable,
    columns: Sequence[int],
    decimal: str | None = None,
    remedy: str = "Set `decimal` to point or comma.",
) -> list[list[float]]:
    decimal = decimal or _decimal_mark(table, columns, remedy)
    found = []
    for column in columns:
        cells = table.cells(column)
        values: dict[str, float] = {}
        for cell in dict.fromkeys(cells):
            if (value := parse(cell, decimal)) is None:
                raise BadInput(
                    f"{table.at(cells.index(cell), column)}: {cell[:40]!r} is not a number with a "
                    f"decimal {decimal}. Correct it, or leave the cell empty."
                )
            values[cell] = value
        found.append([values[cell] for cell in cells])
    return found


def _decimal_mark(table: CellTable, columns: Sequence[int], remedy: str) -> str:
    """The mark shown by the first number that can be read only one way."""
    doubt = None
    for column in columns:
        for row, cell in enumerate(table.cells(column)):
            if _EITHER.fullmatch(cell):
                # Where commas part the cells, or the cells are typed, 1.234 has one reading.
                if "," in cell or table.delimiter == ";":
                    doubt = doubt or f"{table.at(row, column)}: in {cell}"
            elif "." in cell or "," in cell:
                fits = [name for name in _SPELLING if parse(cell, name) is not None]
                if len(fits) == 1:
                    return fits[0]
    if doubt:
        raise BadInput(f"{doubt} the mark may separate decimals or thousands. {remedy}")
    return "point"

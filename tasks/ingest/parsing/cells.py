"""A CSV, Excel or Parquet file as a header and rows of text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress, islice

from tasks.errors import BadInput
from tasks.ingest.parsing import stamps, typed_files, units
from tasks.ingest.parsing.text import decode, unpack

Row = tuple[int, list[str]]
TIME_NAMES = {"time", "date", "datetime", "timestamp", "fecha", "hora", "fechahora", "ts", "year"}
_HEAD = 100
_TOTALS = {"total", "totals", "sum", "suma", "average", "mean", "media", "min", "max", "count"}


@dataclass(frozen=True)
class CellTable:
    where: str
    titles: list[list[str]]
    """The rows above the header."""
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None
    """None for Excel and Parquet."""
    footer: list[int]
    """The lines of closing rows, such as a total, that were left out."""

    def at(self, row: int, column: int | None = None) -> str:
        place = f"{self.where}, {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.header[column]!r}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def find(self, name: str) -> int | None:
        """The column of that name, whatever its case, accents and punctuation."""
        found = [
            i for i, heading in enumerate(self.header) if units.key(heading) == units.key(name)
        ]
        found = [i for i in found if self.header[i] == name] or found
        if any(self.cells(i) != self.cells(found[0]) for i in found[1:]):
            raise BadInput(f"{self.where} has two columns named {name!r}. Rename or remove one.")
        return found[0] if found else None

    def need(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise BadInput(
                f"{self.where} has no column {name!r}; it has {self.names()}. "
                "Add the column or correct its name."
            )
        return column

    def names(self) -> str:
        shown = ", ".join(repr(heading[:40]) for heading in self.header[:30] if heading)
        return shown + (" and more" if len(self.header) > 30 else "")


def read_table(
    content: bytes,
    where: str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    max_rows: int = 1_100_000,
) -> CellTable:
    content = unpack(content, where)
    delimiter = None
    if typed_files.recognises(content):
        rows = typed_files.rows(content, where, sheet, max_rows)
    else:
        text = decode(content, where, encoding).replace("\0", "")
        delimiter = _delimiter(text, where)
        rows = _split(text, delimiter, where)
    kept = list(islice(_filled(rows), max_rows + _HEAD + 1))
    top = _header_row(kept[:_HEAD], where)
    if len(kept) - top - 1 > max_rows:
        raise typed_files.too_long(where, max_rows)
    header, body = _with_units(kept[top][1], kept[top + 1 :])
    # Joined exports repeat their header.
    body = [(line, row) for line, row in body if row != kept[top][1]]
    footer: list[int] = []
    while body and len(footer) < 10 and _is_footer(body[-1][1]):
        footer.insert(0, body.pop()[0])
    if not body:
        raise BadInput(f"{where} has a header and no rows. Export it again with its data.")
    for line, row in body:
        if any(row[len(header) :]):
            raise BadInput(
                f"{where}, line {line}: {len(row)} cells under a header of {len(header)}. "
                "Quote any number that holds a comma, or name every column."
            )
        row += [""] * (len(header) - len(row))
    titles = [row for _, row in kept[:top]]
    return CellTable(
        where, titles, header, [r for _, r in body], [n for n, _ in body], delimiter, footer
    )


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, row in rows:
        cells = [cell.strip().lstrip("'") for cell in row]
        is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        # A row of dashes is a rule under the header, or units for columns that have none.
        if any(cell.strip("-=") for cell in cells) and not is_comment:
            yield line, cells


def _split(text: str, delimiter: str, where: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(cell.count(delimiter) > 2 for cell in row):
                raise csv.Error("a quote is never closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{where}, line {line}: {error}. Correct the line.") from error


def _delimiter(text: str, where: str) -> str:
    """The first mark that splits many lines, and a line of names, into as many cells."""
    lines = [line for line in text[:500_000].split("\n")[: 3 * _HEAD] if line.strip()]
    if not lines:
        raise BadInput(f"{where} is empty. Export or download it again.")
    is_names = [not re.search(r"^\W*\d|\d[-/:]\d\d|\d{8}", line) for line in lines]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for mark in "\t|;,":
        counts = [line.count(mark) for line in lines]
        split = Counter(count for count in counts if count)
        usual = max(split, key=lambda count: (split[count], count), default=0)
        names = max(compress(counts, is_names), default=0)
        if split.total() >= len(lines) / 3 and names >= max(usual - 1, 1):
            return mark
    return ","


def _is_footer(row: list[str]) -> bool:
    """A total, or a line of prose."""
    cells = [cell for cell in row if cell]
    if any(map(stamps.has_date, cells)):
        return False
    is_total = not _TOTALS.isdisjoint(units.words(cells[0]))
    return is_total or (len(cells) == 1 and not cells[0][0].isdigit())


def _header_row(rows: list[Row], where: str) -> int:
    def is_data(row: list[str]) -> bool:
        numbers = sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row)
        return numbers > 1 and any(stamps.has_date(cell) for cell in row)

    def is_header(row: list[str]) -> bool:
        return len(row) > 1 and any(row[1:]) and not any(stamps.has_date(cell) for cell in row)

    headers = [i for i, (_, row) in enumerate(rows) if is_header(row)]
    data = (i for i, (_, row) in enumerate(rows) if is_data(row) and headers and i > headers[0])
    first = next(data, None)
    headers = [i for i in headers if first is None or i < first]
    named = [i for i in headers if any(TIME_NAMES & set(units.words(c)) for c in rows[i][1])]
    if named:
        return max(named, key=lambda i: (sum(map(bool, rows[i][1])), i))
    if first is not None:
        return max(
            headers, key=lambda i: (sum(map(bool, rows[i][1])), not _is_units(rows[i][1]), i)
        )
    raise BadInput(
        f"{where} is not in a format that skerry reads. A table needs a row of column names, "
        "a column of dates and times, and a column of values."
    )


def _is_units(row: list[str]) -> bool:
    has_unit = any(units.find(cell) or re.fullmatch(r"-|[(\[].*[)\]]", cell) for cell in row)
    return has_unit and all(units.find(cell) or not re.search(r"\d", cell) for cell in row)


def _with_units(header: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    """Fold a row of units under the header into it."""
    if not body or not _is_units(body[0][1]):
        return header, body
    below = body[0][1] + [""] * len(header)
    pairs = [(name, units.find(cell)) for name, cell in zip(header, below, strict=False)]
    folded = [f"{name} ({u})" if u and u != units.split(name)[1] else name for name, u in pairs]
    return folded, body[1:]

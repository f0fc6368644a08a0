"""A CSV, Excel or Parquet file as a header and rows of text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, islice

from tasks.errors import BadInput
from tasks.ingest.parsing import header_rows, stamps, typed_files, units
from tasks.ingest.parsing.text import decode, unpack

Row = tuple[int, list[str]]
_MAX_ROWS = 1_100_000
_HEAD = 100
_TIMED_LINE = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|\d{8}")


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
    stack: list[list[str]]
    """The rows from which the header was made."""

    def labels(self, column: int) -> str:
        """All that the header's rows say of a column."""
        return " ".join(cell for row in self.stack for cell in row[column : column + 1] if cell)

    def of(self, rows: list[int]) -> "CellTable":
        return replace(self, rows=[self.rows[r] for r in rows], lines=[self.lines[r] for r in rows])

    def renamed(self, column: int, heading: str) -> "CellTable":
        return replace(self, header=[*self.header[:column], heading, *self.header[column + 1 :]])

    def at(self, row: int, column: int | None = None) -> str:
        place = f"{self.where}, {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.header[column]!r}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def others(self, taken: list[int]) -> list[int]:
        """The columns that have a heading, less those taken."""
        return [c for c, heading in enumerate(self.header) if heading and c not in taken]

    def find(self, name: str) -> int | None:
        """The column of that name, whatever its case, accents and punctuation."""
        found = [
            i for i, heading in enumerate(self.header) if units.key(heading) == units.key(name)
        ]
        found = [i for i in found if self.header[i] == name] or found
        if any(self.cells(i) != self.cells(found[0]) for i in found[1:]):
            raise BadInput(
                f"{self.where} has two columns named {name!r}. Rename or remove one, or name it "
                f"as {' or '.join(repr(self.name(i)) for i in found)}."
            )
        numbered = (i for i in range(len(self.header)) if name[-1:] == ")" and self.name(i) == name)
        return found[0] if found else next(numbered, None)

    def name(self, column: int) -> str:
        """What picks a column: its heading, and a number if others have that heading too."""
        heading = self.header[column]
        if self.header.count(heading) == 1:
            return heading
        return f"{heading} ({self.header[: column + 1].count(heading)})"

    def need(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise BadInput(
                f"{self.where} has no column {name!r}; it has {self.names()}. "
                "Add the column or correct its name."
            )
        return column

    def names(self, columns: Iterable[int] | None = None) -> str:
        every = self.others([]) if columns is None else list(columns)
        shown = ", ".join(repr(self.name(column)[:100]) for column in every[:30])
        return shown + (" and more" if len(every) > 30 else "")


def read_table(content: bytes, where: str, *, max_rows: int = _MAX_ROWS) -> CellTable:
    rows, delimiter = read_rows(content, where, max_rows=max_rows)
    return as_table(rows, where, delimiter, max_rows)


def read_rows(
    content: bytes,
    where: str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    max_rows: int = _MAX_ROWS,
) -> tuple[list[Row], str | None]:
    """The rows that hold anything, and the mark between their cells."""
    content = unpack(content, where)
    delimiter = None
    if typed_files.recognises(content):
        rows = typed_files.rows(content, where, sheet, max_rows)
    else:
        text = decode(content, where, encoding).replace("\0", "")
        delimiter = _delimiter(text, where)
        rows = _split(text, delimiter, where)
    kept = list(islice(_filled(rows), max_rows + _HEAD + 1))
    if len(kept) > max_rows + _HEAD:
        raise typed_files.too_long(where, max_rows)
    return kept, delimiter


def as_table(
    kept: list[Row], where: str, delimiter: str | None, max_rows: int = _MAX_ROWS
) -> CellTable:
    data = header_rows.main_run(header_rows.is_timed(row) for _, row in kept)
    head = [row for _, row in kept[: data.start + _HEAD]]
    span, header = header_rows.find(head, data.start, where)
    if len(kept) - span.stop > max_rows:
        raise typed_files.too_long(where, max_rows)
    stack = head[span.start : span.stop]
    # Joined exports repeat their header.
    body = [(line, row) for line, row in kept[span.stop :] if row not in stack]
    end = _end_of_data([row for _, row in body])
    body, footer = body[:end], [line for line, _ in body[end:]]
    if not body:
        raise BadInput(f"{where} has a header and no rows. Export it again with its data.")
    for line, row in body:
        if any(row[len(header) :]):
            raise BadInput(
                f"{where}, line {line}: {len(row)} cells under a header of {len(header)}. "
                "Quote any number that holds a comma, or name every column."
            )
        row += [""] * (len(header) - len(row))
    rows, lines = [row for _, row in body], [line for line, _ in body]
    return CellTable(where, head[: span.start], header, rows, lines, delimiter, footer, stack)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, row in rows:
        cells = list(map(str.strip, row))
        if "'" in (text := "".join(cells)):
            text = "".join(cells := [cell.lstrip("'") for cell in cells])
        is_comment = text.startswith("#") and text == cells[0]
        # A row of dashes is a rule under the header, or units for columns that have none.
        if text.strip("-=") and not is_comment:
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
    lines = [line for line in text[:2_000_000].split("\n") if line.strip()]
    if not lines:
        raise BadInput(f"{where} is empty. Export or download it again.")
    if epw := re.search(r"^DATA PERIODS([\t;,])", text[:10_000], re.MULTILINE):
        return epw[1]  # It has no line of names.
    # Titles and trailers are often prose, whose marks say nothing of the table's.
    run = header_rows.main_run(bool(_TIMED_LINE.search(line)) for line in lines)
    start, stop = (max(run.start - 5, 0), run.stop) if len(run) > 2 else (0, 3 * _HEAD)
    is_names = [not re.search(r"^\W*\d|\d[-/:]\d\d|\d{8}", line) for line in lines[:stop]]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines[:stop]]
    for mark in "\t|;,":
        counts = [line.count(mark) for line in lines]
        split = Counter(count for count in counts[start:] if count)
        usual = max(split, key=lambda count: (split[count], count), default=0)
        names = max(compress(counts, is_names), default=0)
        if split.total() >= len(lines[start:]) / 3 and names >= max(usual - 1, 1):
            return mark
    # A header of times of day is no line of names, and a long preamble can outnumber the rows.
    return max(",;\t|", key=lambda mark: sum(line.count(mark) for line in lines[start:]))


def _end_of_data(rows: list[list[str]]) -> int:
    """Where the trailer begins: after the last row that has a time where the first rows do."""
    for test in (stamps.has_date, re.compile(r"\d{4}[\d.,]*$").match):
        places = Counter(c for row in rows[:_HEAD] for c, cell in enumerate(row) if test(cell))
        if places:
            break
    else:
        return len(rows)
    columns = [c for c, count in places.items() if count >= max(places.values()) / 2]
    has_labels = 0 not in columns and not rows[0][0][:1].isdigit()

    def is_data(row: list[str]) -> bool:
        is_remark = row[0][:1].isalpha() and not (has_labels or test(row[0]))
        return not is_remark and any(test(row[c]) for c in columns if c < len(row))

    end = next((i for i in range(len(rows), 0, -1) if is_data(rows[i - 1])), len(rows))
    # A row with a mistyped time, or with its date left to the row above, is still data.
    for row in rows[end:]:
        time = "".join(row[columns[0] :][:1])
        if not (re.match(r"\d+[-/.:]\d|\d{5}", time) if time else any(map(stamps.is_clock, row))):
            break
        end += 1
    return end

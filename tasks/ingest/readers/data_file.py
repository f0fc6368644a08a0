"""What a reader is given, and what it gives back."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property, partial
from typing import Any

from tasks.errors import BadInput
from tasks.ingest.keys.source import Source
from tasks.ingest.parsing import records, stamps, typed_files, units
from tasks.ingest.parsing.cells import CellTable, Row, as_table, read_rows
from tasks.ingest.parsing.text import decode
from tasks.ingest.series import Note, Series

_CALLBACK = re.compile(r"(?:/\*\*/)?\s*[\w$.]*\s*\((\s*[\[{].*)\)[\s;]*", re.DOTALL)


@dataclass(frozen=True)
class DataFile:
    where: str
    content: bytes
    """Already unpacked."""
    source: Source
    columns: tuple[str, ...] | None
    """The tidy columns wanted, or None for whatever the file has."""

    @cached_property
    def text(self) -> str:
        if typed_files.recognises(self.content):
            return ""
        return decode(self.content, self.where, self.source.encoding)

    @cached_property
    def _cells(self) -> tuple[list[Row], str | None]:
        source = self.source
        return read_rows(self.content, self.where, encoding=source.encoding, sheet=source.sheet)

    @property
    def rows(self) -> list[Row]:
        """For a format that is more than one table."""
        return self._cells[0]

    @property
    def delimiter(self) -> str | None:
        return self._cells[1]

    @cached_property
    def table(self) -> CellTable:
        if self.json is None:
            return as_table(self.rows, self.where, self.delimiter)
        # A service's reply that is in none of its formats is a complaint, even if it has a date.
        if self.source.path and (found := records.table(self.json, self.where)):
            return found
        raise BadInput(
            f"{self.where} is JSON, but neither an NWS grid nor a REE reply, nor from Open-Meteo, "
            "PVGIS, NASA POWER or Solcast, and it has no list of times and values. Save it as CSV."
        )

    def titles(self, table: CellTable) -> list[str]:
        """The comments, and the rows above the header with tabs between their cells."""
        comments = re.findall(r"^\"?#.*", self.text[:200_000], re.MULTILINE)
        return comments + ["\t".join(filter(None, row)) for row in table.titles]

    def row_starting(self, key: str, within: int) -> int | None:
        """The position of the first row whose first cell is that word."""
        head = enumerate(self.rows[:within])
        return next((i for i, (_, row) in head if units.key(row[0]) == key), None)

    def row_holding(self, *keys: str) -> int | None:
        """The position of the first row, near the top, that has a cell for each of the words."""
        head = enumerate(self.rows[:20])
        return next((i for i, (_, row) in head if {*keys} <= set(map(units.key, row))), None)

    def times_in(self, table: CellTable, heading: str) -> list[stamps.Stamp]:
        column = table.need(heading)
        return stamps.parse(
            table.cells(column), partial(table.at, column=column), self.source.date_order
        )

    @cached_property
    def json(self) -> Any:
        """The content of JSON or JSONP, and None for any other file."""
        text = self.text.strip()
        if wrapped := _CALLBACK.fullmatch(text):
            text = wrapped[1]
        elif not re.match(r'([\w$.]*\(\s*)?(\{\s*["}]|\[\s*[{[\]])', text):
            return None
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            cause = f"it is not valid JSON ({error})"
            raise damaged(f"{self.where} is damaged or cut short: {cause}") from error

    @property
    def power_column(self) -> str | None:
        """The tidy name of the power series wanted, if one is."""
        return next((name for name in self.columns or () if name not in units.WEATHER), None)

    @property
    def weather_columns(self) -> list[str]:
        """The weather to look for. Cloud cover can stand in for irradiance."""
        wanted = set(self.columns or units.WEATHER)
        wanted |= {"cloud_fraction"} if "ghi_w_m2" in wanted else set()
        return [name for name in units.WEATHER if name in wanted]

    def zone(self) -> str:
        if self.source.timezone is None:
            raise BadInput(
                f"{self.where} does not state the time zone of its times. "
                "Set `timezone`, for example to Atlantic/Canary or UTC."
            )
        return self.source.timezone


@dataclass(frozen=True)
class Parsed:
    format: str
    series: Series
    keys: set[str] = field(default_factory=set)
    """The optional source keys that bear on this format."""
    utc_offset: timedelta | None = None
    """Set where the format fixes its own clock."""
    is_typical_year: bool = False
    origin: str = ""
    as_of: Callable[[datetime], Series | None] | None = None
    """For a table of many forecasts: what had been issued by a moment, if anything."""

    def less_footer(self, table: CellTable) -> "Parsed":
        """With a note of the table's closing rows, and of dated rows above its header."""
        notes = list(self.series.notes)
        if table.footer:
            detail = f"the totals or remarks from line {table.footer[0]} on are left out"
            notes.append(Note(None, None, None, "read", f"{table.where}: {detail}"))
        if dated := sum(stamps.has_date(row[0]) and any(row[1:]) for row in table.titles):
            detail = f"{dated} dated rows above the header are left out"
            notes.append(Note(None, None, None, "dropped", f"{table.where}: {detail}"))
        return replace(self, series=replace(self.series, notes=tuple(notes)))


class NoSeries(BadInput):
    """A file that is recognised but holds no values. The message says what it is."""


class Unsuited(BadInput):
    """A sound file that does not give what the source asks of it."""


def damaged(cause: str) -> BadInput:
    """For a format that only a service writes, so that the user has nothing to correct."""
    return BadInput(f"{cause}. Download it again.")

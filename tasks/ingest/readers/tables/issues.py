"""A table of many forecasts, each row with the time at which its forecast was issued."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd

from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import times
from tasks.ingest.series import Note, Series

Read = Callable[[DataFile, CellTable, times.Written, list[Note]], Series]
_STILL_OF_USE = timedelta(days=2)
"""Where the newest forecast does not reach, those issued this long before it fill in."""


class Issues:
    def __init__(self, document: DataFile, table: CellTable, read: Read) -> None:
        column = headings.named(table, str(document.source.issued_column))
        names = [each if number != column else "" for number, each in enumerate(table.header)]
        rows = [[*row[:column], "", *row[column + 1 :]] for row in table.rows]
        self._table, self._written, self._notes = times.written(
            document, replace(table, header=names, rows=rows)
        )
        kept = np.flatnonzero(np.isin(table.lines, self._table.lines)).tolist()
        self._issued = times.of_column(document, table.of(kept), column)
        # The rows of one time need not be neighbours, so times are compared as they are written.
        self._time_of_row = pd.factorize(pd.Series(self._written.stamps))[0]
        self._document, self._read, self._series = document, read, cache(self._up_to)
        self.times = self._issued.dropna().unique().sort_values()

    def as_of(self, moment: datetime) -> Series | None:
        """For each time, the newest value that had been issued by then."""
        count = int(self.times.searchsorted(moment, "right"))
        return self._series(self.times[count - 1], _STILL_OF_USE) if count else None

    def newest_of_all(self) -> Series:
        return self._up_to(self.times[-1], self.times[-1] - self.times[0])

    def _up_to(self, newest: pd.Timestamp, reach: timedelta) -> Series:
        rows = np.flatnonzero((self._issued <= newest) & (self._issued >= newest - reach))
        issued = pd.Series(self._issued[rows])
        kept = rows[issued == issued.groupby(self._time_of_row[rows]).transform("max")].tolist()
        kept.sort(key=lambda row: self._written.stamps[row].clock.replace(tzinfo=None))
        table, written = self._table.of(kept), self._written.of(kept)
        series = self._read(self._document, table, written, self._notes)
        return replace(series, issued_at=newest.to_pydatetime())

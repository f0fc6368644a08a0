"""A user's own table of times and values: CSV, Excel or Parquet."""

import re
from datetime import UTC, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.keys.source_rules import TABLE_KEYS
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings, wall_clock
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.series import Note

_SENTINELS = (-999, -999.9, -9999, -9999.9, -99999)
_MARKS = {
    "instant": "the moment of a reading",
    "start": "the start of a mean",
    "end": "the end of a mean",
}


def read(document: DataFile) -> Parsed:
    table, source = document.table, document.source
    has_parts = not source.time_column and headings.from_parts(table) is not None
    if has_parts and not any(map(stamps.has_clock, table.rows[-1] + table.rows[0])):
        taken = [
            c
            for n in ("year", "month", "day", "hour", "minute")
            if (c := table.find(n)) is not None
        ]
        written = headings.from_parts(table) or []
    else:
        taken = headings.time_columns(table, source.time_column)
        written = [_joined([row[c] for c in taken]) for row in table.rows]
    chosen = headings.value_columns(document, table, taken)
    said = {word for column in taken for word in units.words(table.header[column])}
    local = stamps.parse(written, lambda row: table.at(row, taken[0]), source.date_order)
    # "UTC-4" or "GMT+1" in a heading is some other clock.
    if said & {"utc", "gmt"} and not any(word.isdigit() for word in said):
        local = [stamps.Stamp(s.clock.replace(tzinfo=s.clock.tzinfo or UTC)) for s in local]
    times, notes = wall_clock.to_utc(local, document.zone, table.at)

    interval, is_even = tidy.usual_interval(times)
    marks = source.time_marks or (
        "end" if said & {"end", "ending"} else "start" if is_even else "instant"
    )
    if marks == "end":
        times = _starts(times, interval)
    notes.append(Note(None, None, None, "read", f"each time is {_MARKS[marks]} (`time_marks`)"))
    numbers = decimals.read_columns(
        table, [column for column, _ in chosen.values()], source.decimal
    )
    values = {}
    for (name, (column, unit)), raw in zip(chosen.items(), np.array(numbers), strict=True):
        coded = np.isin(raw, _SENTINELS)
        raw[coded] = np.nan
        notes += tidy.noted(
            times[coded], name, "flagged", "a code such as -9999 means missing", interval
        )
        notes.append(Note(name, None, None, "read", f"from {table.header[column]!r}, in {unit}"))
        values[name] = (raw - units.UNITS[unit].zero) * units.UNITS[unit].factor
        if units.UNITS[unit].is_energy:
            _check_energy(table, column, raw, times, interval, is_even and marks != "instant")
            values[name] /= interval / tidy.HOUR
    means = () if marks == "instant" else values
    series = tidy.tidy(table.where, times, values, interval=interval, means=means, notes=notes)
    kind = "CSV" if table.delimiter else "Parquet" if document.content[:4] == b"PAR1" else "Excel"
    return Parsed(f"{kind} table", series, TABLE_KEYS - {"sheet"} | {"column", "unit"})


def _joined(cells: list[str]) -> str:
    # A spreadsheet gives a date cell a time of midnight.
    return cells[0] if len(cells) == 1 else f"{re.sub('[ T]00:00(:00)?$', '', cells[0])} {cells[1]}"


def _starts(ends: pd.DatetimeIndex, interval: timedelta) -> pd.DatetimeIndex:
    """A mean starts one interval before its end, or at the row before if that is nearer."""
    ordered = pd.Series(ends.dropna().unique().sort_values())
    lengths = ordered.diff().where(ordered.diff() < interval, pd.Timedelta(interval))
    return tidy.index(ends - pd.TimedeltaIndex(lengths.set_axis(ordered).reindex(ends)))


def _check_energy(
    table: CellTable,
    column: int,
    raw: NDArray[np.float64],
    times: pd.DatetimeIndex,
    interval: timedelta,
    has_intervals: bool,
) -> None:
    where = f"{table.where}: the column {table.header[column]!r}"
    by_time = pd.Series(raw, times)[times.notna()].groupby(level=0).first()
    # A run of wider rows is a change of interval, which would scale their power wrongly.
    gaps = (
        pd.Series(by_time.index).diff().dt.round("min" if interval >= timedelta(minutes=2) else "s")
    )
    odd = (gaps != interval) & (gaps == gaps.shift()) & (gaps == gaps.shift(2))
    if not has_intervals or odd.any():
        raise BadInput(
            f"{where} holds energy, which gives a power only over equal intervals. Space the "
            "rows evenly or split the file where the spacing changes, and set `time_marks` to "
            "start or end."
        )
    rises = by_time.dropna().diff().dropna()
    if len(rises) >= 20 and (rises >= 0).mean() > 0.99 and (rises > 0).mean() > 0.4:
        raise BadInput(
            f"{where} only rises, like a meter's running total. Give the energy in each interval."
        )

"""What a file says of its own times is used, and a key that says otherwise is questioned."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from solver.arrays import Floats
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import units
from tasks.ingest.parsing.titles import Marks as Marks
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.series import Note, Series

MARKS = {
    "instant": "the moment of a reading",
    "start": "the start of an averaging interval",
    "end": "the end of an averaging interval",
    "change": "that of a change, and the value holds until the next",
}


class Column(NamedTuple):
    heading: str
    values: Floats
    unit: str
    marks: Marks


def offsets_of(zone: str, year: int) -> set[timedelta | None]:
    """A zone agrees with a fixed offset if it keeps that offset in summer or in winter."""
    return {ZoneInfo(zone).utcoffset(datetime(year, month, 1)) for month in (1, 7)}


def check_offset(document: DataFile, offset: timedelta, times: pd.DatetimeIndex) -> None:
    if (zone := document.source.rows_timezone) and offset not in offsets_of(zone, times.max().year):
        raise BadInput(
            f"{document.where} states that its times are in {timezone(offset)}, but `timezone` "
            f"is {zone}. Remove `timezone`, or correct the file."
        )


def check_marks(document: DataFile, marks: Marks, evidence: str) -> None:
    if (given := document.source.time_marks) not in (None, marks):
        raise BadInput(
            f"{document.where}: each time is {MARKS[marks]} ({evidence}), but `time_marks` is "
            f"{given}. Remove `time_marks`, or correct the file."
        )


def series(
    document: DataFile,
    times: pd.DatetimeIndex,
    columns: Mapping[str, Column],
    interval: timedelta,
    notes: Iterable[Note] = (),
) -> Series:
    """Weather in which each column has its own unit and its own meaning of the time."""
    # One key cannot describe them all, so it is held against the one in which an hour matters.
    if sun := columns.get("ghi_w_m2"):
        check_marks(document, sun.marks, f"as this format defines {sun.heading!r}")
    values, found = {}, list(notes)
    for name, column in columns.items():
        if (given := getattr(document.source, "units", {}).get(name)) not in (None, column.unit):
            raise BadInput(
                f"{document.where}: {column.heading!r} is in {column.unit}, but `units.{name}` "
                f"is {given}. Remove that key."
            )
        unit = units.UNITS[column.unit]
        values[name] = unit.converted(column.values)
        if unit.is_energy:
            values[name] /= interval / tidy.HOUR
        detail = f"from {column.heading!r}, in {column.unit}; each time is {MARKS[column.marks]}"
        found.append(Note(name, None, None, "read", detail))
    means = [name for name, column in columns.items() if column.marks != "instant"]
    read = tidy.tidy(document.where, times, values, interval=interval, means=means, notes=found)
    parts = [
        read.frame[name].set_axis(read.times - interval * (column.marks == "end"))
        for name, column in columns.items()
    ]
    return replace(read, frame=pd.concat(parts, axis=1, sort=True))

"""A format with fixed variables, described as data."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import Row
from tasks.ingest.readers import stated
from tasks.ingest.readers.data_file import DataFile, Parsed, Unsuited, damaged
from tasks.ingest.series import Note


class Variable(NamedTuple):
    heading: str
    unit: str
    marks: stated.Marks = "instant"
    missing: float = -9999
    height_m: float | None = None
    """Of a wind speed."""


def parsed(
    document: DataFile,
    format: str,
    frame: pd.DataFrame,
    variables: Iterable[Variable],
    offset: timedelta,
    *,
    is_typical_year: bool = False,
    notes: Iterable[Note] = (),
) -> Parsed:
    """`frame` has the format's own headings, and its own times as instants."""
    where, times = document.where, tidy.index(pd.DatetimeIndex(frame.index))
    spelt = {units.key(str(heading)): heading for heading in frame.columns}
    offered = [variable for variable in variables if units.key(variable.heading) in spelt]
    height = getattr(document.source, "wind_height_m", 10)
    interval, columns, found = tidy.usual_interval(times)[0], {}, list(notes)
    for variable in sorted(offered, key=lambda v: v.height_m not in (None, height)):
        name = units.quantity(variable.unit)
        name = (document.power_column or "pv_kw") if name == units.POWER else name
        if name in columns:
            continue
        if variable.height_m not in (None, height):
            detail = f"the wind is at {variable.height_m:g} m"
            if name in (document.columns or ()):
                raise BadInput(
                    f"{where}: {detail}, but `wind_height_m` is {height:g}. "
                    f"Set it to {variable.height_m:g}."
                )
            found.append(Note(name, None, None, "read", f"{detail} (`wind_height_m`)"))
        values = frame[spelt[units.key(variable.heading)]].to_numpy(float, copy=True)
        coded = values == variable.missing
        values[coded] = np.nan
        detail = f"{variable.missing:g} means missing"
        starts = times - interval * (variable.marks == "end")
        found += tidy.noted(starts[coded], name, "flagged", detail, interval)
        columns[name] = stated.Column(variable.heading, values, variable.unit, variable.marks)
    if not columns or times.empty:
        raise Unsuited(f"{where} ({format}) holds no irradiance, temperature, wind or cloud.")
    stated.check_offset(document, offset, times)
    series = stated.series(document, times, columns, interval, found)
    return Parsed(format, series, {"units", "time_marks"}, offset, is_typical_year)


def plain(rows: Sequence[Row]) -> list[str]:
    """Lines as they were downloaded, even if a spreadsheet has saved them since."""
    lines = []
    for _, row in rows:
        cells = (c.replace(",", "." if re.fullmatch(r"[-+]?\d+,\d+", c) else " ") for c in row)
        cells = (re.sub(r"^(\d+)\.0$", r"\1", c) if c.endswith(".0") else c for c in cells)
        lines.append(",".join(cells).rstrip(","))
    return lines


def check_numbers(document: DataFile, rows: Sequence[Row], skip: Iterable[int] = ()) -> None:
    """pvlib names no line when it fails, and takes a row that has lost a cell."""
    if not rows:
        raise damaged(f"{document.where} has a header and no rows")
    width, skipped = len(rows[0][1]), set(skip)
    sound: set[str] = set()
    for line, row in rows:
        if len(row) != width:
            raise damaged(
                f"{document.where}, line {line}: {len(row)} cells, where line {rows[0][0]} has "
                f"{width}"
            )
        for column, cell in enumerate(row):
            if cell not in sound and column not in skipped:
                if cell and not re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d\d?)?|NaN", cell):
                    raise damaged(
                        f"{document.where}, line {line}, cell {column + 1}: {cell[:40]!r} is not "
                        "a number"
                    )
                sound.add(cell)


def through_pvlib(
    document: DataFile, format: str, reader: str, *arguments: Any, **options: Any
) -> tuple[pd.DataFrame, dict[str, Any]]:
    from pvlib import iotools

    read: Callable[..., tuple[pd.DataFrame, dict[str, Any]]] = getattr(iotools, reader)
    try:
        return read(*arguments, **options)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).split("\n")[0][:200]
        raise damaged(f"{document.where} cannot be read as {format} ({cause})") from error


def hours(document: DataFile, line: int, cell: str | None) -> timedelta:
    """The UTC offset in a header."""
    number = decimals.parse((cell or "").replace(",", "."))
    if number is None or not -12 <= number <= 14:
        raise damaged(f"{document.where}, line {line}: {cell or ''!r} is not a UTC offset in hours")
    return timedelta(hours=number)

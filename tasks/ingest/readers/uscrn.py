"""NOAA USCRN hourly and sub-hourly files: means, stamped in UTC at their end."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from tasks.ingest import tidy
from tasks.ingest.parsing import stamps
from tasks.ingest.readers import spaced_fields
from tasks.ingest.readers.data_file import DataFile, NoSeries, Parsed, Unsuited
from tasks.ingest.series import Note


class _Layout(NamedTuple):
    name: str
    record: re.Pattern[str]
    interval: timedelta
    fields: dict[str, tuple[int, int | None]]
    """The position of each value, and of its flag."""


def _record(numbers_before: int, numbers_after: int) -> re.Pattern[str]:
    """The surface temperature's type is the one letter among the numbers."""
    number = r"\s+-?\d{1,6}(\.\d+)?"
    return re.compile(
        rf"\d{{1,5}}(\s+\d{{8}}\s+\d{{4}}){{2}}\s+\S+({number}){{{numbers_before}}}"
        rf"\s+[A-Z]({number}){{{numbers_after}}}",
        re.ASCII,
    )


_LAYOUTS = (
    _Layout("hourly", _record(13, 18), tidy.HOUR, {"ghi_w_m2": (13, 14), "temp_c": (9, None)}),
    _Layout(
        "sub-hourly",
        _record(7, 9),
        timedelta(minutes=5),
        {"ghi_w_m2": (10, 11), "temp_c": (8, None), "wind_m_s": (21, 22)},
    ),
)
WIND_HEIGHT_M = 1.5


def recognises(document: DataFile) -> bool:
    is_legend = "WBANNO UTC_DATE UTC_TIME" in document.text[:500]
    return is_legend or any(
        spaced_fields.opens_with(document, layout.record) for layout in _LAYOUTS
    )


def read(document: DataFile) -> Parsed:
    layout = next((one for one in _LAYOUTS if spaced_fields.opens_with(document, one.record)), None)
    if layout is None:
        raise NoSeries(
            f"{document.where} is the list of column names for NOAA USCRN files, and holds no "
            "values. The values are in files named CRNH0203-* (hourly) or CRNS0101-* (sub-hourly)."
        )
    rows, notes = spaced_fields.split(document, layout.record, f"USCRN {layout.name}")
    written = [f"{fields[1]}T{fields[2]}Z" for _, fields in rows]
    ends = stamps.parse(written, lambda row: f"{document.where}, line {rows[row][0]}")
    times = tidy.index([end.clock - layout.interval for end in ends])
    values = {}
    for name, (position, flag) in layout.fields.items():
        column = np.array([fields[position] for _, fields in rows], dtype=float)
        # Missing is the most negative number that fits, and can carry a good flag.
        column[np.isin(column, (-99, -999, -9999, -99999))] = np.nan
        if flag is not None:
            bad = np.array([fields[flag] != "0" for _, fields in rows]) & ~np.isnan(column)
            column[bad] = np.nan
            notes += tidy.noted(times[bad], name, "flagged", "NOAA marks it wrong", layout.interval)
        values[name] = column
    if "wind_m_s" in values:
        notes.append(Note("wind_m_s", None, None, "read", f"measured at {WIND_HEIGHT_M} m"))
        height = getattr(document.source, "wind_height_m", WIND_HEIGHT_M)
        if "wind_m_s" in (document.columns or ()) and height != WIND_HEIGHT_M:
            raise Unsuited(
                f"{document.where}: USCRN measures wind at {WIND_HEIGHT_M} m, not {height:g} m. "
                f"Set `wind_height_m: {WIND_HEIGHT_M}`."
            )
    series = tidy.tidy(
        document.where, times, values, interval=layout.interval, means=values, notes=notes
    )
    return Parsed(f"NOAA USCRN {layout.name}", series, utc_offset=timedelta(0))

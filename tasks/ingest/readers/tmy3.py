"""NREL's typical meteorological year, in local standard time from 01:00 to 24:00."""

from datetime import timedelta

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.series import Series

_COLUMNS = {
    "ghi_w_m2": ("GHI (W/m^2)", 1),
    "temp_c": ("Dry-bulb (C)", 1),
    "wind_m_s": ("Wspd (m/s)", 1),
    "cloud_fraction": ("TotCld (tenths)", 10),
}


def recognises(document: DataFile) -> bool:
    return {"datemmddyyyy", "timehhmm", "drybulbc"} <= set(map(units.key, document.table.header))


def read(document: DataFile) -> Parsed:
    table, source = document.table, document.source
    offset = _utc_offset(document)
    days, clocks = (table.cells(table.need(n)) for n in ("Date (MM/DD/YYYY)", "Time (HH:MM)"))
    # A spreadsheet writes 24:00 back as 00:00, on the same date.
    written = [
        f"{day.removesuffix(' 00:00:00')} {clock if clock.strip('0:') else '24:00'}"
        for day, clock in zip(days, clocks, strict=True)
    ]
    ends = stamps.parse(written, table.at, source.date_order or "month_first")
    times = tidy.index([end.clock.replace(tzinfo=None) - offset for end in ends])
    columns = [table.need(heading) for heading, _ in _COLUMNS.values()]
    numbers = np.array(decimals.read_columns(table, columns, source.decimal))
    numbers[numbers == -9900] = np.nan
    values = {
        name: row / per for (name, (_, per)), row in zip(_COLUMNS.items(), numbers, strict=True)
    }
    read = tidy.tidy(document.where, times, values)
    # Irradiance covers the hour that ends at the stamp; the rest are readings at the stamp.
    ghi = read.frame[["ghi_w_m2"]].set_axis(read.times - tidy.HOUR)
    frame = pd.concat([ghi, read.frame.drop(columns="ghi_w_m2")], axis=1, sort=True)
    series = Series(frame, tidy.HOUR, frozenset({"ghi_w_m2"}), read.notes)
    return Parsed("TMY3 typical year", series, {"decimal", "date_order"}, offset, True)


def _utc_offset(document: DataFile) -> timedelta:
    for title in reversed(document.table.titles):
        # Counted from the end, as an unquoted comma may split the station's name.
        cells = [cell for cell in title if cell]
        hours = decimals.parse(cells[-4].replace(",", ".")) if len(cells) >= 6 else None
        if hours is not None and -12 <= hours <= 14:
            return timedelta(hours=hours)
    raise BadInput(
        f"{document.where}, line 1: a TMY3 file starts with its station, UTC offset and position, "
        "and this one does not. Restore that line."
    )

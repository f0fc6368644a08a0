"""NREL's typical meteorological year, in local standard time from 01:00 to 24:00."""

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, stamps, titles, units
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
    if (offset := titles.station_offset(table.titles)) is None:
        raise BadInput(
            f"{document.where}, line 1: a TMY3 file starts with its station, UTC offset and "
            "position, and this one does not. Restore that line."
        )
    days, clocks = (table.cells(table.need(n)) for n in ("Date (MM/DD/YYYY)", "Time (HH:MM)"))
    days = [day.removesuffix(" 00:00:00") for day in days]
    # A spreadsheet writes 24:00 back as 00:00, on the same date as the row before.
    written = [
        f"{day} {'24:00' if day == before and not clock.strip('0:') else clock}"
        for before, day, clock in zip(["", *days], days, clocks, strict=False)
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
    # Irradiance covers the interval that ends at the stamp; the rest are readings at the stamp.
    interval = min(tidy.usual_interval(times)[0], tidy.HOUR)
    ghi = read.frame[["ghi_w_m2"]].set_axis(read.times - interval)
    frame = pd.concat([ghi, read.frame.drop(columns="ghi_w_m2")], axis=1, sort=True)
    series = Series(frame, interval, frozenset({"ghi_w_m2"}), read.notes)
    # Records of real dates are sold in this layout too.
    is_typical = "timeseries" not in units.key("".join(document.titles(table)))
    name = "TMY3 typical year" if is_typical else "TMY3 time series"
    return Parsed(name, series, {"decimal", "date_order"}, offset, is_typical)

"""Small inputs and short-hands for the ingest tests."""

import json
from datetime import datetime

import numpy as np
import pandas as pd

from tasks.ingest import tidy
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import Series
from tasks.ingest.sources.load import load

ST_THOMAS = Place("America/St_Thomas", 18.35, -64.97, 30)
CANARY = Place("Atlantic/Canary", 27.8, -17.9, 30)
WEATHER = ("ghi_w_m2", "temp_c", "wind_m_s")
DEMAND = ("demand_kw",)
ANY_SOURCE = Source(path="any.csv", use="observed")


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def steps_of(day, place=CANARY, days=1):
    start = pd.Timestamp(day, tz=place.timezone)
    end = start + pd.DateOffset(days=days)
    steps = pd.date_range(start, end, freq=f"{place.step_minutes}min", inclusive="left")
    return steps[steps < end].tz_convert("UTC")


def load_days(source, columns, day, folder, place=CANARY, days=1, **more):
    start = pd.Timestamp(day, tz=place.timezone)
    end = start + pd.DateOffset(days=days)
    span = {"start": start.to_pydatetime(), "end": end.to_pydatetime()}
    return load(
        source, columns=columns, place=place, base=folder, home=folder / "home", **span, **more
    )


def series_of(start="2024-01-08", freq="60min", means=False, **columns):
    count = len(next(iter(columns.values())))
    times = tidy.index(pd.date_range(start, periods=count, freq=freq, tz="UTC"))
    frame = pd.DataFrame(columns, times, dtype=float)
    return Series(frame, pd.Timedelta(freq).to_pytimedelta(), frozenset(columns if means else ()))


def daily(days, per_day=24):
    """A demand that is lowest at 04:00 and never repeats a value at once."""
    hours = np.arange(days * per_day) * 24 / per_day
    return 100 - 30 * np.cos(2 * np.pi * (hours - 4) / 24) + np.sin(hours * 7.3)


def kinds(noted):
    return {note.kind for note in noted.notes}


def values(series, column="demand_kw"):
    """By UTC time of day, with None for missing."""
    found = series.frame[column]
    return {f"{t:%H:%M}": None if np.isnan(v) else round(v, 3) for t, v in found.items()}


def ree(rows, wrap="null({});", name="valoresHorariosGeneracion"):
    rows = [row if isinstance(row, dict) else {"ts": row[0], "dem": row[1]} for row in rows]
    return wrap.format(json.dumps({name: rows}))


def nws(issued="2024-01-08T03:00:00+00:00", **layers):
    found = {
        name: {"uom": f"wmoUnit:{unit}", "values": [{"validTime": t, "value": v} for t, v in pairs]}
        for name, (unit, pairs) in layers.items()
    }
    return json.dumps({"properties": {"updateTime": issued, **found}})


def uscrn(time, temp="3.5", ghi="340", flag="0"):
    fields = f"{temp} 0.0 {ghi} {flag} 4.3 C 0 83 0 -99.000 -9999.0 1100 0 1.25 0"
    return f"11111 20240108 {time} 20240108 0000 3 -60.00 20.00 {fields}"


def tmy3(*rows):
    header = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),TotCld (tenths),Dry-bulb (C),Wspd (m/s)"
    return "\n".join(['1,"MADE UP",VI,-4.0,18.0,-65.0,6', header, *rows])


def lcd(station, *rows):
    header = "STATION,DATE,HourlyDryBulbTemperature,HourlyWindSpeed,HourlySkyConditions"
    return "\n".join([header, *(f"{station},{row}" for row in rows)])


def table(times, **columns):
    written = [time.isoformat() if isinstance(time, datetime) else time for time in times]
    return pd.DataFrame({"time": written, **columns}).to_csv(index=False)

"""How many values each check flags on real series that are taken to be sound.

    python -m benchmarks.false_alarms FOLDER [DAYS_APART]

The folder holds ree/el-hierro, ouessant, rye, noaa and exports. Each series is cleaned as a plan
sees it, in the 84 days before a planning time, and a value counts once if any plan flags it.
"""

import sys
import time
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

import pandas as pd

from tasks.errors import SkerryError
from tasks.ingest.cleaning.bad_values import clean
from tasks.ingest.cleaning.limits import Rating
from tasks.ingest.cleaning.nights import without_night_power
from tasks.ingest.inspect import inspect_file
from tasks.ingest.keys.source import Source
from tasks.ingest.sources import assemble, raw

HIERRO = {"path": "ree/el-hierro", "timezone": "Atlantic/Canary", "unit": "MW"}
OUESSANT = {"path": "ouessant/ouessant_2016_kw.csv", "timezone": "UTC"}
RYE = {"path": "rye/meters.csv"}
POWER = [
    ("El Hierro", HIERRO, "demand", Rating("demand", 34_000)),
    ("El Hierro", HIERRO, "wind", Rating("wind", 11_500)),
    ("Ouessant", OUESSANT, "demand_kw", Rating("demand", 7_000)),
    ("Ouessant", OUESSANT, "pv_kw", Rating("pv", 3_000)),
    ("Ouessant", OUESSANT, "wind_kw", Rating("wind", 900)),
    ("Rye", RYE, "demand_kw", Rating("demand", 800)),
    ("Rye", RYE, "pv_kw", Rating("pv", 86)),
    ("Rye", RYE, "turbine_kw", Rating("wind", 225)),
]
OTHERS = ("rye/weather.csv", "noaa/[gilt]*/*", "noaa/uscrn/CRN*", "noaa/nws/grid*", "exports/*")
KEYS = {
    "campbell_toa5.csv": {"date_order": "day_first"},
    "home_assistant_counter.csv": {"unit": "kWh"},
    "sma_inverter.csv": {"column": "GridMs.TotW (Avg)"},
}
ANY = Source(path="any", use="history")
MEMORY = timedelta(days=84)


def power_series(folder):
    for place, keys, heading, rating in POWER:
        source = Source(**keys, column=heading, use="history")
        column = "demand_kw" if rating.kind == "demand" else f"{rating.kind}_kw"
        files, _ = assemble.read_all(raw.from_path(source.path, folder), source, (column,))
        series = assemble.join([parsed for _, parsed in files], source)
        yield f"{place}, {rating.kind}", series, column, rating


def other_series(folder):
    for path in sorted(each for pattern in OTHERS for each in folder.glob(pattern)):
        # Which zone it is makes no difference to the cleaning.
        keys = KEYS.get(path.name, {})
        for settings in (keys, keys | {"timezone": "UTC"}):
            try:
                series = inspect_file(path, **settings).series
            except SkerryError as error:
                series, cause = None, error
            else:
                break
        else:
            print(f"{path.name} needs keys, and is left out: {cause}", file=sys.stderr)
        for column in series.frame.columns if series else ():
            if series.frame[column].notna().any() and column != "cloud_fraction":
                yield f"{path.name}, {column}", series, column, None


def flagged(series, column, rating, days_apart):
    """By kind of note, the number of values; and the seconds that one cleaning takes."""
    times, found = series.times, defaultdict(set)
    moments = [*pd.date_range(times[0], times[-1], freq=f"{days_apart}D")[1:], times[-1]]
    spent = 0.0
    for moment in moments:
        part = series.between(moment - MEMORY, moment).known_by(moment)
        began = time.perf_counter()
        cleaned, notes = clean(part, column, ANY, rating)
        if rating and rating.kind == "pv":
            notes += without_night_power(part, column, cleaned)[1]
        spent += time.perf_counter() - began
        values = part.frame[column].dropna()
        for note in notes:
            own = values[note.start : note.end - timedelta(seconds=1)]
            found[note.kind] |= set((own[own < 0] if note.kind == "zeroed" else own).index.asi8)
    return Counter({kind: len(each) for kind, each in found.items()}), spent / len(moments)


def main(folder, days_apart="1"):
    print("| Series | Values | Flagged | ms a cleaning |\n|---|---|---|---|")
    for name, series, column, rating in (*power_series(Path(folder)), *other_series(Path(folder))):
        counts, spent = flagged(series, column, rating, int(days_apart))
        words = ", ".join(f"{kind} {count:,}" for kind, count in counts.items()) or "none"
        print(f"| {name} | {series.frame[column].count():,} | {words} | {1000 * spent:.0f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Forecast skill and the backtest on El Hierro's 2016 and 2017, from a folder of its readings.

    python -m benchmarks.el_hierro forecast FOLDER [YEAR]
    python -m benchmarks.el_hierro backtest FOLDER [YEAR] [more arguments for skerry backtest]

The folder holds CSV files with the columns datetime, demand, diesel, wind and hydro, in MW.
"""

import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import predict
from tasks.forecast.validated import check
from tasks.scenarios.draw import draw
from tasks.scenarios.error_model import error_model
from tasks.site.day import day_of
from tasks.site.load import bundled, load_site

SITE = bundled() / "sites" / "el-hierro.yaml"


def overrides(folder):
    files = {
        "path": str(Path(folder).absolute()),
        "timezone": "Atlantic/Canary",
        "unit": "MW",
        "use": "history",
    }
    return [
        f"demand={json.dumps(files | {'column': 'demand'})}",
        f"series={json.dumps([files | {'name': 'wind_park', 'column': 'wind'}])}",
    ]


def periods(year):
    """The first 24 days of the middle month of each season."""
    return [(date(year, month, 1), date(year, month, 24)) for month in (2, 5, 8, 11)]


def forecast_skill(folder, days):
    """By column: the errors of our forecast and of two plain ones, and the band's share."""
    site = load_site(SITE, [*overrides(folder), "step_minutes=30"]).site
    rows = {column: [] for column in site.columns}
    with tempfile.TemporaryDirectory() as home:
        loader = SourceLoader(
            site, Path(), Path(home), day_of(site, days[0]), day_of(site, days[-1]), True
        )
        for day in (day_of(site, each) for each in days):
            known = [check(loader.gather(feed, day), site, day) for feed in feeds(site)]
            forecast = predict(site, day, known)
            draws, steps = (
                draw(site, forecast, error_model(site, forecast)),
                pd.DatetimeIndex(day.times),
            )
            week_ago = day_of(site, day.date - timedelta(days=7))
            for feed, validated in zip(feeds(site), known, strict=True):
                (column,) = feed.columns
                actual, naive = (
                    loader.actual(feed, when).ahead.on_steps(feed, site, steps - lag).frame[column]
                    for when, lag in ((day, timedelta(0)), (week_ago, day.start - week_ago.start))
                )
                band = np.quantile(draws.values[column], [0.1, 0.9], axis=0)
                # The newest half hour that the forecast itself could see.
                held = np.full(len(steps), validated.past[column].dropna().iloc[-1])
                rows[column].append(np.array([actual, naive, held, forecast.values[column], *band]))
    found = {}
    for column, parts in rows.items():
        table = np.hstack(parts)
        actual, naive, held, ours, low, high = table[:, ~np.isnan(table).any(axis=0)]
        found[column] = {
            "error_kw": abs(ours - actual).mean(),
            "last_week_error_kw": abs(naive - actual).mean(),
            "last_reading_error_kw": abs(held - actual).mean(),
            "inside_band": ((low <= actual) & (actual <= high)).mean(),
        }
    return found


def real_diesel_kwh(folder, spans):
    table = pd.concat(
        pd.read_csv(path, parse_dates=["datetime"]) for path in Path(folder).glob("*.csv")
    )
    daily = 24_000 * table.groupby(table["datetime"].dt.date)["diesel"].mean()
    return sum(daily[first:last].sum() for first, last in spans)


def main(what, folder, year="2017", *more):
    if what == "forecast":
        # 2016 is the first year on file, so its first weeks have no history.
        days = pd.date_range(f"{year}-{'02' if year == '2016' else '01'}-01", f"{year}-12-31").date
        for column, each in forecast_skill(folder, days).items():
            print(
                f"{column}: mean absolute error {each['error_kw']:.0f} kW, against "
                f"{each['last_week_error_kw']:.0f} kW for the same time last week "
                f"({1 - each['error_kw'] / each['last_week_error_kw']:.1%} less) and "
                f"{each['last_reading_error_kw']:.0f} kW for holding the last reading "
                f"({1 - each['error_kw'] / each['last_reading_error_kw']:.1%} less); "
                f"{each['inside_band']:.1%} of values inside the 80 % band"
            )
        return
    spans = periods(int(year))
    command = [sys.executable, "-m", "flows.cli", "backtest", str(SITE)]
    command += [f"--set={each}" for each in overrides(folder)]
    target = ("final_fraction=0.6", "shortfall_cost_per_kwh=0.3")
    command += [f"--set=pumped_hydro.hydro.{each}" for each in target]
    command += [word for first, last in spans for word in (f"--from={first}", f"--to={last}")]
    subprocess.run([*command, *more], check=True)
    print(f"The island's real diesel on those days: {real_diesel_kwh(folder, spans):,.0f} kWh")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Forecast skill on real records, a day ahead and from readings within the day.

    python -m benchmarks.forecast_skill FOLDER [--every DAYS] [--tuning] [SITE ...]

FOLDER holds ree/el-hierro/, ouessant/ouessant_2016_kw.csv, rye/ and gefcom/.
`--tuning` scores the days on which settings were chosen, in place of those that are reported.
"""

import argparse
import json
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import el_hierro
from tasks.forecast.feeds import feeds, planning_feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import predict
from tasks.forecast.update import Updater
from tasks.forecast.validated import check
from tasks.scenarios.error_model import error_model
from tasks.scenarios.sample import draw
from tasks.site.day import day_of
from tasks.site.load import load_site

SITES = ["el-hierro", "ouessant", "windy", "windy-alone", "rye", "rye-alone"]
LEVELS = np.arange(1, 10) / 10
LEADS_H = (1, 4, 8)
REVISED_AT_H = (6, 9, 12, 15)
PROFILE_DAYS = 14
PROFILE_WEEKS = 4
PLAIN = ["last reading", "yesterday", "last week", "mean profile", "median profile", "weekday mean"]


def metered(path, zone, pv_kw, wind, wind_kw):
    """Changes that turn El Hierro's site file into another's: only the series matter here."""
    meter = {"path": str(path), "timezone": zone, "use": "history"}
    return {
        "demand": meter | {"column": "demand_kw"},
        "series": [meter | {"name": name, "column": f"{name}_kw"} for name in ("pv", wind)],
        "pv": [{"name": "pv", "model": "series", "rated_kw": pv_kw}],
        "wind": [{"name": wind, "model": "series", "rated_kw": wind_kw}],
    }


def issued_weather(folder):
    path = str(folder / "gefcom/wind_forecasts.csv")
    return {"path": path, "timezone": "UTC", "use": "forecast", "issued_column": "issued"}


def site_and_days(name, folder, is_tuning):
    if name == "el-hierro":
        changes = [*el_hierro.overrides(folder / "ree/el-hierro"), "step_minutes=30"]
        span = ("2016-02-01", "2016-12-31") if is_tuning else ("2017-01-01", "2017-12-31")
        return load_site(el_hierro.SITE, changes).site, pd.date_range(*span).date
    if name == "ouessant":
        keys = metered(folder / "ouessant/ouessant_2016_kw.csv", "UTC", 3000, "wind", 900)
        keys["timezone"], days = "UTC", pd.date_range("2016-02-01", "2016-12-30")
    elif name.startswith("windy"):
        keys = metered(folder / "ouessant/ouessant_2016_kw.csv", "UTC", 3000, "wind", 2400)
        keys["series"][1]["path"] = str(folder / "gefcom/wind_output.csv")
        keys |= {"timezone": "UTC", "pv": [], "series": keys["series"][1:]}
        if name == "windy":
            keys |= {"latitude": 48.46, "longitude": -5.09, "weather": issued_weather(folder)}
        days = pd.date_range("2016-02-01", "2016-12-30")
    else:
        keys = metered(folder / "rye/meters.csv", "UTC", 86.4, "turbine", 225)
        keys |= {"timezone": "Europe/Oslo", "latitude": 63.41, "longitude": 10.11}
        keys["weather"] = {"path": str(folder / "rye/weather.csv"), "use": "forecast"}
        keys["forecast"] = {"learn_from_weather": name == "rye"}
        days = pd.date_range("2020-02-01", "2021-03-06")
        days = days[days.month % 2 != is_tuning]
    changes = [f"{key}={json.dumps(value)}" for key, value in keys.items()]
    return load_site(el_hierro.SITE, changes).site, days.date


def days_before(past, steps, backs):
    return pd.DataFrame([past.reindex(steps - pd.Timedelta(days=n)).to_numpy() for n in backs])


def plain_forecasts(past, steps):
    """From the same history as skerry's. Yesterday's evening is unknown, so is the day before's."""
    table = days_before(past, steps, range(1, PROFILE_DAYS + 2))
    weeks = days_before(past, steps, range(7, 7 * PROFILE_WEEKS + 1, 7))
    recent = table.where(table.notna().cumsum() <= PROFILE_DAYS)
    return {
        "last reading": np.full(len(steps), past.dropna().iloc[-1]),
        "yesterday": table.bfill().iloc[0].to_numpy(),
        "last week": weeks.bfill().iloc[0].to_numpy(),
        "mean profile": recent.mean().to_numpy(),
        "median profile": recent.median().to_numpy(),
        "weekday mean": weeks.mean().to_numpy(),
    }, recent.quantile(LEVELS).to_numpy()


def pinball(quantiles, actual):
    short = actual - quantiles
    return np.maximum(LEVELS[:, None] * short, (LEVELS[:, None] - 1) * short).mean(axis=0)


def day_ahead_rows(point, draws, actual, past, steps):
    plain, spread = plain_forecasts(past, steps)
    quantiles = np.quantile(draws, LEVELS, axis=0)
    is_inside = (quantiles[0] <= actual) & (actual <= quantiles[-1])
    errors = {name: abs(each - actual) for name, each in {"skerry": point, **plain}.items()}
    losses = {"pinball": pinball(quantiles, actual), "profile's": pinball(spread, actual)}
    rows = pd.DataFrame(errors | losses).dropna()
    # A night's zero is always inside its band of no width, which would flatter PV.
    counts = (quantiles[-1] > 0) | (actual > 0)
    return rows.assign(**{"in band %": pd.Series(100.0 * is_inside).where(counts)})


def revised_rows(forecast, updater, actual, per_hour):
    """As a revision does it. A lead of one hour is the step that ends an hour after it."""
    for step in per_hour * np.array(REVISED_AT_H):
        shifts, _ = updater.moved(actual, step)
        for column, real in actual.items():
            point = forecast.values[column]
            moved = point[step:] + shifts[column]
            for lead in LEADS_H:
                at = step + lead * per_hour - 1
                guesses = {"revised": moved[at - step], "day ahead": point[at]}
                guesses["last reading"] = real[step - 1]
                yield {"series": column, "hours": lead} | {
                    name: abs(each - real[at]) for name, each in guesses.items()
                }


def measure(site, dates, home):
    loader = SourceLoader(site, Path(), home, day_of(site, dates[0]), day_of(site, dates[-1]), True)
    ahead, revised, methods, seconds = defaultdict(list), [], Counter(), []
    for day in (day_of(site, each) for each in dates):
        steps = pd.DatetimeIndex(day.times)
        gathered = [loader.gather(feed, day) for feed in planning_feeds(site)]
        known = [check(each, site, day, of_history=False) for each in gathered]
        began = time.process_time()
        forecast = predict(site, day, known)
        seconds.append(time.process_time() - began)
        draws, actual = draw(site, forecast, error_model(site, forecast)), {}
        methods.update(f"{column} {method}" for column, method in forecast.methods.items())
        for feed, validated in zip(feeds(site), known, strict=False):
            (column,) = feed.columns
            stepped = loader.actual(feed, day).ahead.on_steps(feed, site, steps)
            real = actual[column] = stepped.frame[column].to_numpy()
            point, past = forecast.values[column], validated.past[column]
            ahead[column].append(day_ahead_rows(point, draws.values[column], real, past, steps))
        revised += revised_rows(
            forecast, Updater(site, draws, forecast), actual, 60 // site.step_minutes
        )
    table = pd.DataFrame({column: pd.concat(rows).mean() for column, rows in ahead.items()}).T
    table["best plain"] = table[PLAIN].idxmin(axis=1)
    table["less %"] = 100 * (1 - table["skerry"] / table[PLAIN].min(axis=1))
    within = pd.DataFrame(revised).dropna().groupby(["series", "hours"]).mean()
    return table, within, methods, np.median(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sites", nargs="*", default=SITES)
    parser.add_argument("--every", type=int, default=1, help="score one day in this many")
    parser.add_argument("--tuning", action="store_true")
    given = parser.parse_intermixed_args()
    for name in given.sites:
        site, dates = site_and_days(name, given.folder.absolute(), given.tuning)
        dates = dates[:: given.every]
        with tempfile.TemporaryDirectory() as home:
            table, within, methods, seconds = measure(site, dates, Path(home))
        print(f"\n{name}: {len(dates)} days, {seconds:.2f} s of CPU a day to forecast")
        print(", ".join(f"{method}: {count}" for method, count in sorted(methods.items())))
        print(
            "Mean absolute errors and pinball losses, in kW", table.round(2).to_string(), sep="\n"
        )
        print(within.round(2).to_string())


if __name__ == "__main__":
    main()

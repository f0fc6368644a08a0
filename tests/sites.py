"""A small synthetic site on disk, and runs of it that need no Prefect server."""

import json
from datetime import date

import numpy as np
import pandas as pd

from solver import Case, solve
from tasks.forecast.feeds import planning_feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import predict
from tasks.forecast.validated import check, require_passed
from tasks.scenarios.sample import sample
from tasks.schedule.run import Run
from tasks.schedule.run_rows import RunSoFar, run_record
from tasks.schedule.state import starting_state
from tasks.site.load import load_site

DAY = date(2026, 10, 20)
"""The clocks go back five days later."""

METER = {"path": "meter.csv", "use": "history", "time_marks": "start"}
SITE = {
    "name": "isle",
    "timezone": "Atlantic/Canary",
    "step_minutes": 60,
    "demand": METER | {"column": "demand_kw"},
    "series": [METER | {"name": "park", "column": "park_kw"}],
    "unserved_cost_per_kwh": 10,
    "dump_cost_per_kwh": 0.1,
    "diesel": [
        {
            "name": "genset",
            "min_kw": 20,
            "max_kw": 150,
            "cost_per_h": 8,
            "cost_per_kwh": 0.3,
            "fuel_l_per_kwh": 0.25,
        }
    ],
    "wind": [{"name": "park", "model": "series", "rated_kw": 250}],
    "battery": [
        {
            "name": "battery",
            "capacity_kwh": 100,
            "duration_h": 2,
            "efficiency": 0.9,
            "shortfall_cost_per_kwh": 0.3,
        }
    ],
    "demand_response": {
        "sheddable": [{"name": "mill", "cost_per_h": 9, "profile_kw": {"00:00": 10, "12:00": 40}}],
        "energy": [{"name": "ev", "energy_kwh": 50, "max_kw": 20, "shortfall_cost_per_kwh": 0.2}],
    },
    "forecast": {"history_days": 28},
    "scenarios": {"draws": 10, "keep": 3},
    "solve": {"gap": 0.01},
}
UPDATED = {"scenarios": {"draws": 40, "keep": 3}}
"""Enough draws for a day's readings to move them. Other tests are quicker with fewer."""
ANY_DAY = {
    "demand": METER | {"column": "demand_kw", "repeat": True},
    "series": [SITE["series"][0] | {"repeat": True}],
}


def meter(first="2026-09-15", last="2026-10-31"):
    times = pd.date_range(first, last, freq="30min", tz="UTC", name="time")
    rng, hours = np.random.default_rng(0), np.arange(len(times)) / 2
    demand = 80 - 20 * np.cos(2 * np.pi * hours / 24) + rng.normal(0, 3, len(times))
    wind = 110 + 100 * np.sin(hours / 13) + rng.normal(0, 10, len(times))
    return pd.DataFrame({"demand_kw": demand, "park_kw": wind.clip(0, 250)}, times).round(1)


def write_site(folder, table=None, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    (meter() if table is None else table).to_csv(folder / "meter.csv")
    (folder / "site.yaml").write_text(json.dumps(SITE | changes, indent=1))
    return folder / "site.yaml"


def write_open_meteo_site(folder, server, **keys):
    """With sun and wind from a loopback server, and a demand that fits any date."""
    service = {"service": "open_meteo", **server.settings}
    return write_site(
        folder,
        name="cay",
        timezone="America/St_Thomas",
        latitude=18.35,
        longitude=-64.97,
        weather=service | {"use": "forecast", "history": service} | keys,
        demand=METER | {"column": "demand_kw", "repeat": True},
        series=[],
        pv=[{"name": "solar", "rated_kw": 80}],
        wind=[{"name": "park", "rated_kw": 60, "power_curve_kw": {3: 0, 11: 60, 25: 60}}],
        battery=[],
        demand_response={},
        forecast={"history_days": 7},
        **UPDATED,
    )


def forecast_of(run):
    loader = SourceLoader(run.site, run.file.path.parent, run.home, run.day, run.day)
    checked = [
        check(loader.gather(feed, run.day), run.site, run.day) for feed in planning_feeds(run.site)
    ]
    require_passed(checked)
    return checked, predict(run.site, run.day, checked)


def begin(path, day=DAY, *overrides):
    return Run.begin(load_site(path, overrides), day, path.parent / "home")


def record_of(run):
    checked, forecast = forecast_of(run)
    drawn, start = (
        sample(run.site, forecast),
        starting_state(run.file, run.day.date, run.home, None),
    )
    outcome = solve(Case(run.site, drawn.reduction.scenarios, run.site.solve, start.state))
    return run_record(run, RunSoFar(checked, forecast, drawn, start, outcome))

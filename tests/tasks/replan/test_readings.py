"""A revision's forecast uses what was known at its time, and nothing later."""

import os
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.replan.arrivals import Arrivals
from tasks.site.load import load_site
from tests.sites import DAY, METER
from tests.tasks.replan.kit import calm, planned, prepared, revised, revision, two_gensets

TEN = f"{DAY} 09:00Z"
"""10:00 at the site."""
SETTINGS = {"draws": 200, "keep": 2, "errors": "settings", "autocorrelation": 0.98}


def found_with(site, table):
    table.to_csv(site.parent / "meter.csv")
    return prepared(revision(site, "10:00"))


@pytest.fixture
def site(tmp_path):
    site = two_gensets(tmp_path, scenarios=SETTINGS)
    planned(site)
    return site


def test_the_morning_moves_the_forecast_and_the_afternoon_does_not(site):
    plain, later, morning = calm(), calm(), calm()
    later.loc[TEN:] *= 1.5
    morning.loc[f"{DAY} 05:00Z" : f"{DAY} 08:30Z", "demand_kw"] *= 1.1
    plain, later, morning = (found_with(site, each) for each in (plain, later, morning))
    for column, values in plain.sample.draws.values.items():
        assert np.array_equal(values, later.sample.draws.values[column])
    rise = morning.forecast.values["demand_kw"] / plain.forecast.values["demand_kw"]
    assert rise[0] > 1.04 and rise[0] > rise[-1]

    record = revised(site, "10:00")["record"]
    rows = [row for row in record["forecasts"] if row["series"] == "demand_kw"]
    assert [row["forecast"] for row in rows] == list(morning.forecast.values["demand_kw"])
    widths = [(row["p90"] - row["p10"]) / row["forecast"] for row in rows]
    assert widths[0] < widths[-1] / 2


def test_readings_that_fail_their_checks_are_not_used(site):
    silent, faulty = calm(), calm()
    silent.loc[f"{DAY - timedelta(days=1)} 22:00Z" :, "demand_kw"] = np.nan
    faulty.loc[f"{DAY - timedelta(days=1)} 22:00Z" :, "demand_kw"] = -40
    faulty.loc[f"{DAY} 06:00Z" :, "demand_kw"] = 0
    silent, faulty = found_with(site, silent), found_with(site, faulty)
    assert np.array_equal(*(each.sample.draws.values["demand_kw"] for each in (silent, faulty)))
    for each in (silent, faulty):
        assert each.warnings[-1:] == (
            "The forecast of demand_kw does not use today's readings. "
            "demand has none that can be trusted.",
        )
    assert len(silent.warnings) == 1 and "negative values down to -40 kW" in faulty.warnings[0]
    noted = {(c.source, c.name) for c in faulty.validated[0].checks if c.outcome == "warning"}
    assert {("demand readings", "range"), ("demand readings", "flagged")} <= noted


def test_this_mornings_forecast_is_used_and_else_the_one_that_the_day_began_with(tmp_path):
    def issue(first, kw):
        times = pd.date_range(first, periods=30, freq="h", name="time")
        pd.DataFrame({"demand_kw": kw}, times).to_csv(tmp_path / "forecast.csv")

    history = {"path": "meter.csv", "column": "demand_kw", "time_marks": "start"}
    demand = METER | {"path": "forecast.csv", "use": "forecast", "history": history}
    site = two_gensets(tmp_path, demand=demand | {"max_age_h": 12}, scenarios=SETTINGS)
    issue(f"{DAY - timedelta(days=1)} 22:00Z", 60)
    os.utime(tmp_path / "forecast.csv", (datetime(2026, 10, 19, 14, tzinfo=UTC).timestamp(),) * 2)
    planned(site)
    stale = prepared(revision(site, "10:00")).forecast
    assert stale.methods["demand_kw"] == "forecast" and "No fresh forecast" in stale.degraded[0]
    issue(TEN, 120)
    found = prepared(revision(site, "10:00"))
    assert found.forecast.values["demand_kw"].tolist() == [120] * 14
    assert not found.forecast.degraded


def test_each_state_file_arrives_once_it_is_whole(tmp_path):
    site = two_gensets(tmp_path, state_folder="states")
    planned(site)
    (folder := tmp_path / "states").mkdir()
    (folder / "old.yaml").write_text(f"at: {DAY} 08:00")
    arrivals = Arrivals(load_site(site), tmp_path / "home")
    written = datetime(2026, 10, 20, 11, 5, tzinfo=UTC)
    for name, text in {
        "trip.yaml": f"at: {DAY} 10:00",
        "scada.yaml": "assets: {}",
        f"{DAY}.yaml": "assets: {}",
        f"{DAY + timedelta(days=1)}.yaml": "assets: {}",
        ".draft.yaml": "assets: {}",
    }.items():
        (folder / name).write_text(text)
        os.utime(folder / name, (written.timestamp(),) * 2)
    assert not list(arrivals.new())
    assert {path.name: f"{moment:%d %H:%M}" for path, moment in arrivals.new()} == {
        "trip.yaml": "20 09:00",
        "scada.yaml": "20 11:05",
        f"{DAY}.yaml": "19 23:00",
    }
    (folder / "trip.yaml").write_text(f"at: {DAY} 11:00")
    assert [len(list(arrivals.new())) for _ in range(3)] == [0, 1, 0]

"""PV keeps the sun's time, and gives nothing at night."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.sites import METER, begin, forecast_of, write_site
from tests.tasks.simulate.kit import period_of


def village():
    """The sun is highest at 13:00 UTC, and the load at 19:30 by the clock."""
    times = pd.date_range("2026-02-20", "2026-11-01", freq="h", tz="UTC", name="time")
    noise = np.random.default_rng(0).normal(1, 0.02, len(times))
    sun = 40 * np.cos((times.hour + 0.5 - 13) * np.pi / 12).to_numpy().clip(0) * noise
    load = (12 + 10 * (times.tz_convert("Atlantic/Canary").hour == 19)) * noise
    return pd.DataFrame({"demand_kw": load, "sun_kw": sun}, times).round(2)


def site_of(folder, table, rated_kw=50):
    pv = [{"name": "sun", "model": "series", "rated_kw": rated_kw}]
    series = [METER | {"name": "sun", "column": "sun_kw"}]
    return write_site(folder, table, series=series, wind=[], pv=pv, demand_response={})


@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 3, 30), date(2026, 10, 26)])
def test_over_a_clock_change_the_sun_stays_and_the_load_moves(tmp_path, day):
    forecast = forecast_of(begin(site_of(tmp_path, village()), day))[1]
    times, sun = pd.to_datetime(forecast.times, utc=True), forecast.values["sun_kw"]
    assert np.average(times.hour + 0.5, weights=sun) == pytest.approx(13, abs=0.05)
    assert times.tz_convert("Atlantic/Canary").hour[forecast.values["demand_kw"].argmax()] == 19


@pytest.mark.parametrize("until", [2, 7])
def test_pv_that_includes_a_batterys_output_degrades_the_plan(tmp_path, until):
    table = village()
    gives = (table.index.hour >= 17) | (table.index.hour < until)
    table["sun_kw"] = table["sun_kw"].mask(gives, table[["sun_kw", "demand_kw"]].max(axis=1))
    forecast = forecast_of(begin(site_of(tmp_path, table)))[1]
    assert "nights is taken as 0" in forecast.degraded[0] and "series.sun" in forecast.degraded[0]
    assert not forecast.values["sun_kw"][:6].any()


@pytest.mark.parametrize("rated_kw", [50, 70])
def test_a_rating_that_changes_nothing_is_told(tmp_path, rated_kw):
    (day,) = period_of(site_of(tmp_path, village(), rated_kw), 1, ["load_following"]).days
    assert ("its rated_kw of 70 has no effect" in day.remark) == (rated_kw == 70)

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.forecast_skill import measure, site_and_days
from tasks.errors import BadInput, Unavailable
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.history import demand_forecast, pasts_of, weather_forecast
from tasks.scenarios.error_model import SCORES, error_model
from tasks.site.day import local_date
from tests.loopback import Loopback, nws_grid
from tests.sites import DAY, METER, begin, forecast_of, meter, record_of, write_site

PLANNING_TIME = pd.Timestamp("2026-10-19 15:00", tz="Atlantic/Canary")


def at_three(table, today):
    return pasts_of(table, 24 * today + 15, np.array([0]))


def weeks_of_demand(days):
    """Saturdays use 90 % of a working day's, and Sundays 70 %."""
    kinds = np.arange(days) % 7
    truth = np.array([1, 1, 1, 1, 1, 0.9, 0.7])[kinds][:, None] * (100 + np.arange(24.0))
    known = truth.copy()
    known[-2, 15:] = known[-1] = np.nan
    return known, kinds, truth[-1]


@pytest.mark.parametrize("days", [55, 56, 57])
def test_demand_follows_the_time_of_day_and_the_kind_of_day(days):
    known, kinds, truth = weeks_of_demand(days)
    own = demand_forecast(*at_three(known, days - 2), kinds, 1)[0, 0, 0]
    assert own == pytest.approx(truth, rel=0.02)


def test_demand_shrugs_off_an_outage_and_a_gap():
    known, kinds, truth = weeks_of_demand(59)
    known[-4, 8:20], known[-9:-6] = 1, np.nan
    assert demand_forecast(*at_three(known, 57), kinds, 1)[0, 0, 0] == pytest.approx(
        truth, rel=0.04
    )


@pytest.mark.parametrize("holidays", [0, 0.2, 0.9])
def test_days_that_are_forecast_together_are_as_each_alone_on_what_was_known_then(holidays):
    random = np.random.default_rng(0)
    table, backs = random.uniform(50, 100, (80, 24)), np.arange(74, -1, -1)
    table[60:] *= 2
    table[20:23] = table[random.random(table.shape) < 0.1] = np.nan
    kinds = np.where(random.random(80) < holidays, 7, np.arange(80) % 7)

    def forecasts(past, days):
        weather = [weather_forecast(past, 1, is_solar=each) for each in (False, True)]
        return np.concatenate([demand_forecast(past, days, kinds, 1), *weather])

    together = forecasts(*pasts_of(table, 24 * 78 + 15, backs))
    for number, today in enumerate(78 - backs):
        known = table.copy()
        known[today, 15:] = known[today + 1 :] = 1e6
        alone = forecasts(*at_three(known, today))
        np.testing.assert_allclose(together[:, :, number], alone[:, :, 0], rtol=1e-9)


def test_weather_fades_from_persistence_to_climate():
    table = np.full((60, 24), 5.0)
    table[-4, :15], table[-4, 15:], table[-3:] = 15, np.nan, np.nan
    ahead = weather_forecast(at_three(table, 56)[0], 3, is_solar=False)[0].ravel()
    assert 12 < ahead[0] < 15 and 5 < ahead[-1] < 8
    assert (np.diff(ahead[::24]) < 0).all()


def test_a_dull_day_dims_tomorrow_but_not_into_the_night():
    clear = 800 * np.sin(np.pi * (np.arange(24) - 6) / 12).clip(0)
    table = np.tile(clear, (30, 1))
    table[-2] *= 0.3
    table[-2, 15:] = table[-1] = np.nan
    ahead = weather_forecast(at_three(table, 28)[0], 1, is_solar=True)[0, 0, 0]
    assert 0.3 * 800 < ahead[12] < 0.8 * 800 and not ahead[:6].any()


def test_nothing_after_the_planning_time_changes_the_plan(tmp_path):
    def plan(name, changed_from):
        table = meter()
        table.loc[changed_from:] = (table.loc[changed_from:] * 0.4 + 30).round(1)
        record = record_of(begin(write_site(tmp_path / name, table)))
        return [[row | {"run_id": 0} for row in record[each]] for each in ("forecasts", "dispatch")]

    original = plan("original", PLANNING_TIME + timedelta(days=400))
    assert plan("later", PLANNING_TIME) == original
    assert plan("earlier", PLANNING_TIME - timedelta(hours=1)) != original


def test_a_blackout_is_flagged_and_kept_out_of_the_forecast(tmp_path):
    table = meter()
    table.loc["2026-10-18 09:00":"2026-10-18 18:00", "demand_kw"] = 0.5
    checked, forecast = forecast_of(begin(write_site(tmp_path / "dark", table)))
    _, usual = forecast_of(begin(write_site(tmp_path / "usual")))
    assert any("blackout" in check.detail for check in checked[0].checks)
    assert forecast.values["demand_kw"] == pytest.approx(usual.values["demand_kw"], rel=0.02)


def test_errors_are_fitted_only_from_enough_past_days(tmp_path):
    def fitted(day, *overrides):
        run = begin(write_site(tmp_path), day, *overrides)
        errors = error_model(run.site, forecast_of(run)[1])
        return {name: each for name, each in errors.columns.items() if each.is_fitted}

    found = fitted(DAY)
    assert set(found) == {"demand_kw", "park_kw"}
    # The meter's noise is 3 kW each half hour, independent; the wind moves in long swings.
    one_sigma = [np.interp([-1, 1], SCORES, row) for row in found["demand_kw"].by_score]
    assert np.diff(one_sigma).mean() / 2 == pytest.approx(3 / 2**0.5, rel=0.25)
    assert found["demand_kw"].correlation[0, 1] < 0.3 < 0.8 < found["park_kw"].correlation[0, 1]
    assert not fitted(date(2026, 9, 25)) and not fitted(DAY, "scenarios.errors=settings")


def test_a_stale_history_degrades_the_plan_and_none_stops_it(tmp_path):
    path = write_site(tmp_path, meter(last="2026-10-12"))
    assert (
        "demand: demand_kw is stale; it ends at 2026-10-12"
        in forecast_of(begin(path))[1].degraded[0]
    )
    with pytest.raises(BadInput, match=r"demand_kw has 0\.0 days of usable history"):
        forecast_of(begin(path, date(2026, 9, 1)))


def test_six_missing_hours_of_an_observed_day_are_refused_by_column_and_time(tmp_path):
    table = meter()
    table.loc["2026-10-20 09:00":"2026-10-20 14:30", "demand_kw"] = np.nan
    path = write_site(tmp_path, table, demand=METER | {"column": "demand_kw", "use": "observed"})
    with pytest.raises(BadInput, match="demand_kw is missing at 2026-10-20 10:00"):
        forecast_of(begin(path))


def nws_site(tmp_path, weather):
    turbine = {"name": "park", "rated_kw": 100, "power_curve_kw": {3: 0, 12: 100}}
    place = {"latitude": 18.35, "longitude": -64.97, "timezone": "America/St_Thomas"}
    demand = METER | {"column": "demand_kw", "repeat": True}
    return write_site(tmp_path, weather=weather, demand=demand, series=[], wind=[turbine], **place)


def test_errors_of_an_issued_forecast_are_fitted_from_its_archive(tmp_path):
    with Loopback() as server:
        history = {"service": "ghcnh", "station": "VQW00011640", **server.settings}
        path = nws_site(tmp_path, {"path": "grid.json", "use": "forecast", "history": history})
        for back in range(17, -1, -1):
            run = begin(path, date(2025, 6, 25) - timedelta(days=back))
            (tmp_path / "grid.json").write_bytes(
                nws_grid(run.day.planning_time - timedelta(hours=1))
            )
            loader = SourceLoader(run.site, tmp_path, run.home, run.day, run.day)
            # Reading a forecast archives it.
            loader._load(
                run.site.weather, feeds(run.site)[0], run.day.start, run.day.end, run.day.start
            )
        forecast = forecast_of(run)[1]
    wind = error_model(run.site, forecast).columns["wind_m_s"]
    # This server's forecasts are its observations, held for three hours.
    assert forecast.methods["wind_m_s"] == "forecast" and wind.is_fitted
    assert 0 < abs(wind.by_score).max() < 1


def test_a_forecast_with_no_fallback_is_unavailable(tmp_path):
    with Loopback() as server:
        server.fail("/gridpoints/", 503, forever=True)
        path = nws_site(tmp_path, {"service": "nws", "use": "forecast", **server.settings})
        tomorrow = local_date(begin(path).site, datetime.now(UTC)) + timedelta(days=1)
        with pytest.raises(Unavailable, match=r"503.*no `history` source"):
            forecast_of(begin(path, tomorrow))


@pytest.mark.long
def test_on_el_hierro_the_forecast_beats_last_week(shared, tmp_path):
    site, days = site_and_days("el-hierro", shared / "data", is_tuning=False)
    table, *_ = measure(site, days[2::18], tmp_path)
    demand, wind = table.loc["demand_kw"], table.loc["wind_park_kw"]
    assert wind["skerry"] == pytest.approx(wind["last reading"], rel=0.2)
    assert demand["skerry"] < 0.9 * demand["last week"]
    assert 70 < demand["in band %"] < 90


def test_a_polar_night_needs_no_history_of_sun(tmp_path):
    table = meter("2025-11-20", "2026-01-10").assign(ghi_w_m2=0, temp_c=lambda t: -t.demand_kw / 9)
    arctic = {"latitude": 78, "longitude": 15, "pv": [{"name": "pv", "rated_kw": 10}]}
    path = write_site(tmp_path, table, weather=METER, **arctic)
    forecast = forecast_of(begin(path, date(2026, 1, 5)))[1]
    assert not forecast.values["ghi_w_m2"].any() and not forecast.degraded

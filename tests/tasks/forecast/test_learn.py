from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.forecast import forest
from tasks.forecast.feeds import planning_feeds
from tasks.forecast.gathered import hindsight_sources
from tasks.forecast.predict import predict
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.keys.source import Place
from tasks.ingest.sources import archive
from tasks.ingest.sources.load import load
from tasks.past.record import Past, actual_day, sources_of
from tasks.replan.forecast import check_feed, updated_sample
from tasks.replan.readings import loader_of, newest_forecast, read_morning
from tasks.schedule.run import Revision
from tasks.simulate.forecast import forecast_day
from tasks.site.day import day_of, place_of
from tasks.site.load import load_site
from tests.sites import DAY, METER, begin, forecast_of, record_of, write_site

PLANNING_TIME = pd.Timestamp("2026-10-19 15:00", tz="Atlantic/Canary")
MIDNIGHT = PLANNING_TIME + timedelta(hours=9)
POSITION = {"latitude": 27.8, "longitude": -17.9}
FORECAST = {"path": "forecast.csv", "use": "forecast"}
OBSERVED = FORECAST | {"history": {"path": "meter.csv"}}


def island():
    """Weather that history cannot foresee, and meters that follow it."""
    times = pd.date_range("2026-09-15", "2026-10-23", freq="h", tz="UTC", name="time")
    rng = np.random.default_rng(1)

    def wander(low, high):
        hours = np.arange(len(times))
        return np.interp(hours, hours[::8], rng.uniform(low, high, len(hours[::8])))

    speed = wander(2, 12)
    ghi = clear_sky(Place("UTC", *POSITION.values(), 60), times) * wander(0.1, 1)
    columns = {
        "demand_kw": wander(70, 90),
        "park_kw": (2 * speed**2 - 8).clip(0, 230) * wander(0.8, 1),
        "roof_kw": ghi * wander(0.045, 0.05),
        "wind_m_s": speed,
        "ghi_w_m2": ghi,
    }
    return pd.DataFrame(columns, times).round(2)


def write(folder, table=None, told=None, **changes):
    table = island() if table is None else table
    keys = {
        "weather": OBSERVED,
        "series": [METER | {"name": name, "column": f"{name}_kw"} for name in ("park", "roof")],
        "pv": [{"name": "roof", "model": "series", "rated_kw": 50}],
    }
    path = write_site(folder, table, **keys | POSITION | changes)
    (island() if told is None else told)[["wind_m_s", "ghi_w_m2"]].to_csv(folder / "forecast.csv")
    return path


def error(forecast, column):
    return abs(forecast.values[column] - island()[column][list(forecast.times)]).mean()


def test_meters_learn_from_the_weather_and_the_store_says_so(tmp_path):
    path = write(tmp_path)
    record = record_of(begin(path))
    alone = forecast_of(begin(path, DAY, "forecast.learn_from_weather=false"))[1]
    assert set(alone.methods.values()) == {"history", "profile"} and not alone.degraded
    for column in ("park_kw", "roof_kw"):
        rows = pd.DataFrame(record["forecasts"]).query(f"series == '{column}'").set_index("time")
        assert set(rows["method"]) == {"learned_from_past_weather"} and rows["errors_fitted"].all()
        assert abs(rows["forecast"] - island()[column]).mean() < 0.4 * error(alone, column)
    said = [row["message"] for row in record["warnings"] if "observed weather" in row["message"]]
    assert len(said) == 2 and not record["runs"][0]["degraded"]


def test_nothing_measured_after_the_planning_time_changes_the_forecast(tmp_path):
    def forecast(name, changed_from):
        table = island()
        table.loc[changed_from:] = (table.loc[changed_from:] * 0.5).round(2)
        found = forecast_of(begin(write(tmp_path / name, table)))[1]
        rows = [[found.values[c], *found.records[c].forecast] for c in ("park_kw", "roof_kw")]
        return np.nan_to_num(rows).tolist()

    original = forecast("original", PLANNING_TIME + timedelta(days=400))
    assert forecast("later", PLANNING_TIME) == original
    assert forecast("earlier", PLANNING_TIME - timedelta(hours=6)) != original


def test_each_past_forecast_is_made_without_what_came_after_it():
    table = island().iloc[: 30 * 24]
    speed, actual = (table[c].to_numpy().reshape(-1, 24) for c in ("wind_m_s", "park_kw"))
    changed = actual.copy()
    changed.ravel()[20 * 24 - 9 :] /= 3
    first, second = (
        forest.forecasts(forest.wind_features(speed, 60), each, slots=24, lead=9, seed=2**40)
        for each in (actual, changed)
    )
    assert np.isnan(first[:8]).all() and (first[8:21] == second[8:21]).all()
    assert (first[21] != second[21]).any()


def test_archived_forecasts_come_first_and_their_errors_are_in_the_band(tmp_path):
    path, told = write(tmp_path), island()[["wind_m_s", "ghi_w_m2"]]
    told["wind_m_s"] = (0.6 * told["wind_m_s"] + np.sin(np.arange(len(told)) / 3) + 1).round(2)
    run = begin(path)
    observed, place = forecast_of(run)[1], place_of(run.site)
    for back in range(26, -1, -1):
        day = day_of(run.site, DAY - timedelta(days=back))
        # The evening's forecast is perfect, but comes too late for any plan.
        for table, delay_h in ((told, 0), (island()[told.columns], 6))[: 1 + (back > 0)]:
            table[day.start : day.end].to_csv(tmp_path / "forecast.csv")
            span = {"start": day.start, "end": day.end, "base": tmp_path, "home": run.home}
            plain = run.site.weather.model_copy(update={"use": "history"})
            series = load(plain, columns=tuple(told), place=place, **span)
            known_at = day.planning_time + timedelta(hours=delay_h)
            archive.add(series, known_at, run.site.weather, place, run.home)
    forecast = forecast_of(run)[1]
    assert forecast.methods["park_kw"] == "learned" and not forecast.warnings
    ours, theirs = (each.records["park_kw"] for each in (forecast, observed))
    past_error = np.nanmean(abs(ours.forecast - ours.actual))
    assert past_error > 1.5 * np.nanmean(abs(theirs.forecast - theirs.actual))
    assert error(forecast, "park_kw") < 1.5 * past_error


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"weather": FORECAST | {"path": "absent.csv"}}, "absent.csv"),
        ({"told": island()[:"2026-10-19"]}, "covers"),
        ({"told": island().assign(wind_m_s=500, ghi_w_m2=5000)}, "outside"),
        ({"latitude": None, "longitude": None}, "`latitude`"),
        ({"weather": FORECAST | {"history": {"path": "absent.csv"}}}, "absent.csv"),
        ({"weather": FORECAST, "told": island()["2026-10-05":]}, "needs about 23 days"),
    ],
)
def test_unusable_weather_leaves_history_alone_and_says_why(tmp_path, changes, cause):
    checked, forecast = forecast_of(begin(write(tmp_path, **changes)))
    said = " ".join(forecast.degraded)
    assert forecast.methods["park_kw"] == forecast.methods["roof_kw"] == "history"
    assert cause in said and "series.park: forecast from its history alone" in said
    assert not [c for each in checked for c in each.checks if c.outcome == "failed"]


def test_weather_that_has_misled_is_set_aside(tmp_path):
    table = island()
    table["park_kw"] = (120 + 100 * np.sin(np.arange(len(table)) / 100)).round(2)
    forecast = forecast_of(begin(write(tmp_path, table)))[1]
    assert forecast.methods["park_kw"] == "history" != forecast.methods["roof_kw"]
    assert "series.park: forecast from its history alone, which did" in forecast.warnings[0]


def test_replays_learn_too_and_settle_without_observed_weather(tmp_path):
    path = write(tmp_path, weather=FORECAST)
    replay = Past(load_site(path), DAY, DAY, tmp_path / "home")
    site, day, known = replay.site, day_of(replay.site, DAY), replay.known(DAY)
    actual, foreseen = actual_day(site, day, replay.measured(DAY)), forecast_day(site, day, known)
    assert set(foreseen.recent.values) == set(actual.values) == set(site.columns)
    assert abs(foreseen.draws.values["park_kw"].mean(axis=0) - actual.values["park_kw"]).mean() < 15
    assert hindsight_sources(known) == ["weather for meters"]
    write(tmp_path, weather=FORECAST, told=island() * 0.9)
    other = Past(load_site(path), DAY, DAY, tmp_path / "other")
    assert other.identity() == replay.identity()
    assert sources_of(other.known(DAY)) != sources_of(known)


@pytest.mark.parametrize("reaches_back", [True, False])
def test_a_revision_follows_the_morning_where_its_weather_reaches_back(tmp_path, reaches_back):
    table, ten = island(), MIDNIGHT + timedelta(hours=10)
    table.loc[MIDNIGHT:, "park_kw"] *= 0.5
    path = write(tmp_path, table, None if reaches_back else island()[ten:])
    run = replace(begin(path, DAY, "scenarios.draws=100"), revision=Revision(1, ten, 10, None))
    feeds = planning_feeds(run.site)
    pairs = [
        check_feed(run, newest_forecast(run, f, loader_of(run)), read_morning(run, f))
        for f in feeds
    ]
    checked, readings = zip(*pairs, strict=True)
    forecast = predict(run.site, run.day, checked)
    rest, _, warnings = updated_sample(run, forecast, readings)
    assert rest.methods["park_kw"] == "learned_from_past_weather"
    moved = rest.values["park_kw"][0] - forecast.values["park_kw"][10]
    assert moved < -5 if reaches_back else moved == 0
    assert any("does not reach back" in each for each in warnings) != reaches_back

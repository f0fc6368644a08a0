"""Runs, in this process, on a loopback Open-Meteo."""

import gzip
import json
import logging
import pickle
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput, Unavailable
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import hindsight_sources
from tasks.ingest.keys.source import WeatherSource
from tasks.ingest.readers import detect
from tasks.ingest.sources.services import http, open_meteo
from tasks.report.run.summary import summary
from tasks.scenarios.sample import sample
from tests.loopback import HOUR, Reply, sun, weather
from tests.loopback import open_meteo as reply_to
from tests.sites import begin, forecast_of, record_of, write_open_meteo_site
from tests.tasks.ingest.kit import ST_THOMAS, WEATHER, load_days, utc

KEY = "not-a-real-key-0123"
TOMORROW = pd.Timestamp.now(ST_THOMAS.timezone).date() + timedelta(days=1)
PAST = date(2026, 3, 10)
HALF = b'{"utc_offset_seconds":0,"hourly":{"time":[17'
CUT = Reply(body=HALF + b"Unexpected error while streaming data")


@pytest.fixture(autouse=True)
def no_key(monkeypatch):
    monkeypatch.delenv(open_meteo.KEY_VARIABLE, raising=False)


@pytest.fixture
def run_of(server, tmp_path):
    return lambda day=TOMORROW, **keys: begin(write_open_meteo_site(tmp_path, server, **keys), day)


@pytest.fixture
def load(server, tmp_path):
    def load(day=TOMORROW, use="forecast", known_at=None, **keys):
        source = WeatherSource(service="open_meteo", use=use, **server.settings, **keys)
        return load_days(source, WEATHER, day, tmp_path, ST_THOMAS, known_at=known_at)

    return load


def test_a_run_outlasts_passing_faults_and_has_the_sun_in_its_own_hour(server, run_of):
    server.fail("/v1/forecast", 429, CUT, Reply(body=HALF, headers={"Content-Length": 999}))
    record = record_of(run_of())
    assert (summary(record)["status"], summary(record)["degraded"]) == ("optimal", False)
    _, forecast = forecast_of(run := run_of())
    assert list(forecast.values["ghi_w_m2"][8:16]) == [sun(t) for t in run.day.times[8:16]]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("null", "only nulls for shortwave_radiation"),
        (429, "failed 4 times (HTTP 429)"),
        (CUT, "failed 4 times (the reply is cut off)"),
    ],
)
def test_a_run_falls_back_on_the_archive_of_past_weather(server, run_of, reply, cause):
    if reply == "null":
        server.fail("/v1/forecast", changed(server, "shortwave_radiation", slice(None)))
    else:
        server.fail("/v1/forecast", reply, forever=True)
    result = summary(record_of(run_of()))
    assert result["status"] == "optimal" and cause in result["degraded_cause"]
    assert "from history" in result["degraded_cause"] and "Open-Meteo.com" in result["credit"]


def changed(server, name, rows):
    names = "shortwave_radiation,temperature_2m,wind_speed_10m"
    days = f"start_date={TOMORROW}&end_date={TOMORROW + timedelta(days=1)}"
    reply = json.loads(server.answer(f"/v1/forecast?hourly={names}&{days}").body)
    reply["hourly"][name][rows] = [None] * len(reply["hourly"][name][rows])
    return Reply(body=json.dumps(reply).encode())


@pytest.mark.parametrize("rows", [slice(10, 16), slice(27, None), slice(5)])
def test_a_reply_with_null_hours_does_not_hide_the_sound_one_before_it(server, load, rows):
    sound = load()
    for _ in range(2):
        server.fail("/v1/forecast", changed(server, "temperature_2m", rows))
        series = load()
        assert "temperature_2m is null for" in series.outages[0]
        assert series.frame.equals(sound.frame)


def test_the_key_is_sent_and_shows_nowhere(server, load, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv(open_meteo.KEY_VARIABLE, KEY)
    caplog.set_level(logging.DEBUG)
    said = []
    for reply in (
        Reply(400, json.dumps({"error": True, "reason": f"The key {KEY} has lapsed"}).encode()),
        Reply(
            302,
            headers={"Location": f"http://localhost:{server.url.rpartition(':')[2]}/?apikey={KEY}"},
        ),
        Reply(429),
    ):
        server.fail("/", reply)
        with pytest.raises(Unavailable) as failure:
            load(retries=0)
        said.append(str(failure.value))
    assert "has lapsed" in said[0] and "has moved" in said[1] and "HTTP Request" in caplog.text
    said += [repr(load().inputs), repr(load(PAST, "history").inputs), caplog.text]
    for path in (each for each in tmp_path.rglob("*") if each.is_file()):
        content = path.read_bytes()
        said.append(f"{path}{gzip.decompress(content) if path.suffix == '.gz' else content}")
    assert server.asked() == server.asked(f"&apikey={KEY}") and KEY not in "".join(said)


def test_a_key_selects_the_paid_hosts(monkeypatch):
    source = WeatherSource(service="open_meteo", use="history", wind_height_m=100)
    ask = SimpleNamespace(source=source, place=ST_THOMAS, columns=("wind_m_s",))
    free = open_meteo.address(ask, "archive-api", PAST, PAST)
    assert free.startswith("https://archive-api.open-meteo.com/v1/archive?latitude=18.3500&")
    assert "hourly=wind_speed_100m&" in free
    monkeypatch.setenv(open_meteo.KEY_VARIABLE, KEY)
    assert open_meteo.address(ask, "archive-api", PAST, PAST) == free.replace("//", "//customer-")


def test_a_finished_month_is_downloaded_once_and_months_join_without_a_gap(server, load):
    for _ in range(2):
        frame = load("2026-02-28", "history").frame
    assert len(server.asked()) == len(server.asked("/v1/archive")) == 2
    assert frame.notna().all(axis=None) and frame["ghi_w_m2"][utc("2026-02-28 19:00")] == sun(
        utc("2026-02-28 19:00")
    )


def test_a_month_that_the_archive_lacks_does_not_cost_the_one_before(server, load):
    server.fail("start_date=2026-03-01", Reply(400, b'{"error": true, "reason": "Out of range"}'))
    series = load("2026-02-28", "history")
    assert "Out of range" in series.outages[0] and series.times[-1] == utc("2026-02-28 23:00")


def test_history_holds_nothing_that_is_still_to_come(load):
    frame = load(utc("now").date() - timedelta(days=1), "history").frame
    assert frame.index[-1] <= utc("now")


@pytest.mark.parametrize(("lookahead_h", "lead"), [(0, 2), (12, 3)])
def test_a_replayed_day_has_only_what_was_forecast_by_its_planning_time(
    server, run_of, lookahead_h, lead
):
    run = begin(run_of().file.path, PAST, f"solve.lookahead_h={lookahead_h}")
    loader = SourceLoader(run.site, run.file.path.parent, run.home, run.day, run.day, True)
    for _ in range(2):
        gathered = loader.gather(feeds(run.site)[0], run.day)
    series, noon = gathered.ahead.series, run.day.times[12]
    assert series.frame["temp_c"][noon] == pytest.approx(weather(noon)[0] - lead)
    assert series.times[-1] - timedelta(days=lead) + 6 * HOUR <= run.day.planning_time
    assert len(server.asked()) == 1 and not hindsight_sources([gathered])


def test_a_forecast_downloaded_later_never_stands_in_for_a_past_one(server, load):
    load(PAST)
    server.nulls = ("previous_day",)
    with pytest.raises(Unavailable, match="only nulls for shortwave_radiation_previous_day2"):
        load(PAST, known_at=utc("2026-03-09 19:00"))


def test_the_sound_members_of_an_ensemble_are_the_draws(server, run_of):
    server.nulls = ("wind_speed_10m_member03",)
    run = run_of(ensemble="some_ensemble")
    _, forecast = forecast_of(run)
    draws = sample(run.site, forecast).draws.values
    warmer = (draws["temp_c"] - forecast.values["temp_c"]).round(2)
    assert set(warmer.ravel()) == set(range(12)) - {3} and not np.ptp(warmer, axis=1).any()
    assert draws["wind_m_s"] - forecast.values["wind_m_s"] == pytest.approx(warmer / 10, abs=1e-3)
    assert len(set(draws["demand_kw"][:, 12])) == run.site.scenarios.draws
    assert "1 of 12 ensemble members" in forecast.degraded[0]
    assert server.asked("/v1/ensemble") == server.asked("models=some_ensemble") == server.asked()


def test_without_its_ensemble_a_run_draws_around_the_single_forecast(server, run_of):
    server.fail("/v1/ensemble", Reply(400, b'{"error": true, "reason": "No such model"}'))
    _, forecast = forecast_of(run_of(ensemble="misspelt"))
    assert forecast.methods["temp_c"] == "forecast" and not forecast.members
    assert "No such model" in forecast.degraded[0] and "no members" in forecast.degraded[1]


def at_height(server, metres):
    history = {"service": "open_meteo", "wind_height_m": 100, **server.settings}
    return {"ensemble": "ecmwf_ifs025_ensemble", "wind_height_m": metres, "history": history}


def test_an_ensemble_gives_its_wind_at_100_m(server, run_of):
    server.nulls = ("wind_speed_80m", "wind_speed_120m")
    run = run_of(**at_height(server, 100))
    _, forecast = forecast_of(run)
    assert not forecast.degraded and forecast.members["wind_m_s"].shape == (12, 24)
    assert server.asked("wind_speed_100m") == server.asked("/v1/ensemble") == server.asked()
    assert sample(run.site, forecast).draws.wind_height_m == 100


@pytest.mark.parametrize("overrides", [(), ("pv=[]",)])
def test_a_height_that_the_ensemble_lacks_is_named(server, run_of, overrides):
    run = begin(run_of(**at_height(server, 80)).file.path, TOMORROW, *overrides)
    names = "wind_speed_80m" if overrides else "shortwave_radiation,temperature_2m,wind_speed_80m"
    query = {"hourly": names, "start_date": TOMORROW, "end_date": TOMORROW + timedelta(days=1)}
    server.fail("/v1/ensemble", Reply(body=reply_to(query, ("wind",), 11)))
    _, forecast = forecast_of(run)
    assert "ecmwf_ifs025_ensemble has no wind at 80 m" in forecast.degraded[0]
    assert "Set `wind_height_m`" in forecast.degraded[0] and not forecast.members


def refusal(status, reason):
    return Reply(status, json.dumps({"error": True, "reason": reason}).encode())


@pytest.mark.parametrize(
    ("status", "reason", "is_lasting"),
    [
        (403, "Not in your subscription", True),
        (429, "Daily API request limit exceeded. Please try again tomorrow", True),
        (429, "Hourly API request limit exceeded", True),
        (429, "Minutely API request limit exceeded", False),
        (429, "Too many concurrent requests", False),
    ],
)
def test_a_refusal_shows_its_reason_and_only_a_brief_one_is_retried(
    server, run_of, status, reason, is_lasting
):
    server.fail("/", refusal(status, reason), forever=True)
    with pytest.raises(Unavailable, match=f"{reason}.*history failed too.*{reason}") as failure:
        forecast_of(run_of())
    tries = 1 if is_lasting else 4
    assert len(server.asked("/v1/forecast")) == len(server.asked("/v1/archive")) == tries
    assert pickle.loads(pickle.dumps(failure.value)).is_lasting == is_lasting


def test_a_run_is_worth_another_try_if_its_history_may_come_back(server, run_of):
    server.fail("/v1/forecast", refusal(403, "Not in your subscription"))
    server.fail("/v1/archive", 503, forever=True)
    with pytest.raises(Unavailable) as failure:
        forecast_of(run_of())
    assert not failure.value.is_lasting


def test_the_default_retries_outlast_the_minute_limit(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=waits.append, monotonic=lambda: 0))
    server.fail("/", *[refusal(429, "Minutely API request limit exceeded")] * 3)
    source = WeatherSource(service="open_meteo", use="forecast", base_url=server.url)
    assert not load_days(source, WEATHER, TOMORROW, tmp_path, ST_THOMAS).outages
    assert waits == [20, 20, 20]


def test_an_ensemble_that_no_draw_would_use_is_refused(run_of):
    path = run_of(ensemble="some_ensemble").file.path
    with pytest.raises(BadInput, match=r"weather\.ensemble: needs a PV array"):
        begin(path, PAST, "pv=[]", "wind=[]")


def test_a_recorded_ensemble_has_forty_members(shared):
    source = WeatherSource(service="open_meteo", use="forecast", ensemble="icon_seamless")
    reply = (shared / "data/open-meteo/ensemble_icon_seamless.json").read_bytes()
    series = detect.read(reply, "reply", source, ("ghi_w_m2",)).series
    assert len(series.members) == 40 and series.members[0].equals(series.frame)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"use": "history", "ensemble": "a"}, "`ensemble` has no effect without"),
        ({"service": "nws", "ensemble": "a"}, "`ensemble` has no effect with `service: nws`"),
        ({"wind_height_m": 100}, "one of 10, 80, 120, 180"),
        ({"history": {"service": "open_meteo", "wind_height_m": 80}}, "one of 10, 100"),
        ({"timezone": "UTC"}, "`timezone` has no effect"),
    ],
)
def test_keys_that_open_meteo_cannot_honour_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        WeatherSource(**{"service": "open_meteo", "use": "forecast"} | keys)

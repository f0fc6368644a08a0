import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tasks.errors import BadInput, Unavailable
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.keys.source import Source, WeatherSource
from tasks.ingest.sources import archive, issued
from tasks.ingest.sources.assemble import Request
from tasks.ingest.sources.services import ncei
from tests.loopback import Reply, demand_mw, station_year, weather
from tests.tasks.ingest import kit
from tests.tasks.ingest.kit import CANARY, DEMAND, ST_THOMAS, WEATHER, load_days, steps_of, utc

DAY = timedelta(days=1)


def today(place):
    return datetime.now(ZoneInfo(place.timezone)).date()


def nws_source(server):
    return WeatherSource(service="nws", use="forecast", **server.settings)


@pytest.fixture
def forecast(server, tmp_path):
    tomorrow = today(ST_THOMAS) + DAY
    return lambda **more: load_days(
        nws_source(server), WEATHER, tomorrow, tmp_path, ST_THOMAS, **more
    )


@pytest.fixture
def ree(server, tmp_path):
    def ree(day="2024-01-08", days=1, **keys):
        keys = {"service": "ree", "island": "La Palma", "use": "history", **keys}
        return load_days(Source(**keys, **server.settings), DEMAND, day, tmp_path, days=days)

    return ree


def test_nws_gives_tomorrow_after_two_failures(server, forecast):
    server.fail("/gridpoints/", 500, 500)
    series, steps = forecast(), steps_of(today(ST_THOMAS) + DAY, ST_THOMAS)
    frame = to_steps(series, nws_source(server), ST_THOMAS, steps).frame
    assert frame.notna().all(axis=None) and not series.outages
    assert frame["temp_c"].iloc[0] == weather(steps[0])[0]
    assert server.asked() == ["/points/18.35,-64.97", *["/gridpoints/SJU/200,120"] * 3]
    assert server.requests[-1].headers["Accept"] == "application/geo+json"


@pytest.mark.parametrize("part", ["/points/", "/gridpoints/"])
@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (503, "HTTP 503"),
        (Reply(body=b"<html>Busy</html>"), "is not JSON"),
        (Reply(body=b"{}"), "grid"),
    ],
)
def test_nws_trouble_is_an_outage(server, forecast, part, reply, message):
    server.fail(part, reply, forever=True)
    with pytest.raises(Unavailable, match=message):
        forecast()


def test_a_four_day_old_forecast_is_stale(server, forecast):
    server.forecast_age = 4 * DAY
    with pytest.raises(Unavailable, match=r"stale.* 96 hours"):
        forecast()


def test_a_point_with_no_grid_is_not_covered(server, forecast):
    server.grid = None
    with pytest.raises(BadInput, match="not covered"):
        forecast()


def test_a_cached_grid_that_has_moved_is_looked_up_again(server, forecast):
    forecast()
    forecast()
    assert len(server.asked("/points/")) == 1
    server.grid = "SJU/7,8"
    assert forecast().inputs[0].origin.endswith("/SJU/7,8")
    assert len(server.asked("/points/")) == 2


def test_a_fresh_archived_forecast_bridges_an_outage(server, forecast):
    first = forecast()
    server.fail("/", 503, forever=True)
    second = forecast()
    assert second.frame.equals(first.frame)
    assert "HTTP 503" in second.outages[0]


def test_a_past_moment_sees_only_what_was_archived_by_then(server, forecast, tmp_path, monkeypatch):
    server.forecast_age = timedelta(hours=5)
    older = forecast()
    forecast()
    between = datetime.now(UTC)
    server.forecast_age = timedelta(hours=1)
    newer = forecast()
    server.requests.clear()
    with pytest.raises(Unavailable, match="was archived by"):
        forecast(known_at=between - timedelta(hours=2))
    monkeypatch.setattr(issued, "_STILL_NOW", timedelta(0))
    assert forecast(known_at=between).issued_at == older.issued_at
    span = {"start": between, "end": between + DAY}
    source, home = nws_source(server), tmp_path / "home"
    request = Request(source, WEATHER, ST_THOMAS, home=home, **span)
    found = [series.issued_at for series in issued.fresh(request, datetime.now(UTC))]
    assert found == [newer.issued_at, older.issued_at]

    def entries():
        folder = archive.folder_of(source, ST_THOMAS, home)
        return list(archive.read(folder, archive.names_in(folder)))

    first, second = entries()
    assert first.known_at < between < second.known_at
    assert not server.requests
    next(home.glob("forecasts/*/*.json")).write_text("{")
    assert len(entries()) == 1


def test_ree_downloads_a_finished_day_once(server, ree):
    demand = ree("2024-10-26", days=3).frame["demand_kw"]
    assert len(demand[utc("2024-10-26 23:00") : utc("2024-10-27 23:50")]) == 150
    assert demand[utc("2024-10-27 12:00")] == 1000 * demand_mw(utc("2024-10-27 12:00"))
    assert ree("2024-10-26", days=3).frame["demand_kw"].equals(demand)
    start = "/WSvisionaMovilesCanariasRest/resources/demandaGeneracionCanarias?curva=LA_PALMAAU"
    assert server.asked() == [f"{start}&fecha=2024-10-{day}" for day in (28, 27, 26)]


def test_ree_asks_again_for_an_open_day_and_never_for_a_later_one(server, ree):
    for _ in range(2):
        ree(today(CANARY), days=3)
    assert len(server.asked()) == len(server.asked(str(today(CANARY)))) == 2


@pytest.mark.parametrize(
    "reply",
    [
        Reply(body=kit.ree([]).encode()),
        Reply(body=b"curva LA_PALMAAU no valida"),
        Reply(400, b"curva LA_PALMAAU no valida"),
    ],
)
def test_ree_tries_the_older_curve_and_keeps_to_it(server, ree, reply):
    server.fail("LA_PALMAAU", reply, forever=True)
    assert all("LA_PALMA5M" in kept.origin for kept in ree(days=3).inputs)
    assert len(server.asked()) == 4


def test_ree_says_when_no_curve_works_and_stops_asking(server, ree):
    server.curves = set()
    with pytest.raises(Unavailable, match=r"curva A&B no valida.*set `curve`"):
        ree(days=100, curve="A&B")
    assert len(server.asked("curva=A%26B&")) == 7


def test_a_ree_outage_is_waited_out_once_and_leaves_the_cached_days(server, ree):
    ree(days=2)
    server.requests.clear()
    server.fail("/", 503, forever=True)
    series = ree(days=30)
    assert len(series.inputs) == 2 and "HTTP 503" in series.outages[0]
    assert len(server.requests) == 4
    with pytest.raises(Unavailable, match="HTTP 503"):
        ree("2023-01-08")


def test_a_stalled_ree_feed_is_an_outage(server, ree):
    server.ree_lag = timedelta(hours=8)
    assert "stop at" in ree(today(CANARY) - 2 * DAY, days=3).outages[0]


def test_ree_has_a_forecast_for_today_but_not_for_tomorrow(ree):
    noon = steps_of(today(CANARY))[24]
    expected = 1000 * demand_mw(noon.tz_convert(CANARY.timezone)) + 100
    assert ree(today(CANARY), use="forecast").frame["demand_kw"][noon] == pytest.approx(expected)
    with pytest.raises(Unavailable, match="use: history"):
        ree(today(CANARY) + DAY, use="forecast")


@pytest.mark.parametrize(
    ("keys", "file"),
    [
        ({"service": "ghcnh", "station": "VQW00011640"}, "2016/psv/GHCNh_VQW00011640_2016.psv"),
        ({"service": "isd_lite", "station": "785430-11640"}, "/isd-lite/data/2016/785430-11640"),
        ({"service": "lcd", "station": "VQW00011640"}, "v2/access/2016/LCD_VQW00011640_2016.csv"),
        ({"service": "lcd", "station": "785430-11640"}, "data/access/2016/78543011640.csv"),
        ({"service": "uscrn", "station": "HI_X", "product": "hourly"}, "CRNH0203-2016-HI_X.txt"),
    ],
)
def test_a_station_year_is_downloaded_once(server, tmp_path, keys, file):
    zone = {"timezone": ST_THOMAS.timezone} if keys["service"] == "lcd" else {}
    source = WeatherSource(use="observed", **keys, **zone, **server.settings)
    for _ in range(2):
        series = load_days(source, WEATHER[:2], "2016-05-03", tmp_path, ST_THOMAS)
    noon = utc("2016-05-03 16:00")
    assert series.frame["temp_c"][noon] == pytest.approx(weather(noon)[0], abs=0.05)
    assert len(server.asked()) == len(server.asked(file)) == 1


def test_uscrn_wind_comes_from_the_sub_hourly_files(server, tmp_path):
    keys = {"service": "uscrn", "station": "HI_X", "wind_height_m": 1.5, "use": "observed"}
    server.fail(
        "subhourly01/2024/CRNS0101-05-2024-HI_X.txt", Reply(body=kit.uscrn("1205").encode())
    )
    series = load_days(WeatherSource(**keys, **server.settings), WEATHER, "2024-01-08", tmp_path)
    assert kit.values(series, "wind_m_s") == {"12:00": 1.25}


def test_a_missing_year_is_named(server, tmp_path):
    server.fail("/2026/", 404, forever=True)
    source = WeatherSource(
        service="isd_lite", station="785430-11640", use="history", **server.settings
    )
    with pytest.raises(Unavailable, match="ISD ended in August 2025"):
        load_days(source, WEATHER, "2026-01-08", tmp_path)


def test_isd_lite_is_no_longer_at_ncei():
    source = WeatherSource(service="isd_lite", station="785430-11640", use="history")
    assert ncei.address(source, 2016) == (
        "https://noaa-isd-pds.s3.amazonaws.com/isd-lite/data/2016/785430-11640-2016.gz"
    )


def test_a_year_that_ends_early_is_fetched_again_until_it_is_whole(server, tmp_path):
    source = WeatherSource(service="ghcnh", station="VQW00011640", use="history", **server.settings)
    server.fail("/2016/", Reply(body=station_year("GHCNh", 2016, utc("2016-12-29"))))
    server.fail("/2017/", 404, forever=True)

    def last_report(days_later):
        for path in (tmp_path / "home/cache").glob("*.json"):
            record = json.loads(path.read_text())
            record["known_at"] = str(utc("now") - days_later * DAY)
            path.write_text(json.dumps(record))
        series = load_days(source, WEATHER, "2016-12-31", tmp_path)
        return f"{series.times[-1]:%d %H}", len(server.asked("/2016/"))

    assert last_report(0) == last_report(0.5) == ("29 00", 1)
    assert last_report(2) == last_report(2) == ("31 23", 2)

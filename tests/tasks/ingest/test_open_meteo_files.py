import json

import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.ingest.inspect import inspect_file
from tasks.ingest.keys.source import WeatherSource
from tasks.ingest.readers import detect

UNITS = {"shortwave": "W/m²", "temperature": "°F", "wind": "km/h", "cloud": "%"}


def reply(offset=7200, time=("2026-10-25T01:00", "2026-10-25T02:00", "2026-10-25T03:00"), **lists):
    lists = lists or {"shortwave_radiation": [10, None, 30], "temperature_2m": [32, 41, 50]}
    units = {name: UNITS[name.split("_")[0]] for name in lists}
    return {"utc_offset_seconds": offset, "hourly_units": units, "hourly": {"time": time, **lists}}


def read(content, wanted=None, **keys):
    text = content if isinstance(content, str) else json.dumps(content)
    source = WeatherSource(path="w", use="observed", **keys)
    return detect.read(text.encode(), "w", source, wanted).series


def by_hour(series, name):
    return {time.hour: round(value, 6) for time, value in series.frame[name].dropna().items()}


def test_radiation_is_the_mean_of_the_hour_before_at_one_offset_through_a_clock_change():
    series = read(reply(), timezone="Europe/Paris", time_marks="end")
    assert by_hour(series, "ghi_w_m2") == {22: 10, 0: 30}
    assert by_hour(series, "temp_c") == {23: 0, 0: 5, 1: 10}
    assert series.means == {"ghi_w_m2"}


def test_unix_times_take_no_offset_and_instant_radiation_stays_at_its_time():
    series = read(reply(time=[1781049600, 1781053200], shortwave_radiation_instant=[1, 2]))
    assert by_hour(series, "ghi_w_m2") == {0: 1, 1: 2}
    assert not series.means


def test_the_wind_is_that_of_the_height_set():
    winds = reply(0, wind_speed_80m=[36, 36, 36], wind_speed_120m=[72, 72, 72])
    assert read(winds, ("wind_m_s",), wind_height_m=120).frame["wind_m_s"].iloc[0] == 20
    with pytest.raises(BadInput, match="at 80 and 120 m, but `wind_height_m` is 10"):
        read(winds, ("wind_m_s",))


def test_of_several_models_one_is_named():
    models = reply(0, cloud_cover_icon=[10] * 3, cloud_cover_gfs=[20] * 3, cloud_cover_low=[0] * 3)
    with pytest.raises(BadInput, match=r"one of cloud_cover_icon, cloud_cover_gfs\."):
        read(models)
    chosen = read(models, columns={"cloud_fraction": "cloud_cover_gfs"})
    assert chosen.frame["cloud_fraction"].iloc[0] == 0.2


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (reply(), {"timezone": "UTC"}, r"in UTC\+02:00, but `timezone` is UTC"),
        (
            reply(),
            {"time_marks": "start"},
            "the end of an averaging interval .* `time_marks` is start",
        ),
        (reply(), {"units": {"temp_c": "degC"}}, "is in degF, but `units.temp_c` is degC"),
        (reply(temperature_2m=[1, 2]), {}, "a value for each of the 3 times"),
        (reply(temperature_2m=[1, "x", 2]), {}, r"temperature_2m\[1\]: 'x' is not a number"),
        (reply(offset=None), {}, "no UTC offset"),
        ([reply(), reply()], {}, "2 places"),
        ({"error": True, "reason": "No data here"}, {}, "refusal from Open-Meteo: No data here"),
        ({"utc_offset_seconds": 0, "daily": {}}, {}, "gives no weather"),
    ],
)
def test_what_is_wrong_is_named(content, keys, message):
    with pytest.raises(BadInput, match=message):
        read(content, **keys)


@pytest.mark.parametrize(
    ("name", "first", "minutes"),
    [
        ("archive_adelaide", "2025-01-09 14:30Z", 60),
        ("forecast_minutely15", "2025-02-23 23:00Z", 15),
    ],
)
def test_recorded_replies(shared, name, first, minutes):
    series = inspect_file(shared / f"data/open-meteo/{name}.json").series
    assert (series.times[0], series.interval.seconds) == (pd.Timestamp(first), 60 * minutes)

import pytest

from tasks.errors import BadInput
from tasks.ingest.keys.source import Source, WeatherSource
from tasks.ingest.readers import detect
from tests.tasks.ingest import solar_samples as samples
from tests.tasks.ingest.kit import load_days, utc, values

PVGIS_EPW = "Irradiance Time Offset (h):-0.75"
# With the UTC times of 500 W/m² and of 20 degC, and whether the first starts a mean.
FILES = {
    "epw": (samples.epw(), "12:00", "12:00", True),
    "epw saved again": (samples.epw().replace(",", ";").replace(".", ","), "12:00", "12:00", True),
    "epw from pvgis": (samples.epw(-3, PVGIS_EPW, 4), "12:15", "11:15", False),
    "local epw from pvgis": (samples.epw(-3, PVGIS_EPW, 1), "12:15", "11:15", False),
    "nsrdb": (samples.nsrdb(), "12:00", "12:00", False),
    "pvgis": (samples.PVGIS_TMY, "12:15", "12:15", False),
    "pvgis json": (samples.PVGIS_JSON, "12:15", "12:15", False),
    "pvgis hourly": (samples.pvgis_hourly(), "12:10", "12:10", False),
    "power": (samples.POWER, "12:00", "12:00", True),
    "power json": (samples.POWER_JSON, "12:00", "12:00", True),
    "solcast": (samples.SOLCAST, "12:00", "12:00", True),
    "solcast json": (samples.SOLCAST_JSON, "12:00", "12:00", True),
    "open-meteo": (samples.OPEN_METEO, "12:00", "12:00", True),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_read_on_its_own_clock_with_no_keys(look, name):
    content, sun, air, is_mean = FILES[name]
    series = look(content).series
    assert values(series, "ghi_w_m2")[sun] == 500
    assert values(series, "temp_c")[air] == 20
    assert ("ghi_w_m2" in series.means) == is_mean
    assert series.frame["ghi_w_m2"].dropna().between(400, 500.001).all()
    assert series.frame["temp_c"].max() < 23


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (samples.epw(), {"timezone": "UTC"}, "in UTC-04:00, but `timezone` is UTC"),
        (samples.epw(), {"time_marks": "start"}, "but `time_marks` is start"),
        (samples.epw("x"), {}, "line 1: 'x' is not a UTC offset"),
        (samples.epw().replace("PERIODS,1,1", "PERIODS,1,4"), {}, "not hourly"),
        (samples.nsrdb().replace("21.5", "2l.5"), {}, "line 5, cell 7: '2l.5' is not a number"),
        (samples.nsrdb()[:-8], {}, "line 5: 7 cells"),
        (samples.nsrdb(), {}, "the wind is at 2 m, but `wind_height_m` is 10"),
        (samples.pvgis_hourly(30), {}, "tilted plane"),
        (samples.POWER.replace(" in LST", ""), {}, "whether its times are UTC"),
        (samples.POWER.replace(",HR,", ",X,"), {}, "not hourly"),
        (samples.OPEN_METEO, {"timezone": "UTC"}, "but `timezone` is UTC"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_would_mislead_is_refused(content, keys, message):
    source = WeatherSource(path="w", use="observed", **keys)
    with pytest.raises(BadInput, match=message):
        detect.read(content.encode(), "w", source, ("ghi_w_m2", "wind_m_s"))


def test_the_power_of_a_pvgis_series_can_be_a_source():
    source = Source(path="w", use="observed")
    parsed = detect.read(samples.pvgis_hourly(30).encode(), "w", source, ("roof_kw",))
    assert values(parsed.series, "roof_kw") == {"12:10": 0.9, "13:10": 0.7}


@pytest.mark.parametrize(
    ("content", "time"),
    [
        (samples.epw(), "12:00"),
        (samples.PVGIS_TMY, "12:15"),
        (samples.nsrdb("5", "2003,2,1,0,30,0,20,3"), "12:30"),
        (samples.epw(source="AMY"), None),
        (samples.nsrdb(), None),
    ],
    ids=["epw", "pvgis", "nsrdb", "actual epw", "actual nsrdb"],
)
def test_only_a_typical_year_is_laid_on_any_date_and_it_keeps_its_minutes(tmp_path, content, time):
    (tmp_path / "w").write_text(content)
    series = load_days(
        WeatherSource(path="w", use="observed"), ("ghi_w_m2",), "2030-01-08", tmp_path
    )
    found = series.times[series.frame["ghi_w_m2"] == 500]
    assert list(found) == ([utc(f"2030-01-08 {time}")] if time else [])


@pytest.mark.parametrize(
    ("path", "first", "last"),
    [
        ("inputs/fixed-offset.csv", "2026-10-23 00:00", "2026-10-27 23:00"),
        ("inputs/period-end.csv", "2026-06-10 00:00", "2026-06-10 23:00"),
        ("inputs/hour-ending/weather.csv", "2026-06-09 00:00", "2026-06-11 23:00"),
        ("data/exports/nsrdb_psm3.csv", "2017-01-01 07:00", "2017-01-04 06:30"),
        ("data/exports/pvgis_tmy.csv", "2006-06-01 00:10:34", "2020-09-30 23:10:34"),
    ],
)
def test_real_downloads(shared, look, path, first, last):
    sun = look((shared / path).read_bytes()).series.frame["ghi_w_m2"].dropna()
    assert (sun.index[0], sun.index[-1]) == (utc(first), utc(last))


def test_ghcnh_null_quality_is_no_code_and_none_is_missing(look):
    head = "DATE|temperature|temperature_Quality_Code|wind_speed|wind_speed_Quality_Code\n"
    series = look(head + "2024-01-08T00:00:00|20.5|Null|-None|-None\n").series
    assert (values(series, "temp_c"), values(series, "wind_m_s")) == (
        {"00:00": 20.5},
        {"00:00": None},
    )

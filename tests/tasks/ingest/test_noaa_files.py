import gzip

import pytest

from tasks.errors import BadInput
from tests.tasks.ingest.kit import kinds, lcd, nws, tmy3, uscrn, utc, values


def test_isd_lite_is_in_tenths_and_oktas(look):
    text = "2024 01 08 00  -15 0 0 90  36  4 0 -9999\n2024 01 08 01 -9999 0 0 90   0 12 0 -9999\n"
    series = look(gzip.compress(text.encode())).series
    assert values(series, "temp_c") == {"00:00": -1.5, "01:00": None}
    assert values(series, "wind_m_s") == {"00:00": 3.6, "01:00": 0}
    assert values(series, "cloud_fraction") == {"00:00": 0.5, "01:00": None}


def test_uscrn_missing_values_flags_and_nul_bytes(look):
    text = (
        f"{uscrn('1605', ghi='-99999')}\n{chr(0) * 300}{uscrn('1615', temp='-9999.0')}"
        f"{chr(0) * 9}{uscrn('1620', flag='3')}\n{uscrn('1625')[:40]}"
    )
    found = look(text)
    assert values(found.series, "ghi_w_m2") == {"16:00": None, "16:10": 340, "16:15": None}
    assert values(found.series, "temp_c") == {"16:00": 3.5, "16:10": None, "16:15": 3.5}
    assert {"flagged", "dropped"} <= kinds(found)
    assert "the first is line 3" in found.summary()


def test_tmy3_24_00_ends_its_own_day(look):
    frame = look(
        tmy3("01/31/1999,23:00,1,5,20.5,3", "01/31/1999,24:00,2,5,21.5,-9900")
    ).series.frame
    assert frame.loc[utc("1999-02-01 04:00"), "temp_c"] == 21.5
    assert frame.loc[utc("1999-02-01 03:00"), "ghi_w_m2"] == 2
    assert frame["wind_m_s"].dropna().tolist() == [3]


def test_nws_durations_fill_every_hour_in_the_stated_unit(look):
    wind = [("2024-01-08T00:00:00+00:00/PT3H", 36), ("2024-01-08T03:00:00+00:00/P2DT3H", 18)]
    temp = [("2024-01-08T00:00:00+00:00/P1D", 68), ("2024-01-09T00:00:00+00:00/PT1H", None)]
    series = look(nws(windSpeed=("km_h-1", wind), temperature=("degF", temp))).series
    assert series.frame["wind_m_s"].tolist() == pytest.approx([10] * 3 + [5] * 51)
    assert series.frame["temp_c"].dropna().tolist() == pytest.approx([20] * 24)
    assert series.issued_at == utc("2024-01-08 03:00")
    assert look(nws(windSpeed=("m_s-1", wind))).series.frame["wind_m_s"].iloc[0] == 36
    with pytest.raises(BadInput, match=r"windSpeed.*furlongs"):
        look(nws(windSpeed=("furlongs", wind)))


@pytest.mark.parametrize(
    ("station", "temp", "wind"), [("72000012345", 10, 4.47), ("USW00012345", 50, 10)]
)
def test_lcd_units_follow_its_version_and_its_clock_ignores_summer(look, station, temp, wind):
    text = lcd(
        station,
        "2024-07-08T00:53:00,50,10,FEW:02 20 BKN:07 90",
        "2024-07-08T01:53:00,72s,M,CLR:00",
        "2024-07-08T23:59:00,,,",
    )
    found = look(text, timezone="America/New_York")
    assert values(found.series, "temp_c") == {"05:53": temp, "06:53": None}
    assert values(found.series, "wind_m_s") == {"05:53": wind, "06:53": None}
    assert values(found.series, "cloud_fraction") == {"05:53": 0.875, "06:53": 0}
    assert "temp_c: NOAA marks it suspect" in found.summary()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("STATION|DATE|sky_cover_summation_1", "A|2024-01-08T0{}:51:00|SCT:04;"),
        ("Station_ID|Year|Month|Day|Hour|Minute|sky_cover_1", "A|2024|01|08|0{}|51|SCT:04"),
    ],
)
def test_ghcnh_quality_codes_depend_on_the_source(look, header, row):
    codes = ["5|343", "5|223", "2|343", "o|343", "A|343"]
    lines = [f"{header}|wind_speed|temperature|temperature_Quality_Code|temperature_Source_Code"]
    lines += [f"{row.format(hour)}|3.1|20.5|{code}" for hour, code in enumerate(codes)]
    series = look("\n".join(lines)).series
    assert list(values(series, "temp_c").values()) == [20.5, None, None, None, 20.5]
    assert values(series, "cloud_fraction")["00:51"] == 0.5


def test_bars_in_lcd_weather_codes_are_not_taken_for_the_delimiter(look):
    text = lcd("USW00012345", *(f"2024-01-08T0{hour}:53:00,5,3,OVC:08 |SN |" for hour in range(5)))
    assert look(text, timezone="UTC").series.frame["temp_c"].tolist() == [5] * 5

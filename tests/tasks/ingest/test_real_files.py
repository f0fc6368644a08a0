"""Every real file, against a plain second reading of it."""

import csv
import json
import re

import pandas as pd
import pytest
import yaml

from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.inspect import inspect_file
from tasks.ingest.keys.source import Place, Source, WeatherSource
from tests.tasks.ingest import kit
from tests.tasks.ingest.kit import utc

CANARY, MADRID = "Atlantic/Canary", "Europe/Madrid"


@pytest.fixture
def files(shared):
    def files(pattern, count):
        found = sorted((shared / "data").glob(pattern))
        assert len(found) == count
        return found

    return files


def frame_of(path, **settings):
    return inspect_file(path, **settings).series.frame


def test_isd_lite(files):
    for path in files("noaa/isd-lite/*", 2):
        plain = pd.read_csv(path, sep=r"\s+", header=None, na_values=[-9999])
        frame = frame_of(path)
        assert frame.index[-1] == utc(f"{plain[0][0]}-12-31 23:00")
        for name, field, per in (("temp_c", 4, 10), ("wind_m_s", 8, 10), ("cloud_fraction", 9, 8)):
            expected = plain[field].dropna() if field != 9 else plain[9][plain[9] <= 8]
            assert frame[name].dropna().tolist() == (expected / per).tolist()


def test_tmy3(files):
    (path,) = files("noaa/tmy3/*", 1)
    plain, frame = pd.read_csv(path, skiprows=1), frame_of(path)
    row = plain[(plain.iloc[:, 0] == "05/03/2001") & (plain.iloc[:, 1] == "12:00")].iloc[0]
    assert frame["ghi_w_m2"][utc("2001-05-03 15:00")] == row["GHI (W/m^2)"]
    assert frame["wind_m_s"][utc("2001-05-03 16:00")] == row["Wspd (m/s)"]
    assert frame["ghi_w_m2"].sum() == plain["GHI (W/m^2)"].sum()
    assert frame.count().tolist() == [8760] * 4


def test_ghcnh(files):
    (path,) = files("noaa/ghcnh/*", 1)
    plain, frame = pd.read_csv(path, sep="|"), frame_of(path)
    assert frame.index.tolist() == [utc(time) for time in plain["DATE"]]
    assert frame["temp_c"].tolist() == plain["temperature"].tolist()
    assert frame["wind_m_s"].tolist() == plain["wind_speed"].tolist()
    assert frame["cloud_fraction"].iloc[:3].tolist() == [6 / 8, 7 / 8, 1]


def test_lcd_agrees_with_the_metar_in_each_row(files):
    metar = re.compile(r"METAR K... (\d\d)(\d\d)(\d\d)Z .*?\b\d{3}(\d\d)KT .* T([01])(\d{3})\d{4}")
    for path, zone in zip(
        files("noaa/lcd/*", 2), ("America/New_York", "America/Chicago"), strict=True
    ):
        frame = frame_of(path, timezone=zone)
        reports = metar.findall(path.read_text())[:300]
        assert len(reports) == 300
        for day, hour, minute, knots, sign, tenths in reports:
            row = frame.loc[utc(f"{frame.index[0]:%Y-%m}-{day} {hour}:{minute}")]
            assert row["temp_c"] == pytest.approx(int(tenths) / 10 * (-1) ** int(sign), abs=0.6)
            assert row["wind_m_s"] == pytest.approx(int(knots) * 0.5144, abs=0.3)


def test_uscrn(files):
    hourly, five_minute, legend = files("noaa/uscrn/*", 3)
    plain, frame = pd.read_csv(hourly, sep=r"\s+", header=None), frame_of(hourly)
    assert frame.index[[0, -1]].tolist() == [utc("2025-01-01 00:00"), utc("2025-12-31 23:00")]
    assert (
        frame["ghi_w_m2"].dropna().tolist()
        == plain[13][(plain[13] >= 0) & (plain[14] == 0)].tolist()
    )
    assert frame["temp_c"].dropna().tolist() == plain[9][plain[9] > -99].tolist()
    plain, frame = pd.read_csv(five_minute, sep=r"\s+", header=None), frame_of(five_minute)
    assert frame.index[0] == utc("2019-01-01 16:05")
    assert frame["wind_m_s"].tolist() == plain[21].tolist()
    assert frame["temp_c"].isna().tolist() == [True, False, False, False]
    assert "column names" in inspect_file(legend).summary()


def test_nws(files):
    for path in files("noaa/nws/gridpoints*", 2):
        grid, frame = json.loads(path.read_text())["properties"], frame_of(path)
        assert frame.iloc[:170].notna().all(axis=None)
        for name, layer, per in (
            ("wind_m_s", "windSpeed", 3.6),
            ("cloud_fraction", "skyCover", 100),
        ):
            for entry in grid[layer]["values"]:
                start = pd.Timestamp(entry["validTime"].split("/")[0])
                assert frame[name][start] == pytest.approx(entry["value"] / per)
    for path in files("noaa/nws/points*", 2):
        assert f"/gridpoints/{path.name.split('_')[1]}/" in inspect_file(path).summary()


def test_ree_replies(files):
    for path in files("ree/jsonp/*", 7):
        zone = CANARY if path.name.startswith(("el_hierro", "lanzarote")) else MADRID
        text, demand = path.read_text(), frame_of(path, timezone=zone)["demand_kw"]
        expected = [1000 * float(mw) for mw in re.findall(r'"(?:dem|pre)": ?([\d.]+)', text)]
        assert demand.tolist() == expected
        assert demand.index[0] == pd.Timestamp(re.search(r'"ts": ?"(.*?)"', text)[1], tz=zone)
        assert demand.index.diff().dropna().nunique() == 1


def test_ree_unfinished_wind(files):
    (path,) = files("ree/jsonp/el_hierro_2023*", 1)
    wind = frame_of(path, timezone=CANARY, column="eol")["eol_kw"]
    assert wind.isna().tolist() == [False] * (len(wind) - 1) + [True]


def test_ree_exports(files):
    for path in files("ree/csv/*", 4):
        rows = list(csv.reader(path.read_text("latin-1").splitlines()[3:]))
        first = frame_of(path, timezone=MADRID).iloc[:, 0]
        assert first.name == ("eolica_kw" if "Estructura" in path.name else "demand_kw")
        assert first.dropna().tolist() == [1000 * float(row[1]) for row in rows if row[1]]
        assert first.index[0] == pd.Timestamp(rows[0][0], tz=MADRID)


def test_el_hierro(files):
    for path in files("ree/el-hierro/*", 8):
        plain = pd.read_csv(path).drop_duplicates("datetime", keep="last").sort_values("datetime")
        found = inspect_file(path, timezone=CANARY, column="demand", unit="MW")
        assert found.series.frame["demand_kw"].tolist() == (1000 * plain["demand"]).tolist()
        assert ("out of order" in found.summary()) == path.name.startswith("Oct")


def test_tenerife(files):
    for path in files("ree/tenerife/*", 3):
        found = inspect_file(path, timezone=CANARY, unit="MW")
        assert (
            found.series.frame["demand_kw"].tolist()
            == (1000 * pd.read_csv(path)["consumo"]).tolist()
        )
        assert ("blackout" in found.summary()) == (path.stem == "2019-09-29")
    demand = to_steps(found.series, kit.ANY_SOURCE, kit.CANARY, kit.steps_of(path.stem)).frame
    assert demand["demand_kw"].iloc[27:43].isna().all()
    assert demand["demand_kw"].min() > 280_000


@pytest.mark.parametrize(("name", "day"), [("keys", "2018-04-27"), ("benchmark", "2016-05-03")])
def test_the_reference_sites_have_their_day(shared, tmp_path, name, day):
    site = yaml.safe_load((shared / f"reference/{name}.yaml").read_text())
    place = Place(site["timezone"], site["latitude"], site["longitude"], site["step_minutes"])
    for kind, key, columns in (
        (WeatherSource, "weather", kit.WEATHER),
        (Source, "demand", kit.DEMAND),
    ):
        source = kind(**{**site[key], "path": str(shared / "reference" / site[key]["path"])})
        series = kit.load_days(source, columns, day, tmp_path, place)
        frame = to_steps(series, source, place, kit.steps_of(day, place)).frame
        assert tuple(frame.columns) == columns and frame.notna().all(axis=None)
    assert frame["demand_kw"].between(90, 170).all()

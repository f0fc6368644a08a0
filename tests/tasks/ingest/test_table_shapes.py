import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.ingest.keys.source import Source, WeatherSource
from tasks.ingest.readers import detect
from tests.tasks.ingest.kit import daily, kinds, table, values

HOURS = pd.date_range("2024-01-08", periods=96, freq="h", tz="UTC")
LOAD = daily(4).round(2)
TOTAL = np.r_[0, LOAD.cumsum()[:-1]]
SINCE_MIDNIGHT = LOAD.reshape(4, 24).cumsum(axis=1).ravel()


def read(content, columns=("demand_kw",), kind=Source, **keys):
    source = kind(path="meter.csv", use="observed", **keys)
    return detect.read(content.encode(), "meter.csv", source, columns).series


def changed(total, rows, value):
    total = total.copy()
    total[rows] = value
    return total


@pytest.mark.parametrize(
    ("total", "unknown"),
    [
        (TOTAL + 5e4, [95]),
        ((TOTAL + 95_000) % 100_000, [95]),
        ((TOTAL + 60_000) % 65_536, [95]),
        (np.r_[TOTAL[:40] + 3e4, TOTAL[40:] - TOTAL[40] + 3], [39, 95]),
        (np.r_[TOTAL[:40] + 3e4, TOTAL[40:] + 29_700], [39, 95]),
        (SINCE_MIDNIGHT, [0]),
        (np.r_[0, SINCE_MIDNIGHT[:-1]], [95]),
        (SINCE_MIDNIGHT - LOAD, [23, 47, 71, 95]),
    ],
    ids=["plain", "digits", "bits", "reset", "set back", "ahead", "full at 0:00", "zero at 0:00"],
)
def test_a_running_total_gives_the_power_that_made_it(total, unknown):
    found = read(table(HOURS, load_kwh=total)).frame["demand_kw"].reindex(HOURS)
    np.testing.assert_allclose(found, changed(LOAD, unknown, np.nan), atol=1e-6)


@pytest.mark.parametrize("false", [0, 9e6])
def test_a_total_that_strays_and_comes_back_keeps_its_energy(false):
    found = read(table(HOURS, load_kwh=changed(TOTAL + 5e4, [30], false)))
    assert found.frame["demand_kw"].sum() == pytest.approx(TOTAL[-1])
    assert found.frame["demand_kw"].max() < LOAD.max() + 1
    assert "flagged" in kinds(found)


def test_a_total_is_spread_over_a_short_gap_and_not_over_a_long_one():
    times = [f"2024-01-08 {hour:02}:00Z" for hour in (0, 1, 2, 4, 5, 15, 16)]
    content = table(times, fuel_l=[0, 1, 2, 8, 9, 50, 52])
    expected = {"00:00": 1, "01:00": 1, "02:00": 3, "03:00": 3, "04:00": 1, "05:00": None}
    found = read(content, ("fuel_l_per_h",), running_total=True)
    assert values(found, "fuel_l_per_h") == expected | {"15:00": 2}


def test_a_total_in_whole_kwh_does_not_read_as_a_load_that_keeps_dying():
    times = pd.date_range("2024-01-08", periods=289, freq="5min", tz="UTC")
    found = read(table(times, load_kwh=700 + np.arange(289) * 5 // 12))
    assert set(found.frame["demand_kw"]) == {5}


def test_a_doubtful_total_is_asked_about_and_the_key_decides(look):
    content = table(HOURS[:6], load_kwh=[500, 502, 503, 507, 508, 510])
    with pytest.raises(BadInput, match=r"running total\. Set `running_total`"):
        read(content)
    assert read(content, running_total=True).frame["demand_kw"].iloc[0] == 2
    assert read(content, running_total=False).frame["demand_kw"].iloc[0] == 500
    with pytest.raises(BadInput, match="running total, but is to be read in kW"):
        read(table(HOURS, load=SINCE_MIDNIGHT), unit="kW")
    litres = look(table(HOURS, tank=TOTAL), unit="l").series
    assert litres.frame["fuel_l_per_h"].iloc[0] == LOAD[0]


@pytest.mark.parametrize(
    "energy",
    [
        LOAD,
        changed(LOAD, [50], 65535),
        changed(LOAD, [95], 65535),
        np.maximum(LOAD - 100, 0),
        np.minimum(LOAD - 100, 0),
        50 + HOURS.hour,
        HOURS.hour % 2,
    ],
)
def test_energy_in_each_interval_is_not_taken_for_a_total(energy):
    np.testing.assert_allclose(read(table(HOURS, load_kwh=energy)).frame["demand_kw"], energy)


def long(label, late_s=0, by_time=False):
    later = HOURS + pd.Timedelta(seconds=late_s)
    rows = pd.concat(
        pd.DataFrame({label: name, "state": state, "time": times})
        for name, state, times in (("a.house", LOAD, HOURS), ("a.roof", 7.0, later))
    )
    return (rows.sort_values("time") if by_time else rows).to_csv(index=False)


@pytest.mark.parametrize(
    "content",
    [long("entity_id", 17), long("what"), long("what", 17), long("what", 17, by_time=True)],
    ids=["named", "same times", "blocks", "in turn"],
)
def test_a_long_table_asks_which_series(content):
    with pytest.raises(BadInput, match=r"Set `column` to one of 'a\.house', 'a\.roof'"):
        read(content, unit="kW")
    assert list(read(content, unit="kW", column="a.house").frame["demand_kw"]) == list(LOAD)


def test_tariffs_and_a_change_of_meter_do_not_part_a_series():
    tariff, meter = np.where(HOURS.hour < 7, "night", "day"), np.repeat(["A1", "B2"], 48)
    assert len(read(table(HOURS, load_kw=LOAD, tariff=tariff, meter=meter)).frame) == 96


def test_long_weather_takes_its_units_from_their_column():
    rows = [f"{t},{v}" for t in HOURS[:3] for v in ("temperature,50,°F", "wind,36,km/h")]
    content = "\n".join(["time,variable,value,unit", *rows])
    frame = read(content, ("temp_c", "wind_m_s"), WeatherSource).frame
    assert frame.round(6).to_numpy().tolist() == [[10, 10]] * 3


def test_an_unavailable_state_is_one_missing_value():
    found = read(table(HOURS[:3], state=[4, "unavailable", 6]), unit="kW")
    assert values(found) == {"00:00": 4, "01:00": None, "02:00": 6}


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("timestamp,Hub [0],Hub [0]\nEurope/Paris (+01:00),Phase 1,Phase 2\n,W,W", "Phase 2"),
        (",Inv,Inv\n,81,81\n,Pdc,Pac (Avg)\n,Analog,Analog\nYYYY-MM-DD,[W],[W]", "Pac (Avg)"),
        ("Device,East,West\ntime,Power,Power\n,W,W", "West Power"),
        ("time,East,West\n,Power,Power\n,W,W\n,Avg,Avg", "West"),
    ],
)
def test_several_header_rows_give_one_heading(header, column):
    content = f"{header}\n2024-07-08 02:00,1,900\n2024-07-08 03:00,2,800\n"
    found = read(content, column=column, timezone=None if "Paris" in header else "Europe/Paris")
    assert values(found) == {"00:00": 0.9, "01:00": 0.8}


def test_a_first_row_with_a_mistyped_date_is_not_taken_for_a_header():
    with pytest.raises(BadInput, match=r"line 2.* is not a date"):
        read("time,kW\n2O24-01-08 00:00Z,1\n2024-01-08 01:00Z,2\n")


def test_a_campbell_logger_stamps_the_end_of_a_mean():
    head = "TOA5,hut,CR300\nTIMESTAMP,RECORD,P\nTS,RN,kW\n,,Avg\n"
    rows = "2024-01-08 01:00,0,5\n2024-01-08 02:00,1,6\n"
    assert values(read(head + rows, timezone="UTC", column="P")) == {"00:00": 5, "01:00": 6}


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("period", "2024-01-13 {} to 2024-01-13 {}"),
        ("period", "13.01.2024 {} - 13.01.2024 {}"),
        ("period", "2024-01-13T{}Z/2024-01-13T{}Z"),
        ("period", "2024-01-13 {}-{}"),
        ("period", "2024-01-13 {}\xa0-\xa0{}"),
        ("date,hours", "2024-01-13,{} - {}"),
        ("from,to", "2024-01-13 {},2024-01-13 {}"),
        ("Date,Start time,End time", "2024-01-13,{},{}"),
    ],
)
def test_energy_over_a_time_range_is_divided_by_that_range(header, form):
    spans = [("10:00", "11:00"), ("11:00", "11:14"), ("12:00", "12:30")]
    rows = [f"{form.format(*span)},6" for span in spans]
    found = values(read("\n".join([f"{header},kWh", *rows]), timezone="UTC"))
    assert found == {"10:00": 6, "11:00": 24, "11:15": None, "12:00": 12, "12:30": None}


def test_a_range_over_a_clock_change_and_one_that_ends_at_midnight():
    spans = ["00:00 - 01:00", "01:00 - 03:00", "03:00 - 04:00", "23:00 - 00:00"]
    content = "\n".join(["time,kWh", *(f"2024-03-31 {span},6" for span in spans)])
    found = values(read(content, timezone="Europe/Madrid"))
    assert found == {"23:00": 6, "00:00": 6, "01:00": 6, "21:00": 6}


def test_each_reading_of_a_green_button_file_is_a_series(look):
    block = "Meter Reading Information\nEnergy time period,Usage(Real energy in kilowatt-hours)\n"
    rows = "2024-01-08 00:00 to 2024-01-08 00:30,{0}\n2024-01-08 00:30 to 2024-01-08 01:00,{0}\n"
    content = block + rows.format(-1) + block + rows.format(3)
    assert look(content, timezone="UTC").series.frame.iloc[0].tolist() == [-2, 6]
    with pytest.raises(BadInput, match="Set `column` to one of 'reading 1"):
        read(content, timezone="UTC")
    assert values(read(content, timezone="UTC", column="reading 2")) == {"00:00": 6, "00:30": 6}
    with pytest.raises(BadInput, match=r"line 3.* is not a date"):
        look(content.replace("2024", "x", 1), timezone="UTC")


@pytest.mark.parametrize("heading", ["shortwave_radiation (W/m2)", "wind_speed_100m (m/s)"])
def test_a_heading_that_hints_at_another_convention_is_noted(look, heading):
    assert "questioned" in kinds(look(table(HOURS[:3], **{heading: [1, 2, 3]})))


@pytest.mark.parametrize(
    "header",
    [
        "Time (UTC+2),kW",
        '"Date Time, GMT+02:00",kW',
        "Time zone: Europe/Madrid\ntime,kW",
        "# timezone: UTC+02:00\ntime,kW",
    ],
)
def test_a_stated_zone_is_used_and_a_key_against_it_is_refused(header):
    content = f"{header}\n2024-07-08 02:00,5\n"
    assert values(read(content)) == values(read(content, timezone="Europe/Paris")) == {"00:00": 5}
    with pytest.raises(BadInput, match="but `timezone` is Europe/Lisbon"):
        read(content, timezone="Europe/Lisbon")


def test_a_key_against_a_heading_of_utc_is_noted():
    found = read("Time (UTC),kW\n2024-07-08 02:00,5\n", timezone="Europe/Lisbon")
    assert values(found) == {"02:00": 5}
    assert "questioned" in kinds(found)


@pytest.mark.parametrize("heading", ["PeriodEnd", "INTERVALENDING", "Hour ending", "to"])
def test_a_heading_that_names_the_end_is_used_and_a_key_against_it_is_refused(heading):
    content = f"{heading},kW\n2024-01-08 01:00Z,5\n2024-01-08 02:00Z,6\n"
    assert values(read(content)) == {"00:00": 5, "01:00": 6}
    with pytest.raises(BadInput, match="but `time_marks` is start"):
        read(content, time_marks="start")


@pytest.mark.parametrize(
    ("heading", "shown"),
    [("PV power (kW)", "pv_kw"), ("Pac (kW)", "power_kw"), ("Pyranometer (W/m2)", "ghi_w_m2")],
)
def test_inspect_shows_sun_and_pv_as_they_are(look, heading, shown):
    found = look(table(HOURS, **{heading: np.maximum(LOAD - 100, 0)}))
    assert list(found.series.frame) == [shown]
    assert kinds(found) == {"read"}


def test_inspect_asks_for_the_unit_of_weather_and_not_for_demand(look):
    with pytest.raises(BadInput, match=r"Set `units\.ghi_w_m2`"):
        look(table(HOURS, ghi=LOAD, humidity=LOAD))


@pytest.mark.parametrize(
    ("path", "keys", "rows", "mean"),
    [
        ("inputs/daily-counter/load.csv", {}, 662, 60),
        ("inputs/three-header-rows.csv", {"column": "AC Consumption L1"}, 12, 0.9),
        ("inputs/two-entities.csv", {"column": "sensor.load_power", "unit": "W"}, 180, 5),
        ("inputs/unavailable.csv", {"unit": "W"}, 121, 5),
        ("data/exports/home_assistant_counter.csv", {"unit": "kWh"}, 406, 1.21),
        ("data/exports/campbell_toa5.csv", {"date_order": "day_first"}, 188, 0.65),
        ("data/exports/green_button.csv", {"timezone": "UTC", "column": "reading 2"}, 48, 1.51),
        (
            "data/exports/sma_inverter.csv",
            {"timezone": "UTC", "column": "GridMs.TotW (Avg)"},
            291,
            3.27,
        ),
    ],
)
def test_real_exports(shared, look, path, keys, rows, mean):
    frame = look((shared / path).read_bytes(), **keys).series.frame
    assert (len(frame), frame.iloc[:, 0].mean()) == (rows, pytest.approx(mean, rel=0.01))

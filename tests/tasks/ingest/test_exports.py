"""What loggers and utilities put around, beside and among their rows."""

import io
import json
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tasks.errors import BadInput
from tests.tasks.ingest.kit import daily, table, utc

HOURS = pd.date_range("2024-01-15", periods=48, freq="h", tz="UTC")
CLOCK = list(HOURS.strftime("%Y-%m-%d %H:%M"))
LOAD = daily(2).round(2)
PARTS = ("year", "month", "day", "hour")
PLAIN = table(CLOCK, **{"Load (kW)": LOAD})


def assert_reads(found, expected=LOAD, times=HOURS):
    read = found.series.frame.iloc[:, 0]
    assert list(read.index) == list(times)
    np.testing.assert_allclose(read, expected)


def rows(form, times=CLOCK, values=LOAD):
    return "".join(form.format(t=t, v=v) + "\n" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "above",
    [
        "".join(f"Input,{n}\nTime constant,2\n\n" for n in range(400)),
        "A note; with marks, of several kinds; and no table, at all\n" * 400,
        "Start,2024-01-15,00:00\nEnd,2024-01-17,00:00\n",
        "End of period:,2024-01-17\n",
        '# {"time": "local", "a": 1, "b": 2, "c": 3, "date": 4}\n',
    ],
    ids=["settings", "prose", "dates", "end of the export", "json"],
)
@pytest.mark.parametrize("mark", ",\t")
def test_a_header_of_any_length_is_passed_over(look, above, mark):
    assert_reads(look((above + PLAIN).replace(",", mark), timezone="UTC"))


def test_a_dated_log_above_the_header_is_noted(look):
    found = look("Date,Sensor\n2023-01-15,7\n2023-06-15,8\n" + PLAIN, timezone="UTC")
    assert_reads(found)
    assert "2 dated rows above the header" in found.summary()


@pytest.mark.parametrize(
    "below",
    [
        "P1;2\n".replace(";", ",") * 400 + "1:Inverter v1.2\n",
        "Exported,2024-01-17 08:00,by,someone\n48 rows\n",
        ",4800\n",
    ],
    ids=["settings", "dated", "sum"],
)
def test_a_trailer_is_left_out_and_noted(look, below):
    found = look(PLAIN + below, timezone="UTC")
    assert_reads(found)
    assert "from line 50 on are left out" in found.summary()


@pytest.mark.parametrize(
    "title",
    [
        "# Units: time in Etc/GMT-2, local_time in UTC, output in MW",
        '# {"units": {"time": "Etc/GMT-2", "output": "MW"}, "params": {"date": "x"}}',
        "Time zone,Etc/GMT-2\nUnit,MW",
    ],
)
def test_a_title_gives_a_column_its_zone_and_unit(look, title):
    found = look(f"{title}\ntime,output\n" + rows("{t},{v}"))
    assert_reads(found, 1000 * LOAD, HOURS - pd.Timedelta(hours=2))


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("v1;U [V];Out a [kW];;\n;I1;I2;I3;\n;L1;L1;L1;", "Out a [kW]"),
        ("v1;U [V];Out a [kW];;\n;I1;I2;I3;\n;L1;L1;L1;", "I2"),
        ("time;Volts;Out;Gas;\nUTC (+00:00);V;kW;m3;", "Out"),
    ],
)
def test_a_unit_in_any_row_of_the_header_is_its_columns(look, header, column):
    assert_reads(look(f"{header}\n" + rows("{t};48.5;{v};1;"), timezone="UTC", column=column))


def test_a_comment_wider_than_the_rows_is_no_header(look):
    content = "# time in UTC, date of export, a, b, c\ntime,load_kw,\n" + rows("{t},{v},")
    assert_reads(look(content))


def test_rows_whose_values_lose_a_digit_are_no_trailer(look):
    load = np.r_[1000 + LOAD[:40], LOAD[40:]]
    parts = pd.DataFrame({"load_kw": load} | {k: getattr(HOURS, k) for k in PARTS})
    assert_reads(look(parts.to_csv(index=False) + "Total,45678\n", timezone="UTC"), load)


def test_a_remark_among_the_first_rows_does_not_hide_the_delimiter(look):
    content = PLAIN.replace(",", ";").replace(".", ",").replace(CLOCK[9], f"Reset\n{CLOCK[9]}")
    assert_reads(look(content, timezone="UTC"))


def test_a_column_with_units_in_its_cells_is_not_passed_over(look):
    with pytest.raises(BadInput, match="not clear which column"):
        look(table(HOURS, a_kw=LOAD, b_kw=[f"{each} kW" for each in LOAD]))


def test_rows_in_the_hour_that_the_clock_skips_are_left_out(look):
    clock = pd.date_range("2024-03-31", periods=24, freq="15min")
    found = look(table(clock, load_kw=np.arange(24) % 7 + 1), timezone="Europe/Paris")
    times = pd.date_range("2024-03-30 23:00", periods=20, freq="15min", tz="UTC")
    assert_reads(found, np.r_[0:8, 12:24] % 7 + 1, times)
    assert "line 10: 4 of the rows are left out" in found.summary()


def test_a_clock_that_changes_in_neither_season_is_refused_unless_its_rows_are_filler(look):
    spring, autumn = (
        pd.date_range(day, periods=24, freq="h") for day in ("2024-03-31", "2024-10-27")
    )
    with pytest.raises(BadInput, match="line 4: the clock in Europe/Paris skips"):
        look(table(spring.append(autumn), load_kw=LOAD), timezone="Europe/Paris")
    copied = np.r_[LOAD[:2], LOAD[1], LOAD[3:]]
    found = look(table(spring.append(autumn), load_kw=copied), timezone="Europe/Paris")
    np.testing.assert_allclose(found.series.frame["demand_kw"], np.delete(LOAD, [2, 26]))


def test_an_interval_may_end_at_the_time_that_the_clock_skips(look):
    clock = [f"2024-03-31 0{hour}:00" for hour in (1, 2, 4, 5)]
    found = look(table(clock, load_kw=[3, 1, 4, 2]), timezone="Europe/Paris", time_marks="end")
    assert_reads(found, [3, 1, 4, 2], pd.date_range(utc("2024-03-30 23:00"), periods=4, freq="h"))


@pytest.mark.parametrize("time", ["2024-02-30 10:00", "0000-00-00 00:00", "Restarted", ""])
def test_a_few_rows_with_no_possible_time_are_left_out(look, time):
    found = look(PLAIN.replace(CLOCK[9], f"{time},7\n{CLOCK[9]}"), timezone="UTC")
    assert_reads(found)
    assert f"line 11: {time!r} is not a date and time" in found.summary()
    with pytest.raises(BadInput, match="line 11"):
        look(PLAIN.replace(CLOCK[9], f"{time},7\n" * 5 + CLOCK[9]), timezone="UTC")


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("order", [["a"], ["a", "b"], ["b", "a"], []])
def test_intervals_through_the_repeated_hour_in_any_order(look, minutes, order):
    edges = pd.date_range(utc("2024-10-26 21:00"), utc("2024-10-27 05:00"), freq=f"{minutes}min")
    clock = edges.tz_convert("Europe/Lisbon").strftime("%Y-%m-%d %H:%M")
    energy = LOAD[: len(edges) - 1]
    frame = pd.DataFrame({"a": clock[:-1], "b": clock[1:], "kwh": energy})
    content = frame.sort_values(order, kind="stable").to_csv(
        index=False, header=["Start", "End", "Load (kWh)"]
    )
    assert_reads(look(content, timezone="Europe/Lisbon"), energy * 60 / minutes, edges[:-1])


PAIRS = list(zip(CLOCK, LOAD, strict=True))
RECORDS = [{"date": time, "value": value} for time, value in PAIRS]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ({"energy": {"unit": "kWh", "count": 48, "values": RECORDS}}, {}),
        ({"unit": "kW", "data": PAIRS}, {}),
        ({"time": CLOCK, "load_kw": list(LOAD)}, {}),
        ({"result": {"load_kw": dict(PAIRS)}}, {}),
        ([{"ts": int(t.timestamp()), "load_kw": v} for t, v in zip(HOURS, LOAD, strict=True)], {}),
        ([[{"date": t, "state": str(v), "attributes": {"unit": "kW"}} for t, v in PAIRS]], {}),
        (
            {
                "unit": "kW",
                "meters": [
                    {"type": "Export", "values": [r | {"value": 1} for r in RECORDS]},
                    {"type": "Site", "values": RECORDS},
                ],
            },
            {"column": "Site"},
        ),
    ],
    ids=["records", "pairs", "arrays", "by time", "unix", "nested", "meters"],
)
def test_json_of_times_and_values_is_a_table(look, content, keys):
    assert_reads(look(json.dumps(content), timezone="UTC", **keys))


def test_either_of_two_like_named_columns_is_picked_as_the_refusal_says(look):
    times = pd.date_range("2024-01-15", periods=192, freq="15min")
    hourly = [LOAD[n // 4] if n % 4 == 0 else "-" for n in range(192)]
    content = "Time,Usage,Units,Usage,Units\n" + "".join(
        f"{t},{h},kwh,{q},kwh\n" for t, h, q in zip(times, hourly, LOAD.repeat(4) / 8, strict=True)
    )
    with pytest.raises(BadInput, match=r"'Usage \(kWh\) \(1\)', 'Usage \(kWh\) \(2\)'"):
        look(content, timezone="UTC", column="Usage")
    assert_reads(look(content, timezone="UTC", column="Usage (kWh) (1)"))
    second = look(content, timezone="UTC", column="Usage (2)")
    assert_reads(second, LOAD.repeat(4) / 2, times.tz_localize("UTC"))


def test_nem12_is_refused_by_name(look):
    with pytest.raises(BadInput, match="NEM12 meter file"):
        look("100,NEM12,202401150000,A,B\n200,1,E1,1,E1,N1,0,kWh,30,\n300,20240115,1,2\n900\n")


STATION = '7,Made up,NA,-3,10.0,-45.0,5,"Type: Timeseries / Time step: 60 / Means: End of Period"\n'
LOCAL_ENDS = (HOURS - pd.Timedelta(hours=2)).strftime("%m/%d/%Y,%H:%M")


def test_a_tmy3_of_real_dates_with_a_remark_on_its_station_line(look):
    header = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),TotCld (tenths),Dry-bulb (C),Wspd (m/s)\n"
    found = look(STATION + header + rows("{t},{v},,20,3", LOCAL_ENDS))
    assert found.series.frame["ghi_w_m2"].dropna().to_dict() == dict(zip(HOURS, LOAD, strict=True))
    assert "typical" not in found.format


def test_a_title_says_what_the_times_mark(look):
    header = "ReadingTime(LST),Sun (W/m2),p,q,r,s,u,v,x\n"
    times = [time.replace(",", " ") for time in LOCAL_ENDS]
    content = STATION + header + rows("{t},{v},,,,,,,", times)
    assert_reads(look(content, columns={"ghi_w_m2": "Sun"}))
    with pytest.raises(BadInput, match="a title says 'End of Period'"):
        look(content, columns={"ghi_w_m2": "Sun"}, time_marks="start")


@pytest.mark.parametrize(
    "heading",
    [
        "{0:02}:00-{2:02}:00",
        "{0}:00 to {1}:00",
        "{0:02}:00",
        "{1:02}:00",
        "{2:02}:00:00",
        "{0}",
        "{1}",
        "H{1}",
        "Hour {1} (kWh)",
    ],
)
def test_a_row_for_each_day(look, heading):
    names = [heading.format(hour, hour + 1, (hour + 1) % 24) for hour in range(24)]
    lines = [["Meter", "Date", *names, "Total"]]
    lines += [
        [77, f"2024-01-{15 + n}", *day, day.sum()] for n, day in enumerate(LOAD.reshape(2, 24))
    ]
    content = "\n".join(",".join(map(str, line)) for line in lines)
    assert_reads(look(content, timezone="UTC", unit="kWh"))


def test_a_workbook_with_a_row_for_each_day_up_to_24_00(look):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Day", *(timedelta(hours=hour) for hour in range(1, 25))])
    for number, day in enumerate(LOAD.reshape(2, 24)):
        book.active.append([date(2024, 1, 15 + number), *day])
    book.save(saved)
    assert_reads(look(saved.getvalue(), timezone="UTC", unit="kWh"))


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_numbered_hours_count_on_through_a_clock_change(look, day, hours):
    content = f"Date,{','.join(map(str, range(1, 26)))}\n{day},{','.join(map(str, LOAD[:hours]))}"
    times = pd.date_range(day, periods=hours, freq="h", tz="Europe/Madrid")
    assert_reads(look(content, timezone="Europe/Madrid", unit="kW"), LOAD[:hours], times)

"""Logs whose spacing changes, that are written on change, or that have a few misdated rows."""

import json

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.keys.source import Place, Source
from tests.tasks.ingest.kit import daily, kinds, table

UTC_PLACE = Place("UTC", 0, 0, 60)
KEEP = Source(path="any", use="observed", meter_faults="keep", blackouts="keep")
HOURS = pd.date_range("2026-03-02", periods=96, freq="h", tz="UTC")


def hourly_kw(series):
    return to_steps(series, KEEP, UTC_PLACE, HOURS).frame.iloc[:, 0].to_numpy()


def shown_mean(inspection):
    (row,) = (
        e for e in inspection.summary().splitlines() if e.split()[1:2] in (["mean"], ["reading"])
    )
    return float(row.split()[-2])


@pytest.mark.parametrize("unit", ["kw", "kwh"])
@pytest.mark.parametrize("marks", [None, "end"])
@pytest.mark.parametrize("minutes", [(60, 15), (5, 60), (30, 10, 60, 30)])
def test_each_row_counts_for_the_spacing_of_its_own_stretch(look, unit, marks, minutes):
    parts, kw = [], daily(4)
    for rows, each in zip(np.array_split(np.arange(96), len(minutes)), minutes, strict=True):
        starts = pd.date_range(HOURS[rows[0]], periods=len(rows) * 60 // each, freq=f"{each}min")
        values = kw[rows].repeat(60 // each) * (each / 60 if unit == "kwh" else 1)
        parts.append(pd.Series(values, starts + pd.Timedelta(minutes=each * bool(marks))))
    log = pd.concat(parts)
    seen = look(table(log.index, **{f"load_{unit}": log.to_numpy()}), time_marks=marks)
    assert hourly_kw(seen.series) == pytest.approx(kw)
    assert shown_mean(seen) == pytest.approx(kw.mean(), abs=0.01)


def test_hourly_means_and_then_uneven_raw_rows_keep_their_time(look):
    raw = HOURS[72] + pd.to_timedelta(np.random.default_rng(0).integers(5, 60, 2700).cumsum(), "s")
    raw, kw = raw[raw < HOURS[-1] + pd.Timedelta(hours=1)], daily(4)
    seen = look(table(HOURS[:72].append(raw), load_kw=[*kw[:72], *kw[72 + raw.hour]]))
    assert hourly_kw(seen.series)[:95] == pytest.approx(kw[:95], rel=0.002)


@pytest.mark.parametrize(
    ("heading", "marks"), [("last_changed", None), ("time", "change"), ("time", None)]
)
def test_a_log_of_changes_is_held_or_the_key_is_named(look, heading, marks):
    at = [0, 7, 8, 17, 19, 30, 31, 44, 50, 51, 66, 70, 83, 84, 95]
    content = table(HOURS[at], load_kw=[5, 30] * 7 + [5]).replace("time", heading)
    seen = look(content, time_marks=marks)
    if (heading, marks) == ("time", None):
        assert "set `time_marks` to change" in seen.summary()
    else:
        assert list(hourly_kw(seen.series)) == list(
            np.repeat([5, 30] * 7 + [5], np.diff([*at, 96]))
        )


@pytest.mark.parametrize("rows", [slice(40, 43), slice(0, 2), slice(95, 96)])
@pytest.mark.parametrize("days", [-20_000, 3650, 31])
def test_misdated_rows_are_named_and_left_out(look, rows, days):
    times = pd.Series(HOURS)
    times[rows] += pd.Timedelta(days=days)
    seen = look(table(times, load_kw=daily(4)))
    # At either end, a month's leap may be a logger that was off.
    is_astray = days != 31 or rows.start == 40
    assert len(seen.series.times) == 96 - is_astray * len(times[rows])
    assert (f"line {rows.start + 2}" in seen.summary()) == ("misdated" in kinds(seen)) == is_astray


@pytest.mark.parametrize("clock", ["{}:00:00", None])
def test_a_spreadsheets_numbers_for_date_and_time_are_read(look, clock):
    rows = [f"46083,{clock.format(h) if clock else h / 24},{h}" for h in range(1, 9)]
    series = look("\n".join(["DATE,TIME,Load (kW)", *rows]), timezone="UTC").series
    assert list(series.times) == list(HOURS[1:9])


@pytest.mark.parametrize("date", ["Jan 1", "1-Jan", "01/01", "Jan 1 1:00"])
def test_a_date_with_no_year_says_so(look, date):
    with pytest.raises(BadInput, match="line 2, column 'Date': the year is missing"):
        look(f"Date,Time,Load (kW)\n{date},1:00,3\n{date},2:00,4\n", timezone="UTC")


@pytest.mark.parametrize(
    ("heading", "cell", "value"),
    [("SOC", "37.5%", 0.375), ("SOC (%)", "37.5 %", 0.375), ("Load", "37.5 kW", 37.5)],
)
def test_a_unit_in_every_cell_is_the_columns(look, heading, cell, value):
    frame = look(table(HOURS[:3], **{heading: [cell, "", cell]}), column=heading).series.frame
    assert frame.columns[0] == ("level" if "%" in cell else "demand_kw")
    assert frame.iloc[::2, 0].tolist() == [value, value]


def test_json_may_nest_its_values(look):
    rows = [{"time": each.isoformat(), "a": {"b": {"c": {"w": 500}}}} for each in HOURS[:3]]
    assert shown_mean(look(json.dumps(rows), column="a b c w", unit="W")) == 0.5


@pytest.mark.parametrize(
    ("name", "keys", "count", "mean_kw"),
    [
        ("vrm-two-spacings.csv", {}, 480, 500.3 / 192),
        ("serial-date-and-time.csv", {"timezone": "UTC", "unit": "kW"}, 180, 628 / 3),
        ("empty-start.csv", {"timezone": "UTC", "column": "main", "unit": "Wh"}, 72, 7.93 / 72),
        ("nested-power.json", {"column": "power consumption power", "unit": "W"}, 96, 10.57 / 24),
        ("hourly-then-raw/history.csv", {"unit": "kW"}, None, 11.7),
        ("on-change/history.csv", {"unit": "kW"}, None, 7.04),
        ("clock-1970/meter.csv", {"timezone": "UTC"}, 684, None),
        ("clock-future/meter.csv", {"timezone": "UTC"}, 686, None),
        ("percent-levels.csv", {"timezone": "UTC", "column": "Battery SOC (%)"}, 72, None),
    ],
)
def test_reported_files(look, shared, name, keys, count, mean_kw):
    seen = look((shared / "inputs" / name).read_bytes(), **keys)
    assert count in (None, seen.series.frame.iloc[:, 0].count())
    assert mean_kw is None or shown_mean(seen) == pytest.approx(mean_kw, rel=0.004, abs=0.005)


@pytest.mark.parametrize("keys", [{}, {"unit": "kWh"}])
def test_gas_is_not_chosen_over_columns_that_are_not_understood(look, keys):
    columns = {"Electricity 1": daily(4), "Electricity 2": daily(4), "Gas": daily(4)}
    with pytest.raises(BadInput, match="not clear which column"):
        look(table(HOURS, **columns), **keys)


def test_an_unnamed_time_column_may_have_hundreds_of_empty_rows_first(look):
    times = pd.date_range("2026-01-01", periods=303, freq="h", tz="UTC")
    content = pd.DataFrame({"main": [np.nan] * 300 + [1, 2, 3], "house": np.nan}, times).to_csv()
    assert shown_mean(look(content, column="main", unit="kW")) == 2

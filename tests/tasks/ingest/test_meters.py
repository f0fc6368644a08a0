"""Meters that are added, negated, at odds with one another, or asleep at night."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.cleaning.limits import Rating
from tasks.ingest.cleaning.note_summary import digest
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.keys.source import Place, Source
from tests.tasks.ingest.kit import ANY_SOURCE, DEMAND, daily, kinds, load_days, series_of, table

HOURS = pd.date_range("2024-01-08", periods=96, freq="h", tz="UTC")
LOAD = daily(4).round(2)
BY_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)
GREENWICH = Place("UTC", 10, 0, 60)


def first(found):
    return found.series.frame.iloc[:, 0].to_numpy()


def counted(energy, start):
    return start + np.r_[0, energy.cumsum()[:-1]]


def test_a_negative_scale_turns_a_meter_round(look):
    watts = np.r_[-999, -9999, -10 * LOAD[2:]]
    found = first(look(table(HOURS, load_w=watts), scale=-1))
    np.testing.assert_allclose(found, np.r_[0.999, np.nan, LOAD[2:] / 100])
    total = table(HOURS, load_kwh=-counted(LOAD, 5e4))
    np.testing.assert_allclose(first(look(total, scale=-1)), LOAD[:-1])
    with pytest.raises(BadInput, match="should not be 0"):
        look(total, scale=0)


def test_columns_are_added_as_the_refusal_says(look):
    content = table(HOURS, **{"North [kW]": LOAD, "South, old (W)": 500 * LOAD})
    with pytest.raises(BadInput) as refusal:
        look(content)
    keys = yaml.safe_load("\n".join(re.findall(r"`(\w+: .*?)`", str(refusal.value))))
    np.testing.assert_allclose(first(look(content, **keys)), 1.5 * LOAD)


def test_a_sum_is_missing_where_a_column_is_unless_empty_is_zero(look):
    content = table(HOURS, grid_kw=LOAD, pv_kw=np.where(BY_DAY, 9, np.nan), export_kw=2)
    keys = {"column": "grid", "add_columns": ["pv"], "subtract_columns": ["export"]}
    found = look(content, **keys)
    np.testing.assert_allclose(first(found), np.where(BY_DAY, LOAD + 7, np.nan))
    assert "`empty_cells: zero`" in found.summary()
    found = look(content, **keys, empty_cells="zero")
    np.testing.assert_allclose(first(found), LOAD + 9 * BY_DAY - 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"add_columns": ["b"]}, "needs `column`"), ({"column": "a", "add_columns": ["A"]}, "twice")],
)
def test_a_sum_that_is_not_plain_is_refused(look, keys, message):
    with pytest.raises(BadInput, match=message):
        look(table(HOURS, a_kw=LOAD, b_kw=LOAD), **keys)


@pytest.mark.parametrize(
    "names",
    [("In T1 kWh", "In T2 kWh"), ("Peak (kWh)", "Off-peak (kWh)"), ("1.8.1 [kWh]", "1.8.2 [kWh]")],
)
def test_tariff_registers_are_added(look, names):
    day, night = counted(LOAD * BY_DAY, 7e4), counted(LOAD * ~BY_DAY, 2e4)
    found = look(table(HOURS, **dict(zip(names, (day, night), strict=True))))
    np.testing.assert_allclose(first(found), LOAD[:-1])
    assert not kinds(found) - {"read"}
    amounts = np.where(BY_DAY, LOAD, np.nan), np.where(BY_DAY, np.nan, LOAD)
    found = look(table(HOURS, **dict(zip(names, amounts, strict=True))))
    np.testing.assert_allclose(first(found), LOAD)


def test_a_register_that_never_moves_adds_nothing(look):
    content = table(HOURS, t1_kwh=counted(LOAD, 7e4), t2_kwh=812.5)
    np.testing.assert_allclose(first(look(content)), LOAD[:-1])


@pytest.mark.parametrize(
    "columns",
    [
        {"t1_kwh": LOAD, "t2_kwh": LOAD / 2},
        {"import_kwh": LOAD * BY_DAY, "export_kwh": LOAD * ~BY_DAY},
    ],
    ids=["at once", "no tariffs"],
)
def test_other_columns_are_not_added_unasked(look, columns):
    with pytest.raises(BadInput, match="add_columns"):
        look(table(HOURS, **columns))


def test_demand_is_the_sum_of_the_flows_to_the_consumers(look):
    sun, store = np.where(BY_DAY, LOAD, np.nan), np.where(BY_DAY, np.nan, LOAD)
    sun[10] = np.nan
    flows = {"PV to consumers": sun, "Battery to consumers": store, "Grid to consumers": np.nan}
    header, body = table(HOURS, **flows, **{"PV to battery": sun, "Gas": ""}).split("\n", 1)
    found = look(f"{header}\nUTC (+00:00),kWh,kWh,kWh,kWh,m3\n{body}")
    np.testing.assert_allclose(first(found), np.r_[LOAD[:10], np.nan, LOAD[11:]])
    assert "empty cells count as 0" in found.summary()


def joined(folder, files, **keys):
    for name, (times, values) in files.items():
        (folder / f"{name}.csv").write_text(table(times, load_kw=values))
    source = Source(path="*.csv", use="observed", **keys)
    return load_days(source, DEMAND, "2024-01-08", folder, days=4)


@pytest.mark.parametrize(
    "south",
    [
        (HOURS, LOAD / 2),
        (HOURS + pd.Timedelta(seconds=7), LOAD / 2),
        (pd.date_range(HOURS[0], periods=384, freq="15min"), LOAD.repeat(4) / 2),
    ],
    ids=["same times", "late", "finer"],
)
def test_files_that_disagree_throughout_are_refused_or_added(tmp_path, south):
    files = {"north1": (HOURS[:40], LOAD[:40]), "north2": (HOURS[40:], LOAD[40:]), "south": south}
    with pytest.raises(BadInput, match=r"north1.csv and .*south.csv.*`overlap: add`"):
        joined(tmp_path, files)
    np.testing.assert_allclose(
        joined(tmp_path, files, overlap="add").frame["demand_kw"], 1.5 * LOAD
    )


def test_added_files_give_no_value_where_one_meter_has_none(tmp_path):
    files = {"a": (HOURS, LOAD), "b": (HOURS[:30], LOAD[:30] / 2)}
    found = joined(tmp_path, files, overlap="add")
    np.testing.assert_allclose(found.frame["demand_kw"], np.r_[1.5 * LOAD[:30], [np.nan] * 66])
    assert "flagged" in kinds(found)
    later = joined(tmp_path, files, overlap="later")
    np.testing.assert_allclose(later.frame["demand_kw"], np.r_[LOAD[:30] / 2, LOAD[30:]])
    assert "revised" not in kinds(later)


def test_an_unfinished_last_row_gives_way_to_the_next_file(tmp_path):
    files = {"a": (HOURS[:41], np.r_[LOAD[:40], 3]), "b": (HOURS[40:], LOAD[40:])}
    found = joined(tmp_path, files)
    np.testing.assert_allclose(found.frame["demand_kw"], LOAD)
    assert "revised" in kinds(found)


SUN = np.maximum(-50 * np.cos(2 * np.pi * (HOURS.hour.to_numpy() + 0.5) / 24), 0).round(1)


def pv_on_steps(values, place, *, has_rows=True, kind="pv"):
    series = series_of(means=True, roof_kw=values)
    series = series if has_rows else replace(series, frame=series.frame.dropna())
    return to_steps(series, ANY_SOURCE, place, HOURS, {"roof_kw": Rating(kind, 60)})


@pytest.mark.parametrize("has_rows", [True, False])
@pytest.mark.parametrize("place", [GREENWICH, Place("UTC", 0, 0, 60)], ids=["placed", "unplaced"])
def test_blank_nights_are_zero_and_gaps_by_day_stay_gaps(place, has_rows):
    expected = SUN.copy()
    expected[33:39] = np.nan
    found = pv_on_steps(np.where(SUN > 0, expected, np.nan), place, has_rows=has_rows)
    np.testing.assert_allclose(found.frame["roof_kw"], expected)
    assert "zeroed" in kinds(found)


def test_afternoons_that_are_never_logged_and_a_turbines_nights_are_not_zero():
    mornings = np.where((SUN > 0) & (HOURS.hour < 12), SUN, np.nan)
    assert pv_on_steps(mornings, GREENWICH).frame["roof_kw"].iloc[12:17].isna().all()
    nights = pv_on_steps(np.where(SUN > 0, SUN, np.nan), GREENWICH, kind="wind")
    assert nights.frame["roof_kw"].iloc[20:28].isna().all()


def test_the_newest_faults_are_told_first():
    def told(details):
        pairs = zip(HOURS[::20], details, strict=True)
        notes = (tidy.noted(pd.Index([t]), None, "stuck", d, tidy.HOUR)[0] for t, d in pairs)
        return digest(notes, "UTC")[0][2]

    assert re.fullmatch(r"a, at 2024-01-11 08:00.*01-10.*01-09.* and 2 more \(UTC\)", told("aaaaa"))
    assert re.fullmatch("e, .*; d, .*; c, .*; and 2 more", told("abcde"))

"""What the meters say of a day, against sums done on paper."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from solver import Scenarios
from tasks.errors import BadInput
from tasks.past.burnt import burnt
from tasks.site.day import day_of
from tasks.site.load import load_site
from tests.sites import DAY, SITE

BIG = {"name": "big", "fuel_curve_l_per_h": {50: 20, 100: 30, 200: 60}}
SMALL = {
    "name": "small",
    "max_kw": 100,
    "cost_per_kwh": 0,
    "fuel_l_per_h": 2,
    "fuel_l_per_kwh": 0.3,
}
LOG = {"path": "log.csv"}
EACH = {"gensets": [LOG | {"name": name, "column": name} for name in ("big", "small")]}
TOTAL = {"output": LOG | {"column": "total"}}
LITRES = {"litres": LOG | {"column": "fuel"}}
DAILY = {"daily_litres": {"path": "days.csv"}}


def log():
    """The big genset gives 100 kW for half of each hour, and the small one stands still."""
    times = pd.date_range("2026-10-19", "2026-10-27", freq="30min", tz="UTC", name="time")
    big = 100.0 * (times.minute == 0)
    columns = {"big_kw": big, "small_kw": -0.4, "total_kw": big / 2, "Fuel (l)": big / 5}
    return pd.DataFrame(columns, times)


def measure(folder, measured, table=None, days="", day=DAY, demand_kw=20, **changes):
    (log() if table is None else table).to_csv(folder / "log.csv")
    (folder / "days.csv").write_text(days)
    keys = {"diesel": [BIG, SMALL], "fuel_price_per_l": 1, "demand_response": {}}
    (folder / "site.yaml").write_text(json.dumps(SITE | keys | {"measured": measured} | changes))
    file = load_site(folder / "site.yaml")
    whole = day_of(file.site, day)
    ones = np.ones((1, len(whole.times)))
    values = {"demand_kw": demand_kw * ones, "park_kw": 0 * ones}
    actual = Scenarios(("0",), np.ones(1), whole.times, values)
    return burnt(file, {whole: actual}, folder / "home")[0]


def figures(row):
    litres = row["measured_fuel_l"] and round(row["measured_fuel_l"], 1)
    return litres, row["measured_basis"], row["measured_diesel_kwh"]


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        # 12 h at 30 l/h. The hourly means, of 50 kW, would give 480 l.
        (EACH, (360, "gensets", 1200)),
        # 12 h at 50 kW on the small genset, 17 l/h, where the big one would burn 20.
        (TOTAL, (204, "total", 600)),
        (LITRES, (480, "meter", None)),
        (LITRES | EACH, (480, "meter", 1200)),
        ({"litres": LOG | {"column": "rate", "unit": "l/h"}}, (240, "meter", None)),
        (DAILY, (412.5, "meter", None)),
    ],
)
def test_each_kind_of_meter(tmp_path, measured, expected):
    days = "Date;Litres\n19/10/2026;0\n20/10/2026;412,5\n"
    row = measure(tmp_path, measured, log().assign(rate=10), days)
    assert figures(row) == expected
    assert row["remarks"] == row["awaited"] == []


def test_the_day_on_which_the_clocks_go_back_has_25_hours(tmp_path):
    assert measure(tmp_path, LITRES, day=date(2026, 10, 25))["measured_fuel_l"] == 500


def test_a_total_that_needs_both_gensets_is_split_at_least_fuel(tmp_path):
    # Each kW above the big one's 100 takes 0.3 l/h in either: 30 + 2 + 0.3 * 150.
    row = measure(tmp_path, TOTAL, log().assign(total_kw=250))
    assert row["measured_fuel_l"] == pytest.approx(24 * 77, rel=1e-4)


@pytest.mark.parametrize("measured", [EACH, TOTAL, LITRES])
@pytest.mark.parametrize("fault", ["row", "cell", "impossible", "ends"])
def test_a_day_with_a_gap_has_no_figure(tmp_path, measured, fault):
    table, noon = log(), pd.Timestamp("2026-10-20 12:00Z")
    table.loc[noon] = {"cell": np.nan, "impossible": 5000}.get(fault, 0)
    table = {"row": table.drop(noon), "ends": table[:noon]}.get(fault, table)
    row = measure(tmp_path, measured, table)
    assert figures(row) == (None, None, None) and row["awaited"]
    assert f"log.csv lacks {10.5 if fault == 'ends' else 0.5} h of {DAY}" in row["remarks"][0]


def test_a_gap_is_filled_only_if_the_site_asks_and_then_it_is_said(tmp_path):
    table = log().assign(total_kw=50).drop(pd.Timestamp("2026-10-20 12:00Z"))
    row = measure(tmp_path, {"output": TOTAL["output"] | {"max_gap_minutes": 30}}, table)
    assert row["measured_diesel_kwh"] == 1200 and "0.5 h of 2026-10-20 filled" in row["remarks"][0]


@pytest.mark.parametrize("measured", [TOTAL, LITRES])
def test_zeros_are_real_unless_the_load_needed_a_genset(tmp_path, measured):
    assert measure(tmp_path, measured, log() * 0, demand_kw=2)["measured_fuel_l"] == 0
    row = measure(tmp_path, measured, log() * 0, demand_kw=80)
    assert row["measured_fuel_l"] is None and "cannot have served" in row["remarks"][0]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("2026-10-19,300", "days.csv has no figure for 2026-10-20"),
        ("2026-10-20,300\n2026-10-20,20", "rows that disagree"),
        ("2026-10-20,1200300", "cannot burn"),
        ("2026-10-20 08:00,300", "has a time of day"),
        ("2026-10-19,300\n2026-10-20,full", "line 3"),
    ],
)
def test_a_fault_in_the_daily_log_is_named_and_the_output_stands_in(tmp_path, rows, said):
    row = measure(tmp_path, DAILY | EACH, days=f"date,litres\n{rows}\n")
    assert figures(row) == (360, "gensets", 1200) and said in row["remarks"][0]


def test_the_stores_are_corrected_for_only_with_both_midnights(tmp_path):
    def change():
        return measure(tmp_path, LITRES, state_folder=".")["measured_stored_kwh_change"]

    (tmp_path / "2026-10-20.yaml").write_text("assets: {battery: {fraction: 0.9}}")
    assert change() is None
    (tmp_path / "2026-10-21.yaml").write_text("assets: {battery: {fraction: 0.4}}")
    assert change() == pytest.approx(-0.5 * 100 * 0.9)


@pytest.mark.parametrize(
    ("measured", "said"),
    [
        ({"gensets": EACH["gensets"][:1]}, "lacks small"),
        ({"gensets": [*EACH["gensets"], LOG | {"name": "G9"}]}, "G9: is not a genset"),
        (EACH | TOTAL, "not both"),
        ({"output": LOG | {"unit": "l"}}, "one of W, kW"),
        ({"litres": LOG | {"unit": "kW"}}, "one of l, l/h"),
        ({"output": LOG | {"repeat": True}}, "`repeat` does not apply"),
        ({"output": LOG | {"use": "forecast"}}, "measured.output.use"),
    ],
)
def test_keys_that_would_miscount_are_refused(tmp_path, measured, said):
    with pytest.raises(BadInput, match=said):
        measure(tmp_path, measured)

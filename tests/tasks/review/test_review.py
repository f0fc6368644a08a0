"""Reviews of a synthetic village whose truth is known."""

import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from solver.devices.battery import Battery
from tasks.errors import BadInput
from tasks.past.battery_life import life_used
from tasks.past.metered import Metered
from tasks.past.metered_records import new_records
from tasks.past.tank import tank_events
from tasks.report.document.terminal import as_text
from tasks.report.studies.review import review_document
from tasks.review.coming import due_soon
from tasks.review.findings import Inquiry
from tasks.review.review import reviewed
from tasks.review.wear import LOOK_BACK_DAYS
from tasks.site.load import load_site, write_example
from tasks.store.entries import Entry, keep_entry
from tasks.store.months import measured_in_records
from tasks.store.records import write_record
from tasks.tune.days import read_days
from tests.tasks.review.village import Village


def review(village, folder, *overrides, **keys):
    file = load_site(village.write(folder, **keys), overrides)
    return reviewed(file, village.first, village.last, folder / "home")


def findings(village, folder, **keys):
    file, home = load_site(village.write(folder, **keys)), folder / "home"
    metered = Metered(file, village.first - timedelta(days=LOOK_BACK_DAYS), village.last, home)
    found = Inquiry(metered, village.first, None).findings(tank_events(file, home))
    return {each["code"]: each["text"] for each in found}


def test_the_figures_are_true_and_the_gap_is_split_whole(tmp_path):
    village = Village(blackout_h=3)
    result, days = review(village, tmp_path, "simulate.step_minutes=30")
    spilt = village.truth.pop("spilt_kwh")
    assert {key: result[key] for key in village.truth} == pytest.approx(village.truth, rel=0.02)
    assert result["spilt_kwh"] == pytest.approx(spilt, rel=0.1)
    assert result["availability"] == pytest.approx(1 - 3 / 744, abs=1e-4)
    assert result["co2_kg"] == pytest.approx(2.68 * result["fuel_l"])
    assert result["before"]["days_metered"] == 28
    assert result["findings"] == result["unchecked"] == result["warnings"] == []

    # The fuel, the running hours and the starts; 21 kWh lost; and the battery's gain.
    truth, causes = village.truth, result["causes"]
    paid = 1.2 * truth["fuel_l"] + 0.5 * (truth["running_h"] + truth["starts"]) + 3 * 21
    assert result["cost"] == pytest.approx(paid - 0.41 * result["stored_kwh_change"], rel=0.02)
    assert causes["lost_load"] == pytest.approx(3 * 21, rel=0.15)
    assert 0 < result["avoidable_cost"] == pytest.approx(sum(causes.values()))
    assert result["fuel"]["litres"] == pytest.approx(village.stock_l, abs=2)

    home = tmp_path / "home"
    for name, record in new_records(home, "a", days):
        write_record(home, name, record)
    assert len(measured_in_records(home, "a", village.first)) == 31
    assert [*new_records(home, "a", days)] == []


def test_an_honest_month_with_real_meters_has_no_finding(tmp_path):
    assert findings(Village(3, errors=True), tmp_path) == {}


def test_each_fault_is_found_and_priced(tmp_path):
    faults = {"stolen": 0.1, "pv_lost": 0.2, "capacity_lost": 0.2, "levels": (0.45, 0.9)}
    village = Village(1, errors=True, row_minutes=30, **faults)
    found = {each["code"]: each for each in review(village, tmp_path)[0]["findings"]}
    missing = village.truth["fuel_l"] - village.truth["expected_fuel_l"]
    assert found["fuel_unexplained"]["worth"] == pytest.approx(1.2 * missing, rel=0.4)
    assert "The site file says 30% and 70%" in found["panel_levels_differ"]["text"]
    assert found.keys() >= {"pv_yield_fallen", "battery_capacity_low"}
    assert all(each["worth"] > 0 for each in found.values())


def test_dips_alone_show_missing_fuel(tmp_path):
    village = Village(2, errors=True, stolen=0.15, row_minutes=30)
    found = findings(village, tmp_path, measured=village.meters(has_fuel_log=False))
    assert "the tank log" in found["fuel_unexplained"]


def test_what_is_not_metered_is_blank_and_names_its_key(tmp_path):
    result, _ = review(Village(row_minutes=60), tmp_path, measured=None, fuel_tank=None)
    unknown = ("fuel_l", "expected_fuel_l", "running_h", "starts", "co2_kg", "avoidable_cost")
    assert [result[key] for key in unknown] == [None] * 6 and result["served_kwh"] > 0
    assert "Starts (needs measured.gensets)" in as_text(review_document(result))


def test_fuel_and_a_service_are_due_by_the_meters_and_the_forms(tmp_path):
    village, home = Village(row_minutes=30), tmp_path / "home"
    path, now = village.write(tmp_path), datetime(2026, 4, 1, 15, tzinfo=UTC)

    def due(every_h):
        own = f"diesel.genset.service_every_h={every_h}", "diesel.genset.serviced_on=2026-02-28"
        return {each.code: each.text for each in due_soon(load_site(path, own), now, home)}

    assert due(250) == {}
    run_h = village.truth["running_h"]
    hours = float(due(round(run_h) + 5)["service_due"].split()[3])
    assert hours == pytest.approx(run_h, rel=0.03)
    keep_entry(home, "synthetic-0", Entry(time=now, kind="dip", value=150))
    assert "150 litres" in due(250)["fuel_due"] and "Order fuel now" in due(250)["fuel_due"]
    later = now + timedelta(hours=1)
    keep_entry(home, "synthetic-0", Entry(time=later, kind="delivery", value=1000))
    now = later
    assert due(250) == {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,litres\n2026-03-01,5\n", "needs a column headed dip_l"),
        ("time,dip_l,delivery_l\n2026-03-01 08:00,9000,\n", "9,000 l at 2026-03-01 08:00 does not"),
        ("time,dip_l,delivery_l\n2026-03-01 08:00,half,\n", "line 2.*half"),
    ],
)
def test_a_wrong_tank_log_is_named(tmp_path, text, cause):
    (tmp_path / "tank.csv").write_text(text)
    (tmp_path / "site.yaml").write_text(json.dumps(Village()._site()))
    with pytest.raises(BadInput, match=cause):
        tank_events(load_site(tmp_path / "site.yaml"), tmp_path)


def test_a_damaged_entry_from_the_forms_is_named_and_not_left_out_of_the_fuel(tmp_path):
    (tmp_path / "tank.csv").write_text("time,dip_l,delivery_l\n2026-03-01 08:00,500,\n")
    (tmp_path / "site.yaml").write_text(json.dumps(Village()._site()))
    file, time = load_site(tmp_path / "site.yaml"), datetime(2026, 3, 2, tzinfo=UTC)
    keep_entry(tmp_path, file.site.name, Entry(time=time, kind="delivery", value=300))
    assert tank_events(file, tmp_path)[-1] == (time, False, 300)
    (path,) = tmp_path.glob("entries/*/*.json")
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(BadInput, match=f"{path.name} is damaged"):
        tank_events(file, tmp_path)


@pytest.mark.long
def test_the_example_is_found_to_miss_the_fuel_that_was_taken_from_it(tmp_path):
    file = load_site(write_example("upgrade", tmp_path)[0])
    result, _ = reviewed(file, date(2026, 11, 1), date(2026, 11, 30), tmp_path)
    (finding,) = result["findings"]
    assert finding["code"] == "fuel_unexplained" and "Since 2026-11-09" in finding["text"]
    assert finding["worth"] == pytest.approx(14 * 40 * 1.2, rel=0.01)


def test_a_tank_log_from_a_spreadsheet_is_read(tmp_path):
    (tmp_path / "tank.csv").write_text("Date;Dip (l);Delivery (l)\r\n13/03/2026;1.200;1.000\r\n")
    (tmp_path / "site.yaml").write_text(json.dumps(Village()._site()))
    events = tank_events(load_site(tmp_path / "site.yaml", ["fuel_tank.decimal=comma"]), tmp_path)
    time = datetime(2026, 3, 13, tzinfo=UTC)
    assert events == [(time, False, 1000), (time, True, 1200)]


def test_tune_reads_todays_levels_from_the_log_if_the_site_gives_none(tmp_path):
    path = Village().write(tmp_path, controller={"accepts": "on_off"})
    days = read_days(load_site(path), date(2026, 3, 1), date(2026, 3, 31), tmp_path / "home")
    seen = days.site.controller.start_below_fraction, days.site.controller.stop_above_fraction
    assert seen == pytest.approx((0.3, 0.7), abs=0.011) and "logged runs" in days.warnings[0]


def test_a_batterys_life_is_the_shorter_of_its_age_and_its_cycles():
    def used(**life):
        keys = {"name": "b", "capacity_kwh": 10, "power_kw": 5, "efficiency": 1}
        return life_used(Battery(**keys, **life), np.array([1, 0.5] * 30 + [1]), 30)

    assert used() == (15, None, "")
    assert used(life_cycles=3000, life_years=100) == (15, 15 / 3000, "throughput")
    assert used(life_cycles=3000, life_years=5) == (15, pytest.approx(30 / 1826.25), "age")
    assert used(life_cycles={0.5: 5000, 1: 2000}) == (15, pytest.approx(30 / 5000), "rainflow")


def test_a_log_with_twice_the_litres_is_flagged_with_them(shared, tmp_path):
    file = load_site(shared / "inputs/missing-fuel/site.yaml")
    result, _ = reviewed(file, date(2026, 2, 1), date(2026, 2, 28), tmp_path)
    (found,) = result["findings"]
    assert found["code"] == "fuel_unexplained" and "205 litres more" in found["text"]


@pytest.mark.parametrize("log", ["series.solar", "measured.gensets.genset", "measured.levels.bank"])
def test_a_log_that_ended_long_ago_leaves_its_figures_blank(tmp_path, log):
    village = Village(row_minutes=60)
    path = village.write(tmp_path)
    old = "".join((tmp_path / "log.csv").read_text().splitlines(keepends=True)[:100])
    (tmp_path / "old.csv").write_text(old.replace("2025-", "2023-").replace("2026-", "2024-"))
    file = load_site(path, [f"{log}.path=old.csv"])
    result, _ = reviewed(file, village.first, village.last, tmp_path / "home")
    blank = {"solar": "renewable_kwh", "genset": "diesel_kwh", "bank": "stored_kwh_change"}
    assert result[blank[log.rpartition(".")[2]]] is None
    assert result["served_kwh"] == pytest.approx(village.truth["served_kwh"], rel=0.01)

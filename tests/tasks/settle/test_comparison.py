"""The plan against the best rule on settled days, and their sums by month."""

import re
from datetime import timedelta
from pathlib import Path

import pytest

from tasks.report.studies.fuel import day_verdict
from tasks.settle import policies
from tasks.settle.catch_up import measured_since
from tasks.site.load import load_site
from tests.sites import DAY, METER
from tests.tasks.replan.kit import calm, orders, planned, query, revised, two_gensets

NEXT = DAY + timedelta(days=1)
LOGGED = {"daily_litres": {"path": "days.csv"}}


@pytest.fixture
def traces(monkeypatch):
    """The actions of each policy that is run, the plan's first."""
    found, booked = [], policies.day_result

    def watched(day, trace, value):
        found.append(trace.actions())
        return booked(day, trace, value)

    monkeypatch.setattr(policies, "day_result", watched)
    return found


def flat(folder, **changes):
    """80 kW and no wind. The genset takes 8 an hour and 0.3 a kWh, and burns 0.25 l for it."""
    table = calm().assign(demand_kw=80, park_kw=0)
    keys = {"demand_response": {}, "battery": [], "currency": "EUR"}
    return two_gensets(folder, table=table, **keys | changes)


def test_a_trip_costs_the_plan_and_the_rule_alike(tmp_path, settle):
    path = flat(tmp_path, spare={"fuel_l_per_kwh": 0.5})
    planned(path)
    revised(path, "10:00", genset={"is_on": False, "out_until": "2026-10-20 16:00"})
    fuel = settle(path)["fuel"]
    assert (fuel["plan_basis"], fuel["hindsight"], fuel["in_time"]) == ("sheet", False, False)
    for who in ("plan", "rule"):
        assert fuel[f"{who}_fuel_l"] == pytest.approx(80 * (18 * 0.25 + 6 * 0.5))
        assert fuel[f"{who}_net_cost"] == pytest.approx(24 * 8 + 80 * (18 * 0.3 + 6 * 0.6))


def test_each_step_follows_the_guidance_in_force_and_sees_nothing_later(tmp_path, settle, traces):
    path = two_gensets(tmp_path, mill={"notice_h": 0, "cost_per_h": 50})
    planned(path)
    settle(path)
    revised(path, "10:00", genset={"is_on": False, "out_until": "2026-10-20 12:00"})
    run = revised(path, "14:00", battery={"fraction": 0.2})
    table = calm()
    table.loc["2026-10-20 15:00":, "demand_kw"] += 30
    table.to_csv(tmp_path / "meter.csv")
    before, count = traces[0], len(traces)
    settled = settle(path)
    after = traces[count]
    assert settled["run_id"] == run["run_id"] and settled["fuel"]["remarks"] == []
    assert after[:10] == before[:10] and after[16:] != before[16:]
    assert not any(each.is_on["genset"] for each in after[10:12])


def test_an_order_that_only_a_revision_gave_is_followed(tmp_path, settle, traces):
    mill = {"name": "mill", "notice_h": 0, "cost_per_h": 14, "profile_kw": {"00:00": 40}}
    path = flat(tmp_path, demand_response={"sheddable": [mill]})
    planned(path)
    revised(path, "15:00", genset={"is_on": False, "out_until": "2026-10-21 00:00"})
    fuel = settle(path)["fuel"]
    # Its 40 kW cost 12 an hour from the genset, and 24 from the spare.
    assert [each.is_on["mill"] for each in traces[0]] == [True] * 15 + [False] * 9
    assert fuel["rule_net_cost"] - fuel["plan_net_cost"] == pytest.approx(9 * (24 - 14))
    assert "serves 360 kWh less load" in " ".join(day_verdict(fuel))


def test_emptying_a_store_is_no_saving_and_the_rule_is_the_best_one(tmp_path, settle):
    battery = {"name": "battery", "capacity_kwh": 400, "duration_h": 4, "efficiency": 1}
    battery |= {"depth_of_discharge": 1, "initial_fraction": 1, "final_fraction": 1}
    keys = {"battery": [battery], "backtest": {"stored_energy_value_per_kwh": 0.4}}
    path = flat(tmp_path, **keys, measured=LOGGED)
    (tmp_path / "days.csv").write_text(f"date,litres\n{DAY},500\n")
    planned(path)
    fuel = settle(path)["fuel"]
    # The rule runs five hours on the battery, at 32 an hour. The plan must keep it full.
    assert fuel["plan_fuel_l"] - fuel["rule_fuel_l"] == pytest.approx(100)
    assert fuel["plan_cost"] - fuel["rule_cost"] == pytest.approx(160)
    assert fuel["plan_net_cost"] == pytest.approx(fuel["rule_net_cost"])
    said = " ".join(day_verdict(fuel))
    assert "costs the same as the best standard strategy" in said
    assert "480 litres, compared with 380 (480 and 480 after correcting for stored energy)." in said
    assert (
        "strategy 380. The best standard strategy would also have taken 400 kWh from storage"
        in said
    )
    assert (
        "not corrected for stored energy" in said
        and "depends on the value that is assumed for a stored kWh" in said
    )

    flat(tmp_path, **keys, coordination={"renewable_charging_only": False})
    cycling = settle(path)["fuel"]
    assert (fuel["rule"], cycling["rule"]) == ("load_following", "cycle_charging")
    assert cycling["rule_net_cost"] < fuel["rule_net_cost"] - 40


def test_a_site_that_follows_orders_is_settled_on_them(tmp_path, settle):
    path = flat(tmp_path, follows="orders")
    planned(path, DAY, "diesel.spare.cost_per_kwh=0.1")
    fuel = settle(path)["fuel"]
    assert fuel["plan_cost"] - fuel["rule_cost"] == pytest.approx(24 * 80 * (0.6 - 0.3))
    said = " ".join(day_verdict(fuel))
    assert "Following the on/off schedule" in said and "576 EUR (75.0%) more" in said


def test_a_plan_that_read_its_own_day_is_labelled(tmp_path, settle):
    path = flat(tmp_path, demand=METER | {"column": "demand_kw", "use": "observed"})
    planned(path)
    assert any("not known at the time" in each for each in day_verdict(settle(path)["fuel"]))


def test_a_month_counts_each_day_once_and_compares_the_same_days(
    tmp_path, settle, skerry, monkeypatch
):
    name = "<b>o'isle</b>"
    path = flat(tmp_path, name=name, measured=LOGGED)
    third, home = NEXT + timedelta(days=1), tmp_path / "home"
    for day in (DAY, NEXT, third):
        planned(path, day, in_time=True)
    assert "No file is at" in settle(path)["fuel"]["remarks"][0]
    settle(path, NEXT)
    assert not list(measured_since(load_site(path), third, home))
    (tmp_path / "days.csv").write_text(f"date,litres\n{DAY},500\n{third},700\n")
    assert list(measured_since(load_site(path), third, home)) == [DAY]
    assert settle(path)["fuel"]["measured_fuel_l"] == 500
    assert not list(measured_since(load_site(path), third, home))

    monkeypatch.setattr(policies, "issued_policy", lambda *_: 1 / 0)
    failed = settle(path, third)
    assert failed["cost"] == pytest.approx(768) and failed["fuel"]["measured_fuel_l"] == 700

    assert query(
        path,
        """SELECT site, month, currency, days_settled, days_compared, days_with_litres,
        round(plan_fuel_l), measured_fuel_l, round(rule_fuel_l_same_days) FROM fuel_by_month""",
    ) == [(name, "2026-10", "EUR", 3, 2, 1, 960, 500, 480)]
    ran = skerry("report", "--month", "2026-10", "--home", home)
    page = Path(ran.out.strip())
    text = re.sub(r"\s+", " ", page.read_text())
    assert page.parent == home / "reports" and name not in text
    assert (
        "On the 1 day measured, the gensets burnt 500 litres. The plan would have burnt 480" in text
    )
    assert "division by zero" in text and "measured.daily_litres cannot be read" in text
    for arguments in (["2026-09"], ["2026-13"], ["2026-10", "--date", DAY], ["2026-10", "other"]):
        assert skerry("report", "--home", home, "--month", *arguments).code == 2


def test_orders_with_notice_and_a_must_run_genset_pass_the_verifier_across_a_trip(
    tmp_path, settle, traces
):
    desal = {"name": "desal", "power_kw": 30, "hours": 5, "min_up_h": 2}
    path = two_gensets(
        tmp_path,
        main={"must_run": True, "min_up_h": 2, "min_down_h": 1, "ramp_kw_per_h": 60},
        spare={"notice_h": 2, "min_up_h": 2, "start_cost": 5},
        demand_response={"switched": [desal]},
    )
    planned(path)
    revised(path, "10:00", genset={"is_on": False, "out_until": "2026-10-20 16:00"})
    fuel = settle(path)["fuel"]
    assert fuel["plan_basis"] == "sheet", fuel["remarks"]
    for name in ("desal", "spare"):
        assert "".join(str(int(each.is_on[name])) for each in traces[0]) == orders(path, name)
    assert {sum(each.is_on["desal"] for each in trace) for trace in traces} == {5}

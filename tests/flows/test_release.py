"""Today's flows carry on from a home that a release made."""

import json

import duckdb
import pytest

from tests.release.conftest import home, pin  # noqa: F401
from tests.release.kit import (
    FIRST,
    PINS,
    SECOND,
    THIRD,
    cut_to,
    keys_of,
    old_result,
    old_rows,
    repeat,
    take_the_next_step,
)

pytestmark = pytest.mark.usefixtures("api", "home")
STORE = "home/skerry.duckdb"
second = pytest.mark.parametrize("pin", [SECOND], ids=repr)
third = pytest.mark.parametrize("pin", [THIRD], ids=repr)


def query(text):
    with duckdb.connect(STORE, read_only=True) as connection:
        return connection.sql(text).fetchall()


def assert_is_the_old_event(new, old):
    assert cut_to(new["resource"], old["resource"]) == old["resource"]
    assert keys_of(old["payload"]) <= keys_of(new["payload"]), new["event"]


@pytest.mark.parametrize("pin", [FIRST, SECOND], ids=repr)
def test_a_new_run_starts_where_the_old_plan_leads(skerry, pin):  # noqa: F811
    old, before = old_result("run_chained", pin), old_rows(STORE, pin)
    ran = skerry("run", "isle.yaml", "--date", "2026-10-22", "--json")
    assert ran.code == 0, ran.err
    new = json.loads(ran.out)
    assert keys_of(old) <= keys_of(new)
    assert new["published"] and old["run_id"] in new["state_source"]
    end, start = (
        query(
            f"""SELECT asset, fraction, is_on, hours_in_state, power_kw FROM states
            WHERE run_id = '{run["run_id"]}' AND moment = '{moment}'
            AND asset IN ('battery', 'genset') ORDER BY asset"""
        )
        for run, moment in ((old, "end"), (new, "start"))
    )
    assert [row[:4] for row in end] == [("battery", 0, None, None), ("genset", None, True, 4)]
    # The first release stored only orders, which empty the battery. The second's guidance does not.
    level = pytest.approx(0.471 if pin is SECOND else 0, abs=1e-3)
    last_kw = pytest.approx(74.58, abs=0.01)
    assert start == [("battery", level, None, None, 0), ("genset", None, True, 4, last_kw)]
    for name, rows in old_rows(STORE, pin).items():
        assert not [row for row in before[name] if row not in rows], name


@pytest.mark.parametrize("pin", [FIRST, SECOND], ids=repr)
def test_the_old_orders_settle_as_they_did(skerry, pin):  # noqa: F811
    old, new = old_result("settle", pin), json.loads(repeat(skerry, "settle", pin).out)
    assert keys_of(old) <= keys_of(new)
    (was,), (now,) = old["settled"], new["settled"]
    assert now["fuel"]["plan_basis"] == was.get("fuel", {}).get("plan_basis", "orders"), now[
        "fuel"
    ]["remarks"]
    assert (now["run_id"], now["expected_cost"]) == (was["run_id"], was["expected_cost"])
    assert now["cost"] == pytest.approx(was["cost"], rel=0.01)


@second
def test_compare_keeps_its_json_keys(skerry, pin):  # noqa: F811
    new = keys_of(json.loads(repeat(skerry, "compare", pin).out))
    assert all(keys_of(old_result("compare", each)) <= new for each in PINS)


@pytest.mark.usefixtures("jobs_in_threads")
def test_the_old_backtest_runs_again_beside_its_checkpoints(skerry, pin):  # noqa: F811
    old, new = old_result("backtest", pin), json.loads(repeat(skerry, "backtest", pin).out)
    assert keys_of(old) <= keys_of(new)
    assert [e["days_compared"] for e in new["sites"]] == [e["days_compared"] for e in old["sites"]]


@second
@pytest.mark.usefixtures("jobs_in_threads")
def test_the_old_simulation_runs_again_beside_its_checkpoints(skerry, pin):  # noqa: F811
    old = old_result("simulate", pin)
    ran = repeat(skerry, "simulate", pin, *(f"--policy={each}" for each in old["policies"]))
    new = json.loads(ran.out)
    assert keys_of(old) <= keys_of(new) and new["days_compared"] == old["days_compared"]


@second
def test_an_old_revision_is_settled_and_revised_again(skerry, pin):  # noqa: F811
    old = old_result("settle_revised", pin)
    new = json.loads(repeat(skerry, "settle_revised", pin).out)
    assert keys_of(old) <= keys_of(new)
    assert new["settled"][0]["cost"] == pytest.approx(old["settled"][0]["cost"], rel=0.01)
    assert keys_of(old_result("settle_revised", THIRD)) <= keys_of(new)
    new = json.loads(repeat(skerry, "replan", pin).out)
    for each in (pin, THIRD):
        assert keys_of(old_result("replan", each)) - {".changes[]"} <= keys_of(new)
    assert new["revision"] == 2


@second
def test_each_event_keeps_its_resource_and_payload(skerry, api, pin):  # noqa: F811
    for name, old in pin.interface["events"].items():
        skerry(*old["line"].split())
        new = api.events(name, "cay")[0]
        assert_is_the_old_event(new, old)
        assert_is_the_old_event(new, THIRD.interface["events"][name])


@third
def test_a_plan_starts_from_the_old_log_and_tells_of_lost_load(skerry, api, pin):  # noqa: F811
    name, before = "skerry.plan.unserved_load", old_rows(STORE, pin)
    old = pin.interface["events"][name]
    ran = skerry(*old["line"].split(), "--json")
    assert ran.code == 0, ran.err
    assert_is_the_old_event(api.events(name, "holm")[0], old)
    new = json.loads(ran.out)
    assert keys_of(old_result("run_holm_next", pin)) <= keys_of(new) and new["published"]
    assert query(
        f"""SELECT fraction FROM states
        WHERE run_id = '{new["run_id"]}' AND moment = 'start' AND asset = 'battery'"""
    ) == [(pytest.approx(0.35),)]
    for table, rows in old_rows(STORE, pin).items():
        assert not [row for row in before[table] if row not in rows], table
    take_the_next_step(skerry, "run_failed", pin)


@third
def test_each_settled_policy_carries_on_from_its_old_state_and_setting(skerry, pin):  # noqa: F811
    def policies(day, state):
        rows = query(
            f"""SELECT policy, {state}, setting_json, chosen_on, month_days
            FROM settled_policies JOIN settlements USING (settlement_id)
            WHERE site = 'holm' AND day = '{day}'"""
        )
        return {
            policy: {
                "state": json.loads(state),
                "setting": json.loads(setting or "null"),
                "chosen_on": chosen_on,
                "days": days,
            }
            for policy, state, setting, chosen_on, days in rows
        }

    ends = policies("2026-10-19", "end_state")
    old, new = take_the_next_step(skerry, "settle_next", pin)
    assert {"plan", "as_set", "tuned"} <= ends.keys()
    # `tuned` is found afresh each day.
    del ends["tuned"]["setting"], ends["tuned"]["chosen_on"]
    expected = {policy: each | {"days": 2} for policy, each in ends.items()}
    assert cut_to(policies("2026-10-20", "start_state"), expected) == expected
    was, now = (each["settled"][0]["fuel"] for each in (old, new))
    assert (now["plan_basis"], now["advice_h"], now["advice_followed_h"]) == ("sheet", 24, 18)
    for key in ("plan_net_cost", "rule_net_cost"):
        assert now[key] == pytest.approx(was[key], rel=0.1)


@third
def test_tune_keeps_its_answer(skerry, pin):  # noqa: F811
    old, new = old_result("tune", pin), json.loads(repeat(skerry, "tune", pin).out)
    assert cut_to(new["today"], old["today"]) == old["today"]
    # Which settings the search finds is its own affair.
    assert keys_of(old | {"found": {}, "controller": {}}) <= keys_of(new)
    assert new["verdict"] == old["verdict"]
    for each in ("today", "found"):
        assert new["figures"][each]["cost"] == pytest.approx(old["figures"][each]["cost"], rel=0.1)


@third
@pytest.mark.usefixtures("jobs_in_threads")
def test_old_checkpoints_do_not_stop_a_simulation(skerry, pin):  # noqa: F811
    old, policies = old_result("simulate_holm", pin), ["as_set", "tuned", "sheet", "foresight"]
    ran = repeat(skerry, "simulate_holm", pin, *(f"--policy={each}" for each in policies))
    new = json.loads(ran.out)
    for policy in policies:
        was, now = old["policies"][policy], new["policies"][policy]
        assert keys_of(was) <= keys_of(now)
        assert now["cost"] == pytest.approx(was["cost"], rel=0.2)
    assert old.keys() <= new.keys()
    take_the_next_step(skerry, "simulate_two", pin)

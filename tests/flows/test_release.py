"""Today's flows carry on from a home that a release made."""

import json

import duckdb
import pytest

from tests.release.conftest import home, pin  # noqa: F401
from tests.release.kit import PINS, SECOND, cut_to, keys_of, old_result, old_rows, repeat

pytestmark = pytest.mark.usefixtures("api", "home")
STORE = "home/skerry.duckdb"
second = pytest.mark.parametrize("pin", [SECOND], ids=repr)


def query(text):
    with duckdb.connect(STORE, read_only=True) as connection:
        return connection.sql(text).fetchall()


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


def test_the_old_backtest_runs_again_beside_its_checkpoints(skerry, pin):  # noqa: F811
    old, new = old_result("backtest", pin), json.loads(repeat(skerry, "backtest", pin).out)
    assert keys_of(old) <= keys_of(new)
    assert [e["days_compared"] for e in new["sites"]] == [e["days_compared"] for e in old["sites"]]


@second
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
    old, new = old_result("replan", pin), json.loads(repeat(skerry, "replan", pin).out)
    assert keys_of(old) - {".changes[]"} <= keys_of(new) and new["revision"] == 2


@second
def test_each_event_keeps_its_resource_and_payload(skerry, api, pin):  # noqa: F811
    for name, old in pin.interface["events"].items():
        skerry(*old["line"].split())
        new = api.events(name, "cay")[0]
        assert cut_to(new["resource"], old["resource"]) == old["resource"]
        assert keys_of(old["payload"]) <= keys_of(new["payload"]), name

"""Today's flows carry on from a home that a release made."""

import inspect
import json
import sys
from importlib import import_module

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


@pytest.fixture
def libraries_of_the_release(home, monkeypatch):  # noqa: F811
    """Checkpoints are resumed only under the versions that made them, which `versions()` gives."""
    ((recorded,),) = query("SELECT DISTINCT versions FROM backtests")
    import_module("flows.backtesting"), import_module("flows.simulation")
    for name, module in list(sys.modules.items()):
        found = vars(module).get("versions") if name.startswith(("tasks.", "flows.")) else None
        if callable(found) and not inspect.signature(found).parameters:
            monkeypatch.setattr(module, "versions", lambda: recorded)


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


def test_the_old_backtest_resumes_without_playing_a_day(
    skerry,
    pin,  # noqa: F811
    tmp_path,
    libraries_of_the_release,
):
    """This fails if a new site key changes what an old site file's checkpoints are filed under."""

    def checkpoints():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("home/backtests/*/*")}

    before, old = checkpoints(), old_result("backtest", pin)
    new = json.loads(repeat(skerry, "backtest", pin).out)
    assert checkpoints() == before and len(before) == 4
    assert keys_of(old) <= keys_of(new)
    for was, now in zip(old["sites"], new["sites"], strict=True):
        assert now["backtest_id"] == was["backtest_id"]
        assert cut_to(now["policies"], was["policies"]) == was["policies"]


@second
def test_the_old_simulation_resumes_without_planning_a_day(skerry, pin, libraries_of_the_release):  # noqa: F811
    old = old_result("simulate", pin)
    ran = repeat(skerry, "simulate", pin, *(f"--policy={each}" for each in old["policies"]))
    new = json.loads(ran.out)
    # The rules now read more days before the period, and so run again.
    assert "Resuming after 4 of 10" in ran.err and keys_of(old) <= keys_of(new)
    for policy in ("day_ahead", "replan"):
        assert new["policies"][policy]["cost"] == old["policies"][policy]["cost"]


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

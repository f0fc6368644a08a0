"""Today's flows carry on from a home that the release made."""

import inspect
import json
import sys
from importlib import import_module

import duckdb
import pytest

from tests.release.conftest import home  # noqa: F401
from tests.release.kit import cut_to, keys_of, old_result, old_rows, repeat

pytestmark = pytest.mark.usefixtures("api", "home")
STORE = "home/skerry.duckdb"


def query(text):
    with duckdb.connect(STORE, read_only=True) as connection:
        return connection.sql(text).fetchall()


@pytest.fixture
def libraries_of_the_release(home, monkeypatch):  # noqa: F811
    """Checkpoints are resumed only under the versions that made them, which `versions()` gives."""
    ((recorded,),) = query("SELECT DISTINCT versions FROM backtests")
    import_module("flows.backtesting")
    for name, module in list(sys.modules.items()):
        found = vars(module).get("versions") if name.startswith(("tasks.", "flows.")) else None
        if callable(found) and not inspect.signature(found).parameters:
            monkeypatch.setattr(module, "versions", lambda: recorded)


def test_a_new_run_starts_where_the_old_plan_ends(skerry):
    old, before = old_result("run_chained"), old_rows(STORE)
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
    assert start == end and len(end) == 2
    for name, rows in old_rows(STORE).items():
        assert not [row for row in before[name] if row not in rows], name


def test_the_old_orders_settle_as_they_did(skerry):
    old, new = old_result("settle"), json.loads(repeat(skerry, "settle").out)
    assert keys_of(old) <= keys_of(new)
    (was,), (now,) = old["settled"], new["settled"]
    assert now["fuel"]["plan_basis"] == "orders", now["fuel"]["remarks"]
    assert (now["run_id"], now["expected_cost"]) == (was["run_id"], was["expected_cost"])
    assert now["cost"] == pytest.approx(was["cost"], rel=0.01)


def test_compare_keeps_its_json_keys(skerry):
    assert keys_of(old_result("compare")) <= keys_of(json.loads(repeat(skerry, "compare").out))


def test_the_old_backtest_resumes_without_playing_a_day(skerry, tmp_path, libraries_of_the_release):
    """This fails if a new site key changes what an old site file's checkpoints are filed under."""

    def checkpoints():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("home/backtests/*/*")}

    before, old = checkpoints(), old_result("backtest")
    new = json.loads(repeat(skerry, "backtest").out)
    assert checkpoints() == before and len(before) == 4
    assert keys_of(old) <= keys_of(new)
    for was, now in zip(old["sites"], new["sites"], strict=True):
        assert now["backtest_id"] == was["backtest_id"]
        assert cut_to(now["policies"], was["policies"]) == was["policies"]

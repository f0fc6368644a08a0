"""`skerry replan` against a real Prefect server."""

import json
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from tests.sites import DAY
from tests.tasks.replan.kit import orders, planned, query, state_file, two_gensets

# Dies with part of the revision on disk, which is the worst moment.
KILLED = """
import os, signal
from flows.cli import main
from tasks.store import records

def write(path, content, write=records.write_durably):
    write(path, content)
    if path.name == "set_points.parquet":
        os.kill(os.getpid(), signal.SIGKILL)

records.write_durably = write
main()
"""


@pytest.fixture
def site(api, tmp_path, monkeypatch):
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path / "home"))
    keys = {"scenarios": {"draws": 30, "keep": 1}}
    return two_gensets(tmp_path, name="tripped", unserved_cost_per_kwh=None, **keys)


def test_only_a_revision_that_succeeds_changes_the_orders(api, site, skerry, tmp_path):
    first, before = planned(site), skerry("export").out
    replan = ("replan", site, "--at", f"{DAY}T10:00", "--state", tmp_path / "state.yaml")
    trip = {"out_until": f"{DAY} 16:00"}

    state_file(site, assets={"genset": trip, "spare": trip})
    ran = skerry(*replan, "--json")
    assert (ran.code, json.loads(ran.out)["status"]) == (3, "infeasible")
    assert "is out of service" in ran.err and "The earlier plan stays in force" in ran.err
    assert api.events("skerry.plan.failed", "tripped") and skerry("export").out == before

    state_file(site, assets={"genset": trip})
    killed = subprocess.run([sys.executable, "-c", KILLED, *replan], timeout=240)
    assert killed.returncode == -signal.SIGKILL
    assert list(tmp_path.glob("home/runs/.*/runs.parquet")) and skerry("export").out == before

    ran = skerry(*replan, "--json")
    result = json.loads(ran.out)
    assert (ran.code, result["revision"], result["steps"], result["issued"]) == (0, 1, 14, True)
    assert first["run_id"] in result["state_source"] and skerry("export").out != before
    assert result["changes"][0] in Path(result["report"]).read_text()
    assert api.events("skerry.plan.revised", "tripped")[0]["payload"]["run_id"] == result["run_id"]
    shown = api.post("artifacts/filter", artifacts={"key": {"any_": ["tripped-changes"]}})
    assert result["changes"][0] in shown[0]["data"]

    rerun = skerry("run", site, "--date", DAY)
    assert rerun.code == 0 and "NOT ISSUED" in rerun.out
    assert result["run_id"] in skerry("export").out


def test_an_evening_trip_across_midnight_revises_tomorrows_plan_too(site, skerry):
    tomorrow = DAY + timedelta(days=1)
    planned(site), planned(site, tomorrow)
    assert "1" in orders(site, "genset", tomorrow)[:6]

    trip = state_file(site, assets={"genset": {"out_until": f"{tomorrow} 06:00"}})
    ran = skerry("replan", site, "--at", f"{DAY}T20:00", "--state", trip, "--json")
    result = json.loads(ran.out)
    assert (ran.code, result["day"], result["revision"]) == (0, str(DAY), 1)
    assert result["warnings"][-1].startswith(
        f"The plan for {tomorrow} is revised too: genset is out from 20:00 to {tomorrow} 06:00"
    )
    assert query(site, "SELECT revision, steps FROM latest_runs ORDER BY day") == [(1, 24)] * 2
    assert orders(site, "genset", tomorrow)[:6] == "000000"
    assert "1" in orders(site, "spare", tomorrow)[:6]

"""`skerry replan` against a real Prefect server."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.sites import DAY
from tests.tasks.replan.kit import planned, state_file, two_gensets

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
    return two_gensets(tmp_path, name="tripped", unserved_cost_per_kwh=None)


def test_only_a_revision_that_succeeds_changes_the_orders(api, site, skerry, tmp_path):
    first, before = planned(site), skerry("export").out
    replan = ("replan", site, "--at", f"{DAY}T10:00", "--state", tmp_path / "state.yaml")
    trip = {"out_until": f"{DAY} 16:00"}

    state_file(site, assets={"genset": trip, "spare": trip})
    ran = skerry(*replan, "--json")
    assert (ran.code, json.loads(ran.out)["status"]) == (3, "infeasible")
    assert "is in an outage" in ran.err and "The earlier orders stay in force" in ran.err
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

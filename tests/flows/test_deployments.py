"""prefect.yaml as it ships, by its own instructions, on a real server and process worker."""

import os
import re
import shlex
import shutil
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import pytest

from tests.flows.conftest import until
from tests.release.kit import SECOND
from tests.sites import ANY_DAY, DAY, write_site

SHIPPED = Path(__file__).parents[2] / "prefect.yaml"
CREATE, DEPLOY, WORK, RUN = (
    shlex.split(line) for line in re.findall(r"^#   (prefect .*)", SHIPPED.read_text(), re.M)
)


@pytest.fixture
def prefect(api, spawn):
    """Runs a command to its end. Afterwards the server has no deployment or pool left."""

    def run(*command):
        process = spawn(*command)
        assert process.wait(240) == 0, process.out() + process.err()
        return process.out()

    yield run
    spawn.kill_all()
    for each in api.post("deployments/filter"):
        api.send("DELETE", f"deployments/{each['id']}", None)
    api.send("DELETE", "work_pools/skerry", None)


def started(api, output):
    return api.ended(re.search(r"UUID: (\S+)", output)[1])


def plans(home):
    def read():
        # The hourly run may be publishing.
        with suppress(duckdb.IOException), duckdb.connect(store, read_only=True) as connection:
            return dict(connection.sql("SELECT site, run_id FROM latest_runs").fetchall())

    store = home / "skerry.duckdb"
    assert store.exists()
    return until(read)


def test_its_instructions_leave_a_plan_that_plain_duckdb_finds(api, prefect, spawn, tmp_path):
    shutil.copy(SHIPPED, tmp_path)
    prefect(*CREATE), prefect(*DEPLOY)
    spawn(*WORK, PREFECT_WORKER_QUERY_SECONDS="1")
    run, home = started(api, prefect(*RUN)), tmp_path / "skerry-home"
    assert run["state_type"] == "COMPLETED", run["state"]["message"]
    assert f"Results are kept in {home}" in api.logs(run)
    until((home / "reports" / f"{plans(home)['demo']}.html").exists, 30)

    (daily,) = api.deployments("day-ahead")
    described = daily["parameter_openapi_schema"]["properties"]
    assert all(each["description"] for each in described.values())
    assert "date" in str(described["day"])


@pytest.mark.long
def test_two_sites_are_told_apart_and_a_schedule_fires(api, prefect, spawn, tmp_path):
    text = SHIPPED.read_text()
    north = "\n".join(re.findall(r"^#(  - .*|    \S.*|      - .*)", text, re.M))
    soon = datetime.now(UTC) + timedelta(hours=6)
    # The suite may run at the hour of a schedule.
    north = re.sub(r'cron: "\d+ \S+', f'cron: "0 {soon.hour}', north)
    (tmp_path / "prefect.yaml").write_text(f"{text}{north}\n{north.replace('north', 'south')}\n")
    for name in ("north", "south"):
        write_site(tmp_path, name=name, **ANY_DAY).rename(tmp_path / f"{name}.yaml")
    api.post("work_pools/", name="skerry", type="process")
    prefect(*DEPLOY)
    daily = {each["name"]: each for each in api.deployments("day-ahead")}
    assert {name: each["tags"] for name, each in daily.items()} == {
        "daily": [],
        "north": ["north"],
        "south": ["south"],
    }
    (settlement,) = (each for each in api.deployments("settlement") if each["name"] == "north")
    for each in (daily["south"], settlement):
        api.schedule_soon(each)
    # Where the worker starts makes no difference.
    spawn(*WORK, cwd="/", PREFECT_WORKER_QUERY_SECONDS="1")
    run = api.finished_run(daily["south"])
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
    assert "south" in run["tags"] and "south" in plans(tmp_path / "skerry-home")
    assert api.finished_run(settlement)["state_type"] == "COMPLETED"


@pytest.mark.long
def test_a_deployment_of_an_older_file_keeps_its_results_too(api, prefect, spawn, tmp_path):
    shutil.copy(SECOND.folder / "prefect.yaml", tmp_path)
    api.post("work_pools/", name="skerry", type="process")
    prefect("prefect", "deploy", "--name", "day-ahead/daily")
    write_site(user := tmp_path / "user")
    spawn(*WORK, HOME=str(user), PREFECT_WORKER_QUERY_SECONDS="1")
    run = started(api, prefect(*RUN, "-p", "site=site.yaml", "-p", f'day="{DAY}"'))
    assert run["name"] == f"isle {DAY}" and "isle" in plans(user / "skerry-home")
    assert "The worker deletes this run's working folder" in api.logs(run)


def test_catching_up_closes_a_killed_run_and_plans_what_is_due(api, home, tmp_path):
    from prefect import get_client
    from prefect.states import Running

    from flows.catching_up import catch_up
    from flows.day_ahead import day_ahead

    site = str(write_site(tmp_path, name="behind", planning_time="00:00", **ANY_DAY))
    with get_client(sync_client=True) as client:
        killed = client.create_flow_run(day_ahead, parameters={"site": site}, state=Running())
    (home / "prefect/running").mkdir(parents=True)
    (home / f"prefect/running/{killed.id}.lock").touch()
    (forgotten := home / "prefect/running/old.lock").touch()
    os.utime(forgotten, (0, 0))
    today = datetime.now(ZoneInfo("Atlantic/Canary")).date()
    assert catch_up(site) == {"planned": [str(today), str(today + timedelta(days=1))]}
    assert api.ended(killed.id)["state_type"] == "CRASHED"
    assert catch_up(site) == {"planned": []} and not list(home.glob("prefect/running/*"))


def test_a_project_with_its_own_flows_has_the_way_round_that_the_docs_give(spawn, tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows/__init__.py").touch()
    (tmp_path / "mine.py").write_text("import flows.server")
    # As a plain install is found. The editable one of a clone has a finder that is not fooled.
    shadowed, safe = (
        spawn("python", "-S", *flag, "mine.py", PYTHONPATH=str(SHIPPED.parent))
        for flag in ([], ["-P"])
    )
    assert (shadowed.wait(60), safe.wait(60)) == (1, 0)
    page = (SHIPPED.parent / "docs/install.md").read_text()
    assert "No module named 'flows." in shadowed.err() and "No module named 'flows." in page
    assert "python -P" in page

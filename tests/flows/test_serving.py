"""`skerry serve` as a real process, with its server, its runner and its pages."""

import asyncio
import re
import signal
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from flows.server.local import _vacuum
from tasks.site.load import load_site
from tests.release.kit import SECOND
from tests.sites import ANY_DAY, DAY, write_site

ZONE = ZoneInfo("Atlantic/Canary")


def get(url, **keys):
    return httpx.get(url, timeout=60, trust_env=False, follow_redirects=True, **keys)


@pytest.fixture
def serve(no_server, spawn, api_at, wait_until):
    def start(site, **environment):
        # A command that ran in this process may have set it.
        environment["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "INFO"
        serving = spawn(
            "skerry", "serve", site, "--port", 0, PREFECT_RUNNER_POLL_FREQUENCY="1", **environment
        )
        wait_until(lambda: "its current plan" in serving.err() or serving.poll() is not None)
        serving.ui, serving.pages = (
            re.search(rf"{label}: (http://127\.0\.0\.1:\d+)", serving.err())[1]
            for label in ("Prefect UI", "Pages")
        )
        serving.api = api_at(f"{serving.ui}/api")
        return serving

    return start


def child(serving, name):
    return next(e for e in psutil.Process(serving.pid).children() if name in " ".join(e.cmdline()))


def stop(serving):
    family = psutil.Process(serving.pid).children(recursive=True)
    serving.send_signal(signal.SIGINT)
    assert serving.wait(90) == 0 and len(family) >= 2
    assert not [each for each in family if each.is_running() and each.status() != "zombie"]
    assert serving.err().endswith("Stopped\n")


def test_it_plans_what_is_due_outlives_its_server_and_leaves_no_process_behind(
    serve, tmp_path, wait_until
):
    now = datetime.now(ZONE)
    # Tomorrow is due, and no real schedule falls inside the test.
    keys = {"planning_time": "00:00", "state_folder": "states", "replan_every_h": 24}
    site = write_site(tmp_path, **keys, **ANY_DAY)
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('a folder of the user')")
    serving = serve(site)
    api = serving.api
    assert "<html" in get(serving.ui).text
    (daily,) = api.deployments("day-ahead")
    schedule = daily["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"], daily["tags"]) == (
        "0 0 * * *",
        ZONE.key,
        ["isle"],
    )
    for name, given in SECOND.interface["served"].items():
        assert set(given) <= set(api.deployments(name.partition("/")[0])[0]["parameters"])

    wait_until(lambda: "Reading demand" in serving.err())
    child(serving, "process.py").kill()
    today, tomorrow = now.date(), now.date() + timedelta(days=1)
    wait_until(
        lambda: "There is no plan" not in get(f"{serving.pages}/sites/isle/{tomorrow}").text, 400
    )
    assert f"<title>isle, {today}" in get(f"{serving.pages}/sites/isle/{today}").text
    assert "The Prefect server has stopped. It is being restarted." in serving.err()
    assert "Traceback" not in serving.err()
    assert api.post("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["CRASHED"]}}})

    api.schedule_soon(daily)
    run = api.finished_run(daily)
    assert run["state_type"] == "COMPLETED" and re.fullmatch(r"isle [\d-]{10}", run["name"])
    outcome = next(e for e in api.of_run("artifacts", run) if e["key"] == "isle-outcome")
    links = re.findall(r"\]\((http.*?)\)", outcome["data"])
    assert [get(link).status_code for link in links] == [200] * 3

    (tmp_path / "states").mkdir()
    (tmp_path / "states" / "trip.yaml").write_text(
        f"at: {tomorrow} 10:00\nassets: {{genset: {{out_until: {tomorrow} 12:00}}}}"
    )
    revised = api.events("skerry.plan.revised", "isle")[0]["payload"]
    assert "genset is out from 10:00 to 12:00." in revised["changes"], serving.err()
    assert "revision 1 from 10:00" in get(f"{serving.pages}/sites/isle/{tomorrow}").text

    # A run from the UI, with a relative path, is still going when Ctrl-C comes.
    given = {"day": str(DAY), "site": "site.yaml"}
    missed = api.post(f"deployments/{daily['id']}/create_flow_run", parameters=given)
    wait_until(lambda: api.of_run("flow_runs", missed)[0]["name"] == f"isle {DAY}")
    stop(serving)


def test_a_restart_applies_the_site_files_and_only_its_own_pages_reach_the_api(
    serve, spawn, tmp_path
):
    first = serve(write_site(tmp_path, name="old", replan_every_h=6))
    assert len(first.api.deployments("replan")[0]["schedules"]) == 1
    for url in (f"{first.ui}/api/admin/version", first.pages):
        own = re.match(r"http://[^/]+", url)[0]
        assert get(url, headers={"Origin": own}).status_code == 200
        assert get(url, headers={"Origin": "http://stranger.invalid"}).status_code == 403
        assert get(url, headers={"Host": "stranger.invalid"}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        connect(f"ws{first.ui[4:]}/api/events/in", origin="null", proxy=None)
    family = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    assert psutil.wait_procs(family, timeout=30)[1] == [] or all(
        each.status() == "zombie" for each in family if each.is_running()
    )

    second = serve(write_site(tmp_path, name="new"), PREFECT_SERVER_API_AUTH_STRING="ops:secret")
    assert get(f"{second.ui}/api/admin/version").status_code == 401
    second.api.auth = ("ops", "secret")
    assert {each["name"] for each in second.api.post("deployments/filter")} == {"new"}
    refused = spawn("skerry", "run", "site.yaml")
    assert refused.wait(120) == 4 and "Set PREFECT_API_AUTH_STRING" in refused.err()
    stop(second)


def test_an_interval_that_is_removed_goes_and_another_servers_sites_stay(api, tmp_path):
    from prefect import get_client

    from flows.server.deployments import deployments, remove_stale

    def start(folder, **keys):
        files = [load_site(write_site(tmp_path / folder, name=folder, **keys))]
        ids = [each.apply() for each in deployments(files, tmp_path, lambda _: None)]
        with get_client(sync_client=True) as client:
            assert not list(remove_stale(client, files, tmp_path, ids, is_own_server=False))
        return {each["name"]: len(each["schedules"]) for each in api.deployments("replan")}

    assert start("east", replan_every_h=6) == {"east": 1}
    assert start("west", replan_every_h=1.5, step_minutes=30) == {"east": 1, "west": 2}
    assert start("east") == {"east": 0, "west": 2}
    for each in api.post("deployments/filter"):
        api.send("DELETE", f"deployments/{each['id']}", None)


@pytest.mark.parametrize(
    ("hours", "clocks"), [(6, "05:55 11:55 17:55 23:55"), (7.5, "07:25 14:55 22:25 23:55")]
)
@pytest.mark.parametrize(
    "day", [datetime(2027, 3, 27, tzinfo=ZONE), datetime(2026, 10, 24, tzinfo=ZONE)]
)
def test_revisions_keep_to_the_sites_clock_when_it_changes(tmp_path, hours, clocks, day):
    from prefect.server.schemas.schedules import CronSchedule

    from flows.server.deployments import revision_times

    site = load_site(write_site(tmp_path, replan_every_h=hours, step_minutes=30)).site
    times = sorted(
        time
        for each in revision_times(site)
        for time in asyncio.run(
            CronSchedule(cron=each.cron, timezone=each.timezone).get_dates(
                start=day, end=day + timedelta(days=3)
            )
        )
    )
    assert [f"{each.astimezone(ZONE):%H:%M}" for each in times] == clocks.split() * 3


def test_prefects_own_runs_are_pruned_only_where_the_retention_allows(skerry, tmp_path):
    from prefect.settings.models.server.services import ServerServicesDBVacuumSettings

    def kept_days(home):
        (home / "prefect").mkdir(parents=True, exist_ok=True)
        settings = _vacuum(home / "prefect")
        (home / "prefect/prefect.db").touch()
        with pytest.MonkeyPatch.context() as patch:
            for name, value in settings.items():
                patch.setenv(name, value)
            read = ServerServicesDBVacuumSettings()
        return read.retention_period.days if "flow_runs" in read.enabled_vacuum_types else None

    new, old = tmp_path / "new", tmp_path / "old"
    (old / "prefect").mkdir(parents=True)
    (old / "prefect/prefect.db").touch()
    assert (kept_days(new), kept_days(new), kept_days(old)) == (30, 30, None)
    skerry("prune", "--off", "--home", new)
    skerry("prune", "--include-existing", "--days", 7, "--home", old)
    assert (kept_days(new), kept_days(old)) == (None, 7)

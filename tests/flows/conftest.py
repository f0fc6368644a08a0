import os
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil
import pytest

from flows.server.local import LocalServer

BIN = Path(sys.executable).parent


class Api:
    def __init__(self, url, auth=None):
        self.url, self.auth = url, auth

    def send(self, method, path, body):
        reply = httpx.request(
            method, f"{self.url}/{path}", json=body, timeout=60, trust_env=False, auth=self.auth
        )
        return reply.raise_for_status()

    def post(self, path, **body):
        return self.send("POST", path, body).json()

    def flow_run(self, name):
        alike = self.post("flow_runs/filter", flow_runs={"name": {"like_": name}})
        (found,) = (each for each in alike if each["name"].startswith(name))
        return found

    def of_run(self, what, run):
        return self.post(f"{what}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def events(self, name, site):
        wanted = {"event": {"name": [name]}, "resource": {"id": [f"skerry.site.{site}"]}}
        return until(lambda: self.post("events/filter", filter=wanted)["events"])

    def finished_run(self, deployment):
        def finished():
            runs = self.post("flow_runs/filter", deployments={"id": {"any_": [deployment["id"]]}})
            ended = ("COMPLETED", "FAILED", "CRASHED")
            return [run for run in runs if run["auto_scheduled"] and run["state_type"] in ended]

        return until(finished)[0]

    def deployments(self, flow):
        return self.post("deployments/filter", flows={"name": {"any_": [flow]}})

    def schedule_soon(self, deployment):
        """A real schedule, brought forward so that the test need not wait for the afternoon."""
        path = f"deployments/{deployment['id']}"
        for _ in range(10):
            due = datetime.now(UTC) + timedelta(seconds=8)
            soon = [{"schedule": {"interval": 86400, "anchor_date": due.isoformat()}}]
            self.send("POST", f"{path}/schedules", soon)
            # The quick scheduler sees only deployments that just changed, and can miss one.
            self.send("PATCH", path, {"version": str(due)})
            while datetime.now(UTC) < due + timedelta(seconds=2):
                if self.post(
                    "flow_runs/filter",
                    deployments={"id": {"any_": [deployment["id"]]}},
                    flow_runs={
                        "expected_start_time": {
                            "after_": (due - timedelta(seconds=1)).isoformat(),
                            "before_": (due + timedelta(seconds=1)).isoformat(),
                        }
                    },
                ):
                    return
                time.sleep(0.3)
        pytest.fail("the scheduler never made the run")

    def graph(self, run):
        """Each task's state, and the tasks before it, once the last one is recorded."""

        def recorded():
            nodes = dict(self.send("GET", f"flow_runs/{run['id']}/graph-v2", None).json()["nodes"])
            found = {
                each["label"]: (
                    each["state_type"],
                    {nodes[p["id"]]["label"] for p in each["parents"]},
                )
                for each in nodes.values()
            }
            ended = all(state in ("COMPLETED", "FAILED") for state, _ in found.values())
            return found if ended and "Write the report" in found else None

        return until(recorded)

    def logs(self, run):
        found = self.post("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return "\n".join(each["message"] for each in found)

    def ended(self, run_id):
        def final():
            run = self.send("GET", f"flow_runs/{run_id}", None).json()
            return run if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

        return until(final)


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.3)
    return found


@pytest.fixture(scope="session")
def wait_until():
    return until


@pytest.fixture(scope="session")
def api_at():
    return Api


@pytest.fixture(scope="package")
def _server(tmp_path_factory):
    """An idle server takes a twentieth of a core, so it ends with these tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS", "1")
        server = LocalServer(tmp_path_factory.mktemp("prefect"))
    try:
        server.wait_until_ready()
        yield server
    finally:
        server.stop()


@pytest.fixture
def api(_server, monkeypatch):
    """A real Prefect server, joined as a user would join one: by PREFECT_API_URL."""
    monkeypatch.setenv("PREFECT_API_URL", _server.url)
    monkeypatch.setenv("PREFECT_HOME", str(_server.folder))
    from prefect.context import refresh_global_settings_context

    # `temporary_settings` would miss the thread that forwards a process pool's events. Finding no
    # address, that thread would start a server of its own, on the user's own Prefect database.
    refresh_global_settings_context()
    return Api(_server.url)


@pytest.fixture
def no_server(monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", "")  # Unset, it would leave the choice to a profile.


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def spawn(tmp_path):
    """Starts an installed command in the test's folder, and kills what is left afterwards."""
    started = []

    def start(command, *arguments, cwd=tmp_path, **environment):
        number = len(started)
        with (
            (tmp_path / f"{number}.out").open("w") as out,
            (tmp_path / f"{number}.err").open("w") as err,
        ):
            process = subprocess.Popen(
                [BIN / command, *map(str, arguments)],
                cwd=cwd,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )
        process.out = (tmp_path / f"{number}.out").read_text
        process.err = (tmp_path / f"{number}.err").read_text
        started.append(process)
        return process

    def kill_all():
        for process in started:
            if process.poll() is None:
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
                process.wait()

    start.kill_all = kill_all
    yield start
    kill_all()


@pytest.fixture
def jobs_in_threads(monkeypatch):
    """For a test of a study that is not about its workers: each takes 6 s to load the libraries."""
    from prefect.task_runners import ThreadPoolTaskRunner

    monkeypatch.setattr("flows.runtime.workers._task_runner", lambda *_: ThreadPoolTaskRunner(1))

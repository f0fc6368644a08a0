"""Kills the servers and workers of both deployments, for `python -m benchmarks.faults`.

The script does only what the systemd unit in docs/deployment.md does: it starts a service again
when that has exited. For a worker it also starts `catch-up`, so as not to wait for the hour.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import timedelta
from itertools import count
from pathlib import Path

import duckdb
import httpx
import psutil

from tasks.site.day import local_date
from tasks.site.load import load_site
from tests.sites import ANY_DAY, write_site

BIN = Path(sys.executable).parent
SERVE_FAULTS = ("its server", "its runner", "a run", "itself", "everything") * 4
WORKER_FAULTS = ("the worker", "the server", "everything") * 4
PLANS = """SELECT site, day, run_id, expected_cost, (SELECT count(DISTINCT time) = steps
    FROM dispatch WHERE run_id = runs.run_id) FROM runs WHERE status IN ('optimal', 'feasible')"""


class Service:
    def __init__(self, folder, *command, **environment):
        self.folder, self.command, self.process = folder, command, None
        self.environment = os.environ | {"NO_PROXY": "127.0.0.1", **environment}
        self.environment.pop("SKERRY_HOME", None)
        self.seen = set()

    def keep_up(self):
        if self.process is None or self.process.poll() is not None:
            # systemd kills what is left of a service before it starts it again.
            self.kill()
            with (self.folder / "log").open("a") as log:
                self.process = subprocess.Popen(
                    [BIN / self.command[0], *map(str, self.command[1:])],
                    cwd=self.folder,
                    env=self.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
        with suppress(psutil.NoSuchProcess):
            self.seen |= {main := psutil.Process(self.process.pid), *main.children(recursive=True)}

    def kill(self, having=""):
        """Whether any process had that in its command line."""
        found = False
        for each in self.seen:
            with suppress(psutil.NoSuchProcess):
                if each.is_running() and having in " ".join(each.cmdline()):
                    each.kill()
                    found = True
        return found


def until(condition, services, what, seconds=400):
    deadline = time.monotonic() + seconds
    while True:
        for each in services:
            each.keep_up()
        if found := condition():
            return found
        if time.monotonic() > deadline:
            raise AssertionError(f"{what}\n{(services[0].folder / 'log').read_text()[-6000:]}")
        time.sleep(0.3)


def plans(home):
    """As plain DuckDB sees them. None while the store is being written."""
    with suppress(duckdb.Error), duckdb.connect(home / "skerry.duckdb", read_only=True) as store:
        found = set(store.sql(PLANS).fetchall())
        assert all(is_whole for *_, is_whole in found), "a half run is visible"
        return found
    return None


def days(found):
    return {row[:2] for row in found or ()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def running(home):
    return set(home.glob("prefect/running/*"))


def of_serve(folder, rng):
    """Each fault falls on a run of six sites, whose today and tomorrow are all due."""
    left = list(SERVE_FAULTS)
    for number in count():
        if not left:
            return
        place = folder / str(number)
        keys = {"planning_time": "00:00", **ANY_DAY}
        sites = [write_site(place / str(n), name=f"site_{n}", **keys) for n in range(6)]
        ports = ("--port", free_port(), "--pages-port", free_port())
        serve = Service(place, "skerry", "serve", *sites, *ports, PREFECT_API_URL="")
        try:
            yield from _serve_round(serve, place / "skerry-home", 2 * len(sites), left, rng)
            status = [BIN / "skerry", "status", "--json", *sites]
            said = subprocess.run(status, cwd=place, capture_output=True, text=True)
            assert not json.loads(said.stdout)["unpublished"] and said.returncode < 2, said.stdout
        finally:
            serve.kill()


def _serve_round(serve, home, wanted, left, rng):
    before = set()

    def more_than(count):
        return lambda: (found := plans(home)) and len(days(found)) > count and found

    while left and len(days(before)) < wanted - 2:
        old = running(home)
        until(lambda old=old: running(home) - old, [serve], "no run began")
        time.sleep(rng.uniform(0, 8))
        serve.keep_up()
        fault = left[0]
        having = {
            "its server": "server/process.py",
            "its runner": "flows.server.runner",
            "a run": "prefect.engine",
            "itself": "skerry serve",
            "everything": "",
        }
        if not serve.kill(having[fault]):
            continue
        left.pop(0)
        # One more than can have been on its way, so that a run is known to have begun since.
        count = len({each.name.rsplit("_", 2)[0] for each in home.glob("runs/[!.]*")})
        after = until(
            more_than(min(count, wanted - 1)), [serve], f"no plan after {fault} was killed"
        )
        assert before <= after, "an earlier plan changed"
        before = after
        yield f"skerry serve: {fault} killed", "planning went on"
    assert before <= until(more_than(wanted - 1), [serve], "a day was never planned")


def of_worker(folder, rng):
    """prefect.yaml as it ships. Each fault falls on the day-ahead run of a new site."""
    url, home = f"http://127.0.0.1:{(port := free_port())}/api", folder / "skerry-home"
    settings = {"PREFECT_API_URL": url, "PREFECT_HOME": str(folder / "prefect")}
    server = Service(folder, "prefect", "server", "start", "--port", port, **settings)
    worker = Service(folder, "prefect", "worker", "start", "--pool", "skerry", **settings)
    both, before = [server, worker], set()

    def ask(path, **body):
        with suppress(httpx.HTTPError):
            reply = httpx.request(
                "POST" if body else "GET", f"{url}/{path}", json=body or None, trust_env=False
            )
            return reply.raise_for_status().json()
        return None

    def start(name, **parameters):
        deployment = until(lambda: ask(f"deployments/name/{name}"), both, "no server")["id"]
        path = f"deployments/{deployment}/create_flow_run"
        return until(lambda: ask(path, parameters=parameters), both, "no server")["id"]

    def has_ended(run):
        return (ask(f"flow_runs/{run}") or {}).get("state_type") in (
            "COMPLETED",
            "FAILED",
            "CRASHED",
        )

    try:
        until(lambda: ask("health"), [server], "no server")
        shutil.copy(Path(__file__).parents[1] / "prefect.yaml", folder)
        for command in ("work-pool create skerry --type process", "deploy --all"):
            subprocess.run(
                [BIN / "prefect", *command.split()],
                cwd=folder,
                env=server.environment,
                check=True,
                capture_output=True,
            )
        for number, fault in enumerate(WORKER_FAULTS):
            name = f"site_{number}"
            site = write_site(folder / name, name=name, planning_time="00:00", **ANY_DAY)
            today = local_date(load_site(site).site)
            run = start("day-ahead/daily", site=str(site))
            # This also shows that the last fault did not keep the deployment's only slot.
            mark = home / f"prefect/running/{run}.lock"
            until(mark.exists, both, "the run never began")
            time.sleep(rng.uniform(0, 6))
            for each in {"the worker": [worker], "the server": [server], "everything": both}[fault]:
                each.keep_up()
                each.kill()
            catching_up = start("catch-up/hourly", site=str(site))
            until(
                lambda run=catching_up: has_ended(run),
                both,
                f"no catch-up after {fault} was killed",
            )
            after = until(lambda: plans(home), both, "no store")
            assert {(name, today), (name, today + timedelta(days=1))} <= days(after), (
                "a plan is lost"
            )
            assert before <= after and has_ended(run), "a plan changed, or a run still seems alive"
            before = after
            yield f"a team's Prefect: {fault} killed", "both days planned"
    finally:
        worker.kill(), server.kill()

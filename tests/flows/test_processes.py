"""The installed commands as real processes: on their own, and on Dask."""

import json
import re
import socket
from datetime import date
from pathlib import Path

import psutil
import pytest
from distributed import Client, get_task_stream

from tests.sites import meter, write_site
from tests.tasks.size import plant


@pytest.mark.long
def test_the_demo_runs_quietly_twice_at_once_and_alike_in_any_host_zone(
    no_server, spawn, skerry, tmp_path
):
    arguments = (
        "run",
        "--json",
        "--date",
        "2026-07-10",
        "--set",
        "scenarios={draws: 200, keep: 2}",
    )
    arguments += ("--set", "solve.time_limit_s=200")  # A busy machine must reach the same plan.
    runs = [spawn("skerry", *arguments, TZ=zone) for zone in ("UTC", "Australia/Sydney")]
    assert [run.wait(240) for run in runs] == [0, 0]
    for run in runs:
        assert len(run.err().splitlines()) == 9 and not re.search(
            "Traceback|WARNING|Warning|ERROR", run.err()
        )
    here, there = (json.loads(run.out()) for run in runs)
    assert (here["status"], here["mode"], here["objective"]) == (
        "optimal",
        "two_stage",
        there["objective"],
    )
    counts = "SELECT count(DISTINCT run_id), count(DISTINCT (time, asset, scenario, power_kw)) * 2 = count(*) FROM dispatch"
    assert skerry("sql", counts, "--csv", "--home", tmp_path / "skerry-home").out.endswith(
        "\n2,true\n"
    )


def test_a_backtest_resumes_and_gives_the_same_on_dask_with_a_worker_lost(
    api, spawn, skerry, tmp_path, wait_until
):
    table = meter()
    table.loc["2026-10-24 06:00":"2026-10-24 16:00", "demand_kw"] = None
    site = write_site(tmp_path / "site", table)

    def backtest(last, home, *more):
        days = "--from", first, "--to", last
        return "backtest", site, *days, "--home", tmp_path / home, "--json", *more

    first, end = date(2026, 10, 23), date(2026, 10, 25)
    assert skerry(*backtest(first, "local", "--workers", 1)).code == 0
    resumed = skerry(*backtest(end, "local", "--workers", 1))
    local = json.loads(resumed.out)
    assert "Resuming after 3 of 9 days" in resumed.err and "9/9 isle, " in resumed.err
    assert (local["days"], local["days_compared"], local["problems"][0]["status"]) == (
        3,
        2,
        "no_data",
    )
    costs = {name: each["cost"] for name, each in local["policies"].items()}
    assert costs["perfect_foresight"] < min(costs["stochastic"], costs["point_forecast"])
    assert "2026-10-24" in Path(local["report"]).read_text()
    counts = "SELECT count(*), (SELECT count(*) FROM runs) FROM backtest_days"
    assert skerry("sql", counts, "--csv", "--home", tmp_path / "local").out.endswith("\n12,0\n")

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "workers"
    elsewhere.mkdir()
    spawn(
        "dask",
        "scheduler",
        "--host=127.0.0.1",
        f"--port={port}",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
    )
    options = (
        "--no-nanny",
        "--nthreads=1",
        "--no-dashboard",
        "--host=127.0.0.1",
        "--dashboard-address=127.0.0.1:0",
    )
    workers = [spawn("dask", "worker", address, *options, cwd=elsewhere) for _ in range(2)]
    wait_until(lambda: all("Registered to" in worker.err() for worker in workers))
    remote = spawn("skerry", *backtest(end, "remote", "--dask", address))
    wait_until(lambda: "/9 isle" in remote.err() or remote.poll() is not None)
    # The flow has read its data by now, and the workers never need it.
    (tmp_path / "site" / "meter.csv").unlink()
    # A worker that has played a day has a solver process.
    next(worker for worker in workers if psutil.Process(worker.pid).children()).kill()
    assert remote.wait(240) == 0, remote.err()
    assert json.loads(remote.out())["policies"] == local["policies"]
    assert list(elsewhere.iterdir()) == []

    with Client(address, set_as_default=False) as client, get_task_stream(client) as stream:
        paper = plant.write(tmp_path / "paper")
        sized = skerry("size", paper, "--dask", address, "--home", tmp_path / "sized", "--json")
    assert json.loads(sized.out)["best"]["sizes"] == {"solar": 10}, sized.err
    assert len(stream.data) >= 3

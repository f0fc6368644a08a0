"""`skerry simulate` against a real Prefect server."""

import json
import socket
from pathlib import Path

import pytest

from solver.engine import replay
from solver.engine.machines import columns_of
from tasks.figures import JSON_KEYS
from tests.sites import DAY, meter, write_site
from tests.tasks.simulate.kit import plain_site

PERIODS = ("--from", DAY, "--to", "2026-10-21", "--from", "2026-10-25", "--to", "2026-10-25")


@pytest.mark.long
def test_it_resumes_by_policy_and_gives_the_same_on_dask(api, spawn, skerry, tmp_path, wait_until):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    spawn("dask", "scheduler", f"--port={port}", *local)
    worker = spawn("dask", "worker", address, "--no-nanny", "--nthreads=1", *local)

    site = plain_site(tmp_path / "site", meter(first="2026-10-10"), replan_every_h=12)
    home, some = tmp_path / "home", ("--policy", "day_ahead", "--policy", "load_following")
    command = ("simulate", site, *PERIODS, "--home", home)
    first = skerry(*command, "--workers", 2, *some)
    assert first.code == 0, first.err
    assert "Saving against load_following" in first.out and "3 of 3 days simulated" in first.out

    wait_until(lambda: "Registered to" in worker.err())
    resumed = skerry(*command, "--dask", address, "--json")
    assert "Resuming after 6 of 24" in resumed.err and "day_ahead, from" not in resumed.err
    result = json.loads(resumed.out)
    remote = skerry(*command[:-1], tmp_path / "other", *some, "--dask", address, "--json")
    for policy in some[1::2]:
        there, here = json.loads(remote.out)["policies"][policy], result["policies"][policy]
        assert [there[key] for key in JSON_KEYS.values()] == [
            here[key] for key in JSON_KEYS.values()
        ]
    assert len(result["policies"]) == 8 and "Cumulative cost" in Path(result["report"]).read_text()

    name = result["sites"][0]["simulation_id"]
    query = f"""SELECT round(sum(power_kw) FILTER (asset = 'genset'), 3), count(DISTINCT time),
        (SELECT count(*) FROM simulation_days), (SELECT count(*) FROM runs)
        FROM simulation_steps WHERE simulation_id = '{name}' AND policy = 'replan'"""
    stored = skerry("sql", query, "--csv", "--home", home).out.splitlines()[1].split(",")
    diesel = pytest.approx(result["policies"]["replan"]["diesel_kwh"], abs=1e-3)
    assert list(map(float, stored)) == [diesel, 73, 30, 0]


def test_a_refused_trace_exits_with_3_and_stores_nothing(api, skerry, tmp_path, monkeypatch):
    def overloading(case, loads, entries, honest=replay.verified_outcome):
        entries["power_kw"][0, 3, columns_of(case.plant)["genset"]] += 500
        return honest(case, loads, entries)

    # A rule is run in the command's own process.
    monkeypatch.setattr(replay, "verified_outcome", overloading)
    options = ("--policy", "load_following", "--workers", 1, "--home", tmp_path, "--json")
    ran = skerry("simulate", plain_site(tmp_path), *PERIODS[:4], *options)
    assert ran.code == 3 and "stopped at isle, load_following" in json.loads(ran.out)["message"]
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--policy", "best"), "No policy is called best"),
        (("--policy", "cycle_charging"), "isle has no cycle_charging"),
        (("--from", DAY), "one --to for each --from"),
        (("--from", DAY, "--to", DAY), "periods that do not overlap"),
    ],
)
def test_bad_input_is_refused(api, skerry, tmp_path, options, said):
    ran = skerry("simulate", write_site(tmp_path), *PERIODS, *options, "--home", tmp_path)
    assert ran.code == 2 and said in ran.err

"""The commands that need no Prefect server."""

import csv
import json
import subprocess
import sys

import pytest

from tests.kit import only_first
from tests.sites import write_site


def reference_rows():
    cases = ("03-04", "05-03", "07-03", "08-20", "11-17")
    kinds = [("per_scenario", "physical", "false"), ("per_scenario", "physical", "true")]
    kinds += [("per_scenario", "published", "true"), ("two_stage", "physical", "true")]
    return only_first(4, [(case, *kind) for case in cases for kind in kinds])


@pytest.mark.parametrize("row", reference_rows(), ids="-".join)
def test_the_reference_bounds_hold(shared, skerry, row):
    """At a 1 % gap, for speed. `python -m benchmarks.reference` does it at 0.1 %."""
    with (shared / "reference/expected.csv").open() as file:
        ((low, best),) = [
            map(float, each[4:]) for each in csv.reader(file) if tuple(each[:4]) == row
        ]
    keys = ("solve.mode", "solve.rules", "demand_response.enabled", "solve.gap")
    settings = [f"--set={key}={value}" for key, value in zip(keys, [*row[1:], 0.01], strict=True)]
    # The gap ends the search, never the clock, so a busy machine gets the same status.
    settings.append("--set=solve.time_limit_s=3600")
    table = shared / f"reference/cases/{row[0]}.csv"
    ran = skerry(
        "solve", shared / "reference/benchmark.yaml", "--scenarios", table, "--json", *settings
    )
    result = json.loads(ran.out)
    assert (ran.code, result["status"], result["steps"]) == (0, "optimal", 48)
    assert low - 0.05 <= result["objective"] and result["bound"] <= best + 0.05


@pytest.fixture
def solve(tmp_path, skerry):
    """One step of 100 kW with 40 kW of wind. The battery's 50 kW are worth as much as diesel."""
    table = "scenario,probability,time,demand_kw,park_kw,mill_kw\nonly,1,2026-10-20T00:00,{},40,0\n"

    def run(*arguments, demand=100):
        (tmp_path / "table.csv").write_text(table.format(demand))
        return skerry(
            "solve", write_site(tmp_path), "--scenarios", tmp_path / "table.csv", *arguments
        )

    return run


def test_solve_prints_a_summary_or_one_object(solve):
    fixed = ("--set", "battery=[]", "--set", "demand_response.energy=[]")
    result = json.loads(solve("--json", *fixed).out)
    assert {
        key: result[key] for key in ("status", "expected_cost", "diesel_kwh", "fuel_l", "steps")
    } == {
        "status": "optimal",
        "expected_cost": pytest.approx(8 + 0.3 * 60),
        "diesel_kwh": pytest.approx(60),
        "fuel_l": pytest.approx(15),
        "steps": 1,
    }
    lines = [line.split() for line in solve(*fixed).out.splitlines()]
    assert ["genset", "RUN", "00:00", "01:00", "60", "60"] in lines


def test_solve_starts_from_a_measured_state(solve, tmp_path):
    (tmp_path / "state.yaml").write_text("assets: {battery: {fraction: 0}}")
    result = json.loads(solve("--json", "--state", tmp_path / "state.yaml").out)
    assert result["state_source"].startswith("the measured state")
    assert result["diesel_kwh"] == pytest.approx(60)


@pytest.mark.parametrize(
    ("override", "code", "status", "cause"),
    [
        ("unserved_cost_per_kwh=null", 3, "infeasible", "1,760.0 kW missing"),
        ("solve.time_limit_s=0.001", 3, "timed_out", "raise the limit"),
        ("solve.gapp=1", 2, "failed", "nearest valid key is gap"),
        ("solve.lookahead_h=1", 2, "failed", "no longer than solve.lookahead_h"),
    ],
)
def test_failures_give_their_exit_code_and_cause(solve, override, code, status, cause):
    ran = solve("--json", "--set", override, demand=2000)
    assert (ran.code, json.loads(ran.out)["status"]) == (code, status)
    assert cause in ran.err and "Traceback" not in ran.err


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["run", "absent.yaml"], 2),
        (["run", "--date", "20/10/2026"], 2),
        (["init", "absent"], 2),
        (["inspect", "absent.csv"], 2),
        (["sql", "SELECT 1"], 4),
        (["report"], 4),
        (["rebuild"], 4),
    ],
)
def test_nothing_to_work_on(skerry, tmp_path, monkeypatch, arguments, code):
    monkeypatch.chdir(tmp_path)
    ran = skerry(*arguments)
    assert (ran.code, ran.out, list(tmp_path.iterdir())) == (code, "", [])
    assert "Error: " in ran.err


def test_init_lists_and_writes_examples_that_inspect_can_read(skerry, tmp_path):
    assert {"paper", "st-thomas", "minimal", "el-hierro"} <= set(skerry("init").out.split())
    assert skerry("init", "minimal", tmp_path).code == 0
    header = skerry("inspect", tmp_path / "synthetic_meter.csv", "--csv").out.splitlines()[0]
    assert set(header.split(",")) == {"time", "demand_kw", "ghi_w_m2", "temp_c"}


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"prefect", "pandas", "numpy", "duckdb", "pydantic"}),
        (["sql", "SELECT 1"], {"prefect", "pandas", "tasks.site.model"}),
        (["solve", "site.yaml", "--scenarios", "meter.csv"], {"prefect", "pandas", "duckdb"}),
        (["inspect", "meter.csv"], {"prefect", "duckdb"}),
        (
            ["check", "site.yaml", "--date", "2026-10-20"],
            {"prefect", "ortools"},
        ),
    ],
)
def test_light_commands_load_no_heavy_library(tmp_path, arguments, unwanted):
    write_site(tmp_path)
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import flows.cli as c; c.main()"
    ran = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    loaded = set(ran.stdout.splitlines()[-1].split())
    assert "flows.cli" in loaded and not loaded & unwanted


def test_solve_takes_a_quota_from_the_state_and_writes_its_model(tmp_path, skerry):
    site, table, state = (tmp_path / name for name in ("site.yaml", "day.csv", "state.yaml"))
    site.write_text(
        "{name: quay, timezone: UTC, step_minutes: 60, diesel: [{name: g, max_kw: 99, cost_per_kwh: 1}],"
        " demand_response: {energy: [{name: ev, energy_kwh: 240, max_kw: 50, shortfall_cost_per_kwh: 2}]}}"
    )
    rows = [f"0,1,2026-06-01T{hour}:00Z,0" for hour in (22, 23)]
    table.write_text("\n".join(["scenario,probability,time,demand_kw", *rows]))
    state.write_text("assets: {ev: {delivered_kwh: 210}}")
    command = ("solve", site, "--scenarios", table, "--state", state, "--json", "--write-model")
    assert json.loads(skerry(*command, tmp_path / "day.lp").out)["expected_cost"] == 30
    assert "s0.ev.daily_energy.t0" in (tmp_path / "day.lp").read_text()
    refused = skerry(*command, tmp_path / "day.txt")
    assert (refused.code, ".lp or .mps" in refused.err) == (2, True)

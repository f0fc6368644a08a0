"""Whole runs against a real Prefect server."""

import json
import re
import time
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

from flows import plan_tasks
from tasks.site.load import write_example
from tasks.store.keep import keep
from tests.loopback import Loopback
from tests.sites import DAY, METER, begin, meter, record_of, write_open_meteo_site, write_site


@pytest.fixture
def sql(skerry, home):
    return lambda query: [
        line.split(",") for line in skerry("sql", query, "--csv").out.splitlines()[1:]
    ]


def test_a_run_is_stored_reported_and_shown_in_the_ui(api, skerry, sql, home, tmp_path, wait_until):
    site = write_site(tmp_path, name="shown")
    ran = skerry("run", site, "--date", DAY, "--json", "--replay", 4)
    result = json.loads(ran.out)
    assert (ran.code, result["status"], result["steps"], result["published"]) == (
        0,
        "optimal",
        24,
        True,
    )
    assert sql("SELECT run_id, len(input_checksums) FROM latest_runs") == [[result["run_id"], "1"]]
    assert sql("SELECT low FROM appraisals WHERE measure = 'count'") == [["4.0"]]

    page = Path(result["report"]).read_text()
    Path(result["report"]).unlink()
    assert Path(skerry("report", site).out.strip()).read_text() == page

    folder = home / "runs" / result["run_id"]
    assert len(pd.read_parquet(folder / "draws.parquet")) == 10 * 24
    alone = json.loads(
        skerry("solve", site, "--scenarios", folder / "medoids.parquet", "--json").out
    )
    assert alone["objective"] == pytest.approx(result["objective"])

    run = api.flow_run(f"shown {DAY}")
    assert run["name"] == f"shown {DAY}"
    artifacts = {each["key"]: each["data"] for each in api.of_run("artifacts", run)}
    assert set(artifacts) == {
        f"shown-{topic}" for topic in ("orders", "costs", "checks", "outcome", "chart")
    }
    assert f"{result['expected_cost']:,.2f}" in artifacts["shown-costs"]
    wait_until(
        lambda: "Write the report" in {each["name"] for each in api.of_run("task_runs", run)}
    )
    assert api.events("skerry.plan.issued", "shown")[0]["payload"]["run_id"] == result["run_id"]


def test_an_infeasible_day_is_stored_says_why_and_raises_an_event(api, skerry, sql, home, tmp_path):
    site = write_site(tmp_path, meter() * [9, 1], name="dark", unserved_cost_per_kwh=None)
    ran = skerry("run", site, "--date", DAY, "--json")
    assert (ran.code, json.loads(ran.out)["status"]) == (3, "infeasible")
    assert "kW missing" in ran.err and "Traceback" not in ran.err
    assert sql("SELECT status, (SELECT count(*) FROM latest_runs) FROM runs") == [
        ["infeasible", "0"]
    ]
    run = api.flow_run(f"dark {DAY}")
    assert run["name"].startswith(f"dark {DAY}: No plan (infeasible). ")
    assert run["state_type"] == "FAILED" and "kW missing" in run["state"]["message"]
    assert "kW missing" in api.events("skerry.plan.failed", "dark")[0]["payload"]["message"]
    assert "kW missing" in api.logs(run) and "Traceback" not in api.logs(run)
    assert [name for name, (state, _) in api.graph(run).items() if state == "FAILED"] == ["Solve"]


@pytest.mark.parametrize(
    ("spoil", "task", "cause"),
    [
        (
            lambda kw: -kw,
            "Validate demand",
            r"meter.csv, column 'demand_kw'.*below zero.*scale: -1",
        ),
        (lambda kw: kw.astype(str).mask(kw > 99, "ERR"), "Ingest demand", "meter.csv, line .*ERR"),
    ],
)
def test_a_bad_meter_file_fails_where_it_is_found(api, skerry, home, tmp_path, spoil, task, cause):
    table, name = meter(), f"bad-{task[0].lower()}"
    site = write_site(tmp_path, table.assign(demand_kw=spoil(table["demand_kw"])), name=name)
    ran = skerry("run", site, "--date", DAY)
    assert ran.code == 2 and re.search(cause, ran.err)
    run = api.flow_run(f"{name} ")
    assert [name for name, (state, _) in api.graph(run).items() if state == "FAILED"] == [task]
    assert re.search(cause, api.logs(run))
    assert max(api.logs(run).splitlines(), key=len)[1000:] == "" and len(api.logs(run)) < 8000
    (docs,) = home.glob("data-docs/*/index.html")
    assert "Data checks: FAILED for demand" in docs.read_text("utf-8")


def test_a_plan_that_fails_verification_is_not_published(
    api, skerry, sql, home, tmp_path, monkeypatch
):

    def tampered(*given, optimise=plan_tasks.optimise):
        outcome = optimise(*given)
        outcome.plan.values["battery"]["level_kwh"][1, 5] -= 2
        return outcome

    monkeypatch.setattr(plan_tasks, "optimise", tampered)
    ran = skerry("run", write_site(tmp_path, name="tampered"), "--date", DAY)
    assert (ran.code, ran.out) == (3, "")
    graph = api.graph(api.flow_run("tampered "))
    assert graph["Verify the plan"][0] == "FAILED" and graph["Store the run"][1] == {
        "Verify the plan"
    }
    assert "store_level: battery, scenario 1, 2026-10-20T05:00+01:00, by 2 kWh" in ran.err
    assert sql("SELECT status, (SELECT count(*) FROM dispatch) FROM runs") == [["rejected", "0"]]


def test_a_task_that_times_out_is_stored_and_raises_an_event(
    api, skerry, sql, home, tmp_path, monkeypatch
):
    hasty = plan_tasks.make_scenarios.with_options(timeout_seconds=0.1)
    monkeypatch.setattr(plan_tasks, "make_scenarios", hasty)
    monkeypatch.setattr(plan_tasks, "sample", lambda *_: [time.sleep(0.05) for _ in range(200)])
    ran = skerry("run", write_site(tmp_path, name="slow"), "--date", DAY, "--json")
    result = json.loads(ran.out)
    assert (ran.code, result["status"]) == (1, "failed") and "ran out of time" in ran.err
    assert sql("SELECT run_id, status FROM runs") == [[result["run_id"], "failed"]]
    assert api.events("skerry.plan.failed", "slow")[0]["payload"]["message"] == result["message"]


def test_failed_checks_stop_the_run_and_are_stored(api, skerry, sql, home, tmp_path):
    table = meter()
    table.loc["2026-10-20 09:00", "demand_kw"] = -50
    site = write_site(tmp_path, table, demand=METER | {"column": "demand_kw", "use": "observed"})
    ran = skerry("run", site, "--date", DAY)
    assert ran.code == 2 and re.search("demand_kw is -50.* at 2026-10-20 10:00", ran.err)
    assert sql("SELECT name, series FROM checks WHERE outcome = 'failed'") == [
        ["range", "demand_kw"]
    ]


def test_compare_prints_the_tables_and_issues_nothing(api, skerry, sql, home, tmp_path):
    ran = skerry("compare", write_site(tmp_path), "--date", DAY)
    (one,), (two,) = sql("SELECT expected_cost FROM runs ORDER BY demand_response DESC")
    assert ran.code == 0 and all(f"Table {number}." in ran.out for number in (8, 9, 10))
    saved = [
        float(each) for each in re.findall(r"([\d.]+)%", re.search("Expected cost.*", ran.out)[0])
    ]
    assert saved[0] <= round(100 * (1 - float(one) / float(two)), 1) <= saved[-1]
    assert "The paper" not in ran.out and re.search(r"ev +\d+% +100%", ran.out)
    assert sql("SELECT count(*) FROM latest_runs") == [["0"]]


def test_tomorrow_from_open_meteo_is_credited_and_keeps_its_key(
    api, skerry, home, tmp_path, monkeypatch
):
    monkeypatch.setenv("OPEN_METEO_API_KEY", key := "not-a-real-key-0123")
    with Loopback() as server:
        ran = skerry("run", write_open_meteo_site(tmp_path, server, ensemble="some_ensemble"))
    assert ran.code == 0 and "Degraded" not in ran.err and server.asked(key)
    (page,) = home.glob("reports/*.html")
    exports = [skerry("export", "cay", "--format", form).out for form in ("csv", "json")]
    shown = [ran.out, page.read_text(), *exports]
    assert all("Weather data by Open-Meteo.com" in text for text in shown)
    assert '<a href="https://open-meteo.com/"' in shown[1]
    run = api.flow_run(f"cay {json.loads(exports[1])['day']}")
    shown += [ran.err, str(api.post("logs/filter")), str(api.of_run("artifacts", run))]
    shown += [pd.read_parquet(path).to_csv() for path in home.rglob("*.parquet")]
    assert key not in "".join(shown)


def test_tomorrow_from_nws_and_ree_healthy_and_then_failing(api, skerry, sql, home, tmp_path):
    site, _ = write_example("st-thomas", tmp_path)
    with Loopback() as server:
        ree = {
            "service": "ree",
            "island": "La Palma",
            "use": "history",
            "align": "wall_clock",
            "scale": 0.015,
        }
        changes = {"demand": ree | server.settings, "forecast.history_days": 10, "step_minutes": 60}
        changes |= {"scenarios": {"draws": 30, "keep": 3}, "solve.gap": 0.02}
        changes |= {
            f"{source}.{k}": v
            for source in ("weather", "weather.history")
            for k, v in server.settings.items()
        }

        def run(*more):
            ran = skerry(
                "run",
                site,
                "--json",
                *(f"--set={k}={json.dumps(v)}" for k, v in changes.items()),
                *more,
            )
            return ran, json.loads(ran.out)

        # REE's readings stop at the planning time, so its newest day is still open and is asked
        # for again. Late in the evening, every day would otherwise come from the cache.
        now = pd.Timestamp.now("America/St_Thomas")
        server.ree_lag = max(now - now.replace(hour=15, minute=0), timedelta(0))
        ran, healthy = run()
        tomorrow = now.date() + timedelta(days=1)
        assert (ran.code, healthy["degraded"], healthy["day"]) == (0, False, str(tomorrow))
        methods = "SELECT DISTINCT method FROM forecasts JOIN latest_runs USING (run_id) WHERE series = 'wind_m_s'"
        assert sql(methods) == [["forecast"]]

        server.forecast_age = timedelta(days=4)
        server.fail("demandaGeneracion", 503, forever=True)
        ran, degraded = run("--set=weather.max_age_h=0.5", "--set=name=stale")
        assert (ran.code, degraded["degraded"]) == (0, True)
        assert "stale" in degraded["degraded_cause"] and "503" in degraded["degraded_cause"]
        assert sql(f"{methods} AND site = 'stale'") == [["history"]]
        for page in ("report", "data_docs"):
            assert "DEGRADED" in Path(degraded[page]).read_text().upper()
        assert json.loads(skerry("export", "stale", "--format", "json").out)["degraded"]
        state = api.flow_run(f"stale {tomorrow}: {degraded['degraded_cause'][:20]}")["state"]
        assert (state["name"], state["message"]) == ("Degraded", degraded["degraded_cause"])
        assert api.events("skerry.plan.degraded", "stale")

        server.fail("/", 503, forever=True)
        ran, failed = run("--home", tmp_path / "fresh")
        assert (ran.code, failed["status"]) == (4, "failed") and "503" in ran.err


@pytest.mark.parametrize(("site", "day"), [("keys", "2018-04-27"), ("benchmark", "2016-05-03")])
def test_real_noaa_and_ree_files(api, skerry, sql, home, shared, site, day):
    ran = skerry("run", shared / f"reference/{site}.yaml", "--date", day)
    assert ran.code == 0 and "verified" in ran.out
    assert sql("SELECT site, day, status, steps FROM latest_runs") == [[site, day, "optimal", "48"]]


def test_days_chain_and_settle_and_the_documented_queries_count_each_once(
    api, skerry, sql, home, tmp_path
):
    site, after = write_site(tmp_path), DAY + timedelta(days=1)
    plans = [
        json.loads(skerry("run", site, "--date", day, "--json").out) for day in (DAY, DAY, after)
    ]
    assert plans[1]["run_id"] in plans[2]["state_source"]
    for _ in range(2):
        (settled,) = json.loads(skerry("settle", site, "--date", DAY, "--json").out)["settled"]
    assert (settled["run_id"], settled["expected_cost"]) == (
        plans[1]["run_id"],
        plans[1]["expected_cost"],
    )
    errors = {each["series"]: each["mean_absolute_error"] for each in settled["forecast_errors"]}
    assert 0 < errors["demand_kw"] < 4 < errors["park_kw"]
    assert skerry("settle", site, "--date", "2026-10-01").code == 2

    page = (Path(__file__).parents[2] / "docs/sql.md").read_text()
    answers = {}
    for title, query in re.findall(r"^## (.+?)\n.*?```sql\n(.*?)```", page, re.S | re.M):
        ran = skerry("sql", query, "--csv")
        assert ran.code == 0, ran.err
        answers[title] = pd.read_csv(pd.io.common.StringIO(ran.out))
    current = pd.DataFrame(plans[1:])
    assert len(answers) >= 10
    assert answers["Fuel by month"]["expected_l"].tolist() == pytest.approx(
        [current["followed_fuel_l"].sum()], abs=0.5
    )
    assert answers["Cost by asset"]["cost"].sum() == pytest.approx(
        current["followed_cost"].sum(), abs=0.1
    )
    assert answers["Fuel saved"]["saving"].tolist() == pytest.approx(
        [settled["fuel"]["rule_net_cost"] - settled["fuel"]["plan_net_cost"]], abs=0.5
    )
    assert answers["Expected against settled"]["settled_cost"].tolist() == pytest.approx(
        [settled["fuel"]["plan_cost"]], abs=0.01
    )
    energy = answers["Energy by source"].set_index("source")["net_kwh"]
    assert energy["diesel"] == pytest.approx(current["followed_diesel_kwh"].sum(), abs=0.5)
    assert 0 < answers["Running hours"]["hours"].sum() < 48
    assert len(answers["The last seven settled days"]) == 1
    assert set(answers["Payments to each consumer"]["consumer"]) == {"ev", "mill"}
    assert len(answers["State of charge through the day"]) == 24
    assert answers["Degraded days"].empty and answers["Days with no plan"].empty


def test_scheduled_settlement_catches_up_and_waits_for_late_data(api, skerry, home, tmp_path):
    today = pd.Timestamp.now("Atlantic/Canary").date()
    ago = [today - timedelta(days=n) for n in range(40)]
    site = write_site(tmp_path, meter(str(ago[39]), f"{ago[1]} 06:00"))
    old = begin(site, ago[17])
    keep(home, old.id, record_of(old))
    for day in (ago[2], ago[1]):
        assert skerry("run", site, "--date", day).code == 0
    first, second = (json.loads(skerry("settle", site, "--json").out) for _ in range(2))
    assert [each["day"] for each in first["settled"]] == [str(ago[2])] and not second["settled"]
    assert [each["day"] for each in second["unsettled"]] == [str(ago[1])]
    assert [each["day"] for each in first["given_up"]] == [str(ago[17])] and not second["given_up"]
    assert api.events("skerry.settlement.given_up", "isle")[0]["payload"] == first["given_up"][0]


@pytest.mark.usefixtures("jobs_in_threads")
def test_a_backtest_on_an_undated_forecast_is_labelled_and_stays_so_on_resuming(
    api, skerry, sql, home, tmp_path
):
    file = {"path": "meter.csv", "column": "demand_kw", "time_marks": "start"}
    site = write_site(tmp_path, demand=file | {"use": "forecast", "history": file})
    command, label = ("backtest", site, "--from", DAY, "--to", DAY, "--workers", 1), "Hindsight: "
    assert f"! {label}the forecast of demand" in skerry(*command).out
    result = json.loads(skerry(*command, "--json").out)
    assert result["hindsight"] == ["demand"] and label in result["sites"][0]["warnings"][0]
    assert sql("SELECT DISTINCT unnest(hindsight) FROM backtest_days") == [["demand"]]

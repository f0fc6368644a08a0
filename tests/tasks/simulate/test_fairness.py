"""The rules of the test: no policy sees ahead, and all are priced alike."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from solver import Case, solve
from solver.engine import replay
from solver.engine.machines import columns_of
from solver.guidance.days_ahead import with_end_values
from tasks.errors import NoPlan
from tasks.scenarios.reduce import reduce
from tasks.simulate.forecast import forecast_day
from tasks.simulate.record import step_columns
from tasks.simulate.summary import simulation_json, warnings
from tasks.site.day import day_of
from tasks.store.records import arrow_schema
from tests.kit import only_first
from tests.sites import DAY, SITE, meter, write_site
from tests.tasks.simulate.kit import plain_site, simulated

POLICIES = ("load_following", "cycle_charging", "day_ahead", "replan", "foresight")
EVERY = (*POLICIES, "combined_dispatch", "tuned", "sheet")
BIG_BATTERY = [SITE["battery"][0] | {"capacity_kwh": 900, "duration_h": 6}]


def trace(period, policy):
    days = [pd.DataFrame(run.power_kw) for run in period.result.runs[policy]]
    return pd.concat(days).set_axis([t for day in period.days for t in day.actual.times])


def calm():
    table = meter()
    return table.assign(park_kw=(table["park_kw"] / 4).round(1))


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    path = plain_site(tmp_path_factory.mktemp("same"), calm(), battery=BIG_BATTERY)
    return simulated(path, 2, EVERY)


@pytest.mark.parametrize("moment", only_first(1, ["2026-10-20 11:00Z", "2026-10-20 18:00Z"]))
def test_only_foresight_acts_on_what_comes_later(unchanged, tmp_path, moment):
    """The second moment is after the planning time, so the next day's plan is already made."""
    table, cut = calm(), pd.Timestamp(moment)
    table.loc[cut:, "demand_kw"] += 95
    table.loc[cut:, "park_kw"] /= 3
    changed = simulated(plain_site(tmp_path, table, battery=BIG_BATTERY), 2, EVERY)
    for policy in EVERY:
        was, now = trace(unchanged, policy), trace(changed, policy)
        early = was.index < cut
        if policy == "foresight":
            assert abs(was[early] - now[early]).max().max() > 1
        else:
            assert was[early].equals(now[early]), policy
        assert abs(was[~early] - now[~early]).iloc[0].max() > 50
    site, second = changed.site, changed.dates[1]
    one, other = (
        forecast_day(site, day_of(site, second), each.known(second)).draws.values["demand_kw"]
        for each in (unchanged, changed)
    )
    assert np.array_equal(one, other) == (cut > day_of(site, second).planning_time)


def assert_bounded(period):
    policies = simulation_json([period.result])["policies"]
    bound = policies["foresight"]["bound"]
    assert all(bound <= own["cost"] + 1e-6 for own in policies.values()), policies
    assert bound > 0.9 * policies["foresight"]["cost"] > 0


def test_no_policy_beats_the_bound(unchanged):
    assert_bounded(unchanged)


def test_a_day_forecast_exactly_costs_what_its_plan_expects(tmp_path):
    def exact(column):
        file = {"path": "meter.csv", "column": column, "time_marks": "start"}
        return file | {"use": "forecast", "history": file}

    sigma = dict.fromkeys(("demand", "wind"), 0)
    path = write_site(
        tmp_path,
        calm(),
        demand=exact("demand_kw"),
        series=[exact("park_kw") | {"name": "park"}],
        scenarios={"draws": 3, "keep": 1, "errors": "settings", "relative_sigma": sigma},
    )
    period = simulated(path, policies=["day_ahead"])
    site = period.site
    foreseen = forecast_day(site, day_of(site, DAY), period.known(DAY))
    case = Case(
        site, reduce(site, foreseen.draws).scenarios, site.solve, replay.running_state(site, {})
    )
    after = foreseen.after
    expected = solve(with_end_values(case, after)).expected_cost
    assert expected > 100
    assert period.result.runs["day_ahead"][0].figures.cost == pytest.approx(expected, rel=1e-6)
    assert "Hindsight: the forecast of demand, series.park" in warnings(period.result)[0]


def test_contracts_are_served_and_paid_under_every_policy(tmp_path):
    contract = SITE["demand_response"]["energy"][0] | {"shortfall_cost_per_kwh": 2}
    response = SITE["demand_response"] | {"energy": [contract]}
    period = simulated(write_site(tmp_path, calm(), demand_response=response, replan_every_h=12))
    assert "cycle_charging" not in period.result.runs
    for policy in period.result.runs:
        power = trace(period, policy)
        assert power["ev"].sum() == pytest.approx(-50), policy
        assert abs(power.sum(axis=1)).max() < 1e-4
    assert (trace(period, "load_following")["mill"] < 0).all()
    assert_bounded(period)


def test_the_day_the_clocks_go_back_has_25_steps(tmp_path):
    period = simulated(plain_site(tmp_path, replan_every_h=6), first=date(2026, 10, 25))
    steps = pd.DataFrame(
        pa.table(
            step_columns(period.result, period.days), schema=arrow_schema("simulation_steps")
        ).to_pydict()
    )
    measured = meter().loc["2026-10-24 23:00":"2026-10-25 23:30", "demand_kw"].resample("h").mean()
    for policy in POLICIES:
        demand = steps[(steps["policy"] == policy) & (steps["asset"] == "demand")]
        assert list(demand["time"]) == list(measured.index) and len(demand) == 25
        assert list(-demand["power_kw"]) == pytest.approx(list(measured))


def test_a_short_gap_is_filled_for_all_and_a_long_one_left_out_for_all(tmp_path):
    table = meter()
    table.loc["2026-10-20 06:00":"2026-10-20 11:30", "demand_kw"] = None
    table.loc["2026-10-21 02:00":"2026-10-21 20:00", "demand_kw"] = None
    period = simulated(plain_site(tmp_path, table, replan_every_h=12), 3)
    scored = simulation_json([period.result])
    assert (scored["days"], scored["days_compared"]) == (3, 2)
    (problem,) = scored["problems"]
    assert (problem["day"], problem["policies"]) == ("2026-10-21", list(POLICIES))
    assert any(text.startswith("2026-10-20: Filled") for text in warnings(period.result))
    demands = [period.result.runs[policy][0].power_kw["demand"] for policy in POLICIES]
    assert all((each == demands[0]).all() for each in demands) and max(demands[0]) < -40
    assert scored["policies"]["foresight"]["bound"] is None


def test_a_period_at_the_start_of_the_record_follows_the_load_and_says_so(tmp_path):
    path = plain_site(tmp_path, meter(first="2026-10-19 23:00"))
    period = simulated(path, policies=["load_following", "cycle_charging", "day_ahead"])
    assert trace(period, "day_ahead").equals(trace(period, "load_following"))
    (said,) = warnings(period.result)
    assert said.startswith("2026-10-20 (day_ahead): No forecast, so load following is used.")


def test_a_trace_that_breaks_a_rule_stops_the_simulation(tmp_path, monkeypatch):
    def overloading(case, loads, entries, honest=replay.verified_outcome):
        entries["power_kw"][0, 3, columns_of(case.plant)["genset"]] += 500
        return honest(case, loads, entries)

    monkeypatch.setattr(replay, "verified_outcome", overloading)
    for policy in ("load_following", "day_ahead"):
        with pytest.raises(NoPlan, match=f"stopped at isle, {policy}, from 2026-10-20"):
            simulated(plain_site(tmp_path), 1, [policy])

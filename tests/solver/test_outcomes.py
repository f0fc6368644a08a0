"""Two-stage plans, risk, and keeping the four outcomes apart."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.plants import as_case, random_days, random_site
from solver import solve
from solver.algorithms import two_stage
from solver.algorithms.appraise import Bracket, appraise
from solver.algorithms.incumbent import Incumbent
from solver.algorithms.per_scenario import gap_to_allow
from solver.algorithms.relaxation import relax, search_fractions
from solver.algorithms.two_stage import Found, round_orders, solve_together
from solver.milp import pool
from solver.milp.problem import stack
from solver.milp.search import Result, Search
from solver.model.build import Builder
from tests.kit import about, genset, make_case, of, park, planned

GAMBLE = {"diesel": [genset(cost_per_h=60)], "wind": [park()], "unserved_cost_per_kwh": 5}


def gamble(calm, **options):
    """50 kW, on a day that is calm or windy. On costs 110 or 60, and off costs 250 or 0."""
    return planned(GAMBLE, 50, park_kw=[[0], [100]], probability=[calm, 1 - calm], options=options)


def test_two_stage_orders_hedge_and_per_scenario_ones_foresee():
    assert (gamble(0.4).objective, gamble(0.4).orders["genset"]) == (about(80), [1])
    assert (gamble(0.2).objective, gamble(0.2).orders["genset"]) == (about(50), [0])
    study = gamble(0.4, mode="per_scenario")
    assert (study.objective, study.orders) == (about(44), {})


@pytest.mark.parametrize(("weight", "objective"), [(0.5, (70 + 110) / 2), (1, 110)])
def test_cvar_buys_insurance(weight, objective):
    outcome = gamble(0.2, cvar_weight=weight, cvar_level=0.8)
    assert (outcome.objective, outcome.expected_cost) == about((objective, 70))


@pytest.mark.parametrize(("hard", "allowed"), [(1, 0.01), (0.25, 0.038), (0.01, 0.1)])
def test_a_hard_scenario_gets_the_gap_that_the_easy_one_leaves(hard, allowed):
    """At a quarter, 1 % of the bound of 95 is 3.8 % of the 25 that it adds to the cost."""
    results = [Result(np.zeros(1), 100, 100, finished=True), Result(np.zeros(1), 100, 80)]
    found = gap_to_allow(results, np.array([1 - hard, hard]), 0.01)
    assert allowed - 5e-4 < found <= allowed


def test_a_scenario_with_no_probability_must_still_be_served():
    outcome = planned({"diesel": [genset(cost_per_h=5)]}, [[0], [10]], probability=[1, 0])
    assert (outcome.objective, of(outcome, "genset", scenario=1)) == (about(5), about([10]))


def test_rounded_orders_are_mended_for_the_scenario_that_they_fail():
    site = {"diesel": [genset(cost_per_h=5)]}
    case = make_case(site, [[0, 0], [0, 10]], probability=[0.9, 0.1])
    builder = Builder(case, None)
    incumbent = Incumbent(builder, [builder.part(n, "firm") for n in (0, 1)], Search(case.options))
    leaning = np.array([0.1, 0.1])
    assert (incumbent.try_orders(leaning), incumbent.best) == ([1], None)
    assert (incumbent.try_orders(leaning, serving=[1]), incumbent.objective) == ([], about(6))


@pytest.mark.parametrize(("repairs", "hours"), [(0, 6), (1, 6), (2, 5)])
def test_repairs_add_up_until_the_orders_suit_every_scenario(repairs, hours):
    # Five scenarios each need the genset in an hour of their own. Caution runs it in all six.
    demand = (10 * np.eye(5, 6)).tolist()
    case = make_case({"diesel": [genset(cost_per_h=5)]}, demand, probability=[0.2] * 5)
    builder = Builder(case, None)
    incumbent = Incumbent(
        builder, [builder.part(n, "firm") for n in range(5)], Search(case.options)
    )
    round_orders(incumbent, np.full(6, 0.2), repairs=repairs)
    assert incumbent.objective == about(5 * hours + 10)


def test_the_fractions_are_searched_where_rounding_them_costs_too_much():
    """A tenth of the genset serves 10 kW. Rounded to off, that loses 50 where running costs 15."""
    case = make_case({"diesel": [genset(cost_per_h=5)], "unserved_cost_per_kwh": 5}, [[10, 0]] * 2)
    builder = Builder(case, None)
    incumbent = Incumbent(builder, [builder.part(n, "firm") for n in (0, 1)], Search(case.options))
    leaning = relax(incumbent).leaning
    round_orders(incumbent, leaning, repairs=0)
    assert (leaning.tolist(), incumbent.objective) == (about([0.1, 0]), about(50))
    joined = stack(incumbent.problems, incumbent.probability, incumbent.shared)
    search_fractions(incumbent, joined, leaning)
    assert incumbent.objective == about(15)


def test_a_second_solve_starts_from_the_first_ones_orders(monkeypatch):
    case = gamble(0.4).case
    builder, search = Builder(case, None), Search(case.options)
    parts = [builder.part(n, "firm") for n in (0, 1)]
    first = solve_together(builder, parts, search, Found(None, -np.inf))
    monkeypatch.setattr(two_stage, "relax", None)
    again = solve_together(builder, parts, search, first)
    assert [p.cost(e) for p, e in zip(parts, again.solutions, strict=True)] == about([110, 60])


def test_the_values_of_the_stochastic_solution_and_of_information():
    outcome = gamble(0.4)
    draws = make_case(GAMBLE, 50, park_kw=[[0], [100], [100], [0]]).scenarios
    draws = replace(
        draws, values=draws.values | {"demand_kw": np.array([[50], [50], [50], [120.0]])}
    )
    found = appraise(outcome, draws)
    # The mean wind, 60 kW, says off, which costs 100. Foresight costs 44.
    assert (found.stochastic_value.low, found.stochastic_value.high) == about((20, 20))
    assert (found.information_value.low, found.information_value.high) == about((36, 36))
    assert found.replay_costs.tolist() == about([110, 60, 60, 260])
    assert (found.draws, found.unserved_draws) == (4, 1)
    assert found.replay_stochastic_value.low == about((250 + 600 - 490) / 4)
    assert found.replay_information_value.high == about(120 / 4)


def test_brackets_carry_the_gaps_and_what_is_unknown():
    assert Bracket(10, 12) - Bracket(3, 4) == Bracket(6, 9)
    assert Bracket(np.inf, np.inf) - Bracket(3, 4) == Bracket(np.inf, np.inf)
    assert Bracket(10, 12) - Bracket(3, np.inf) == Bracket(-np.inf, 9)


def test_an_infeasible_day_names_the_step_the_limits_and_the_missing_power():
    site = {"diesel": [genset(max_kw=500)], "wind": [park()]}
    site["demand_response"] = {"enabled": False, "curtailment_cost_per_kwh": 1}
    outcome = solve(make_case(site, [100, 2000, 100], park_kw=0))
    assert (outcome.status, outcome.plan) == ("infeasible", None)
    (line,) = [line for line in outcome.reason.splitlines() if "kW missing" in line]
    assert line.startswith("  2026-06-01T01:00+00:00: 1,500.0 kW missing.")
    assert "genset is at max_kw, 500 kW" in line and "park has 0 kW available" in line
    assert "unserved_cost_per_kwh" in outcome.reason


def test_an_excess_is_named_too():
    held = genset(min_kw=50, min_up_h=2, initial_on=True, initial_hours=0)
    reason = solve(make_case({"diesel": [held]}, [20])).reason
    assert "30.0 kW too much" in reason and "dump_cost_per_kwh" in reason


def test_scenarios_that_no_one_set_of_orders_serves():
    case = make_case({"diesel": [genset(min_kw=50)]}, [[0], [60]])
    assert "no one schedule" in solve(case).reason
    assert solve(case.with_options(mode="per_scenario")).status == "optimal"


def test_orders_that_break_a_minimum_time_are_refused():
    case = make_case({"diesel": [genset(min_up_h=2)]}, [0, 0, 0])
    outcome = solve(case, {"genset": np.array([0, 1, 0])})
    assert (outcome.status, "minimum times" in outcome.reason) == ("infeasible", True)


@pytest.mark.parametrize("mode", ["two_stage", "per_scenario"])
@pytest.mark.parametrize("backend", ["scip", "cbc"])
def test_a_millisecond_is_a_time_out_and_not_infeasible(mode, backend):
    case = as_case(
        random_site(1), random_days(1, 4), time_limit_s=0.001, mode=mode, backend=backend
    )
    outcome = solve(case)
    assert (outcome.status, outcome.plan) == ("timed_out", None)


def test_a_solver_that_never_returns_is_killed_from_outside(monkeypatch):
    stuck = pool.Pool([sys.executable, "-c", "import time; time.sleep(600)"])
    monkeypatch.setattr(pool, "POOL", stuck)
    monkeypatch.setattr(pool, "GRACE_S", 0.1)
    stuck.warm_up(1)
    (worker,) = stuck._all
    outcome = solve(make_case({"diesel": [genset()]}, [10], options={"time_limit_s": 0.5}))
    assert outcome.status == "timed_out"
    assert worker.process.poll() is not None


def test_a_solver_that_crashes_is_no_time_out(monkeypatch):
    monkeypatch.setattr(pool, "POOL", pool.Pool([sys.executable, "-c", "raise SystemExit('boom')"]))
    with pytest.raises(pool.SolverCrash, match="boom"):
        solve(make_case({"diesel": [genset()]}, [10]))


def test_the_plan_in_hand_is_kept_when_the_limit_passes(monkeypatch):
    from solver.algorithms.incumbent import Incumbent

    def then_run_out(incumbent, solutions, offer=Incumbent.offer):
        offer(incumbent, solutions)
        incumbent.search.deadline = 0

    monkeypatch.setattr(Incumbent, "offer", then_run_out)
    outcome = solve(as_case(random_site(2), random_days(2, 3), gap=0))
    assert outcome.status == "feasible"
    assert outcome.gap == about(1 - outcome.bound / outcome.objective) and outcome.gap > 0
    assert "time limit" in outcome.warnings[-1]


def test_cbc_gives_a_verified_plan_but_no_proof():
    case = as_case(random_site(3, 4), random_days(3, 2, 8), gap=0)
    outcome = solve(case.with_options(backend="cbc"))
    assert (outcome.status, outcome.bound, outcome.gap) == ("feasible", None, None)
    assert outcome.objective == pytest.approx(solve(case).objective, rel=1e-4)


def test_power_that_leaks_through_a_nearly_zero_binary_is_solved_away(monkeypatch):
    ask, calls = Search._ask, []

    def leaky(search, problem, *arguments):
        result = ask(search, problem, *arguments)
        calls.append(result)
        if len(calls) == 1:
            return replace(result, solution=result.solution + 0.01 * ~problem.integer)
        return result

    monkeypatch.setattr(Search, "_ask", leaky)
    assert of(planned({"diesel": [genset(cost_per_h=1)]}, [0, 10]), "genset") == about([0, 10])
    assert len(calls) == 2


def test_under_pure_cvar_the_cheap_scenarios_are_still_dispatched_at_least_cost():
    fleet = [genset(min_kw=40, cost_per_h=30), genset(name="spare", cost_per_h=5, cost_per_kwh=2)]
    site = {"diesel": fleet, "wind": [park()], "dump_cost_per_kwh": 1, "unserved_cost_per_kwh": 9}
    options = {"cvar_weight": 1, "cvar_level": 0.5}
    outcome = planned(site, [[110, 20], [60, 0]], park_kw=[[0, 0], [100, 100]], options=options)
    assert outcome.objective == about(155 + 45)
    assert outcome.expected_cost == about((200 + 75 + 5) / 2)

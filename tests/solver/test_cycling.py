"""Plants whose gensets may charge a battery: the rows and the search that make them quick."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ordinary_plants import ordinary_case
from benchmarks.plain_fleet import solve_plain_fleet
from solver import solve
from solver.algorithms import fleet_search, two_stage
from solver.algorithms.optimise import optimise
from solver.milp.search import Search
from solver.model.build import Builder
from tests.kit import about, battery, genset, make_case
from tests.solver.test_properties import random_case


def test_the_relaxation_pays_for_the_cycles_that_a_plan_must_make():
    """A 100 kW genset and a 50 kWh battery on 50 kW: six hours take a start every other hour."""
    site = {
        "diesel": [genset(min_kw=100, start_cost=10, initial_on=False)],
        "battery": [battery(capacity_kwh=50, initial_fraction=0)],
        "coordination": {"renewable_charging_only": False},
    }
    case = make_case(site, [50] * 6)
    plain, tight = (
        Search(case.options).solve(Builder(case, cycling=cycling).part(0, "firm").problem.relaxed())
        for cycling in (False, True)
    )
    assert (plain.objective < 315, tight.objective, solve(case).objective) == (
        True,
        about(330),
        about(330),
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_cycling_rows_cut_off_no_plan(seed):
    """Any plan will do, so costs are drawn at random to reach odd ones."""
    case = random_case(seed).with_options(rules="physical", gap=0.3)
    if not (case.plant.diesel and case.plant.stores):
        case = ordinary_case(seed, 1, hours=6, step_minutes=60, gensets=2).with_options(gap=0.3)
    search, rng = Search(case.options), np.random.default_rng(seed)
    plain, tight = (Builder(case, cycling=each).part(0, "soft") for each in (False, True))
    for _ in range(3):
        is_bounded = np.isfinite(plain.problem.high)
        noise = (
            20 * rng.normal(size=len(is_bounded)) * is_bounded / np.maximum(plain.problem.high, 1)
        )
        found = search.solve(
            replace(plain.problem, cost=plain.problem.cost + noise), nodes=50
        ).solution
        held = tight.problem.fixed(tight.problem.integer, found[plain.problem.integer])
        for asset, own in plain.grid.stores.items():
            for key in ("charge_kw", "discharge_kw"):
                columns = getattr(tight.grid.stores[asset], key).index[0]
                held = held.fixed(columns, getattr(own, key).value(found))
        for name in ("unserved", "curtailment"):
            if name in plain.grid.supply:
                held = held.fixed(
                    tight.grid.supply[name].index[0], plain.grid.supply[name].value(found)
                )
        assert search.solve(held.relaxed()).solution is not None


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_model_reaches_the_same_optimum(seed):
    case = ordinary_case(seed, 2, hours=6, step_minutes=60, gensets=2).with_options(gap=0)
    plain, is_done, _ = solve_plain_fleet(case, "scip", gap=0, seconds=60)
    assert is_done and solve(case).objective == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize("stops", [True, False])
def test_a_search_that_stalls_stops_with_its_gap_unless_it_is_told_not_to(monkeypatch, stops):
    rounds, said = [], []

    def stalled(incumbent, *_, **__):
        rounds.append(1)
        if len(rounds) == 4:
            incumbent.search.deadline = 0

    monkeypatch.setattr(fleet_search, "_search", stalled)
    monkeypatch.setattr(fleet_search, "polish", lambda *_, **__: False)
    case = ordinary_case(2, 3, step_minutes=60, gensets=2).with_options(
        gap=0, stop_when_stalled=stops
    )
    outcome = optimise(case, progress=said.append)
    assert (outcome.status, len(rounds)) == ("feasible", 1 if stops else 4)
    assert (
        "stalled" in outcome.warnings[-1]
    ) == stops and f"{outcome.gap:.2%}" in outcome.warnings[-1]
    assert "Best plan so far" in said[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_beam_alone_comes_close_to_the_optimum(seed, monkeypatch):
    case = ordinary_case(seed, 2, hours=8, step_minutes=60, gensets=3)
    best = solve(case.with_options(gap=0.002)).objective
    monkeypatch.setattr(two_stage, "search_fleet", lambda *_: True)
    monkeypatch.setattr(two_stage, "round_orders", None)
    assert solve(case).objective <= 1.015 * best

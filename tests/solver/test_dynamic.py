"""The dynamic program for fleets: its bound cuts off no plan, and its orders are good."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import ordinary
from benchmarks.mixed_plants import mixed_case
from benchmarks.ordinary_plants import ordinary_case
from benchmarks.plain_fleet import solve_plain_fleet
from solver import AssetState, Plant, solve
from solver.algorithms import fleet_choice, fleet_search, rounds, two_stage
from solver.algorithms.incumbent import Incumbent
from solver.algorithms.optimise import optimise
from solver.algorithms.repricing import implied
from solver.dynamic import beam, loading, paths, pricing, sweeps
from solver.dynamic.beam import BeamSearch
from solver.dynamic.program import Program
from solver.dynamic.relaxed import Relaxed
from solver.milp.problem import stack
from solver.milp.search import Result, Search
from solver.model.build import Builder
from tests.kit import about, battery, genset, make_case, park
from tests.solver.test_properties import random_case

CHARGING = {"coordination": {"renewable_charging_only": False}}


@pytest.fixture
def without_scip_search(monkeypatch):
    monkeypatch.setattr(two_stage, "relax", None)


def relaxed_of(case, orders=None, firmness="firm"):
    builder = Builder(case, orders)
    parts = [builder.part(n, firmness) for n in range(len(case.scenarios.ids))]
    whole = stack([part.problem for part in parts], case.scenarios.probability, builder.shared)
    return Relaxed(builder, parts), whole.problem


def last_bound(plant, prices):
    search = BeamSearch(plant, prices)
    for _ in range(4):
        search.search(np.inf, np.inf)
    return search.bound


def odd_fleet(seed):
    """Every other plant has one store at most, where the bound is tight and a fault would show."""
    rng = np.random.default_rng(seed)
    case = random_case(seed).with_options(rules="physical")
    keys = case.plant.model_dump(exclude_unset=True)
    keys["diesel"] = keys["diesel"] or [genset(min_kw=30, start_cost=5, fuel_l_per_kwh=0.2)]
    if seed % 2:
        keys |= {"pumped_hydro": [], "hydrogen": []}
        keys["coordination"] = {"renewable_charging_only": bool(rng.random() < 0.3)}
    if rng.random() < 0.2:
        keys["demand_response"]["enabled"] = False
    for key in ("dump_cost_per_kwh", "unserved_cost_per_kwh"):
        keys[key] = keys[key] if rng.random() < 0.8 else None
    if keys.get("reserve") and not keys["unserved_cost_per_kwh"] and rng.random() < 0.5:
        keys["reserve"]["shortfall_cost_per_kwh"] = None
    plant = Plant(**keys)
    state = {e.name: case.state[e.name] for e in plant.devices if e.name in case.state}
    for each in plant.diesel[1:]:
        state |= {each.name: AssetState(None, False, rng.uniform(0, 2))} if seed % 3 else {}
    scenarios = case.scenarios.pick([0]) if seed % 4 < 2 else case.scenarios
    return replace(case, plant=plant, state=state, scenarios=scenarios)


def test_it_pays_for_the_cycles_that_a_plan_must_make(without_scip_search):
    """A 100 kW genset and a 50 kWh battery on 50 kW: six hours take a start every other hour."""
    site = {
        "diesel": [genset(min_kw=100, start_cost=10, initial_on=False)],
        "battery": [battery(capacity_kwh=50, initial_fraction=0)],
    }
    case = make_case(site | CHARGING, [50] * 6)
    outcome = solve(case)
    assert (outcome.objective, outcome.bound) == (about(330), about(330))
    assert Search(case.options).solve(relaxed_of(case)[1].relaxed()).objective < 315


def test_it_keeps_back_the_energy_that_backs_the_reserve(without_scip_search):
    """20 kW for an hour needs 20 kWh. Of the 60 stored, 50 are used, so 10 kW lack at 3 each."""
    site = {
        "diesel": [genset(cost_per_h=100)],
        "battery": [battery(initial_fraction=0.6, final_fraction=0)],
        "reserve": {"fixed_kw": 20, "duration_h": 1, "shortfall_cost_per_kwh": 3},
    }
    outcome = solve(make_case(site | CHARGING, [50]))
    assert (outcome.objective, outcome.bound) == (about(30), about(30))


def test_a_full_battery_does_not_hide_what_a_worse_one_can_waste():
    """The poor store takes the 40 kW to spare, which the good one's 20 kWh of room would not."""
    stores = [
        battery(name="good", initial_fraction=1, final_fraction=0),
        battery(name="poor", efficiency=0.5, initial_fraction=0.8, final_fraction=0),
    ]
    site = {"diesel": [genset(min_kw=100, must_run=True)], "battery": stores}
    plant, _ = relaxed_of(make_case(site | CHARGING | {"dump_cost_per_kwh": 5}, [60]))
    assert last_bound(plant, plant.first_prices(np.ones(1))) == about(100)


@pytest.mark.parametrize("seed", [*range(40), 642])
def test_the_bound_cuts_off_no_plan(seed, monkeypatch):
    """At any prices, with few sets taken in, for the best plan and for odd orders alike."""
    case, rng = odd_fleet(seed), np.random.default_rng(seed)
    search, firmness = Search(case.options), ("firm", "soft", "stiff")[seed % 3]
    monkeypatch.setattr(beam, "FEW_NODES", 0 if seed % 8 < 4 else 5000)
    monkeypatch.setattr(beam, "FIRST_SETS", 2)
    plant, whole = relaxed_of(case, firmness=firmness)
    if (best := search.solve(whole, gap=1e-4, nodes=300)).solution is None:
        plant, whole = relaxed_of(case, firmness=(firmness := "soft"))
        best = search.solve(whole, gap=1e-4, nodes=300)
    first = plant.first_prices(case.scenarios.probability)
    assert last_bound(plant, first) <= best.objective + 1e-5
    odd = replace(
        first, worth=rng.normal(1, 1, first.worth.shape), quotas=first.quotas * rng.random()
    )
    assert plant.screened(odd).min(axis=1).max() <= best.objective + 1e-5

    noise = np.zeros(len(whole.cost))
    noise[plant.units.columns] = rng.normal(0, 40, plant.units.columns.shape)
    found = search.solve(replace(whole, cost=whole.cost + noise), gap=0.01, nodes=50).solution
    if found is not None:
        units = [each.name for kind in plant.units.kinds for each in kind]
        orders = dict(zip(units, found[plant.units.columns], strict=True))
        held, _ = relaxed_of(case, orders, firmness)
        assert last_bound(held, first) <= whole.objective(found) + 1e-5


def test_it_pays_for_the_hours_that_a_ramp_takes(without_scip_search):
    """To give 90 kW in the third hour, the genset must run in the two before and the two after."""
    site = {"diesel": [genset(ramp_kw_per_h=30, cost_per_h=10, cost_per_kwh=0, initial_on=False)]}
    site |= {"battery": [battery(capacity_kwh=1e-3)], "dump_cost_per_kwh": 0}
    outcome = solve(make_case(site | CHARGING, [0, 0, 90, 0, 0, 0]))
    assert (outcome.objective, outcome.bound) == (about(50), about(50))


def test_it_sees_that_an_inverter_is_full(without_scip_search):
    site = {"diesel": [genset(cost_per_h=10)], "pv": [park(dc_coupled_to="battery")]}
    site["battery"] = [battery(inverter_kw=30, final_fraction=0)]
    outcome = solve(make_case(site | CHARGING, [45], park_kw=[60]))
    assert (outcome.objective, outcome.bound) == (about(25), about(25))


@pytest.mark.parametrize("seed", [*range(16), 34])
def test_grades_inverters_and_priced_stores_cut_off_no_plan(seed):
    """At the prices of the best plan, where the bound is tight, and at odd ones."""
    rng = np.random.default_rng(seed)
    case = odd_fleet(2 * seed + 1 - seed // 8 % 2) if seed % 2 else random_case(2 * seed + 1)
    if seed % 4 < 2:
        case = mixed_case(seed // 2 + seed % 2, 1 + seed % 2, hours=4)
        noon = {key: np.roll(each, 2) for key, each in case.scenarios.values.items()}
        noon["solar_kw"] = noon["demand_kw"] * rng.uniform(0.5, 1.5)
        own = case.plant.diesel[0]
        state = {own.name: AssetState(None, True, 5, rng.uniform(own.min_kw, own.max_kw))}
        case = replace(case, scenarios=replace(case.scenarios, values=noon), state=state)
    case = case.with_options(rules="physical", gap=1e-4)
    builder, search = Builder(case), Search(case.options)
    parts = [builder.part(n, "soft") for n in range(len(case.scenarios.ids))]
    incumbent = Incumbent(builder, parts, search)
    incumbent.search_whole(
        stack(incumbent.problems, incumbent.probability, builder.shared), nodes=300
    )
    if incumbent.best is None or not case.plant.ordered:
        pytest.skip("this plant has no plan, or no orders")
    under = incumbent.relaxed_under(incumbent.best[0][incumbent.orders])
    for priced in ([], case.plant.stores[1:], case.plant.stores[:1]):
        plant = Relaxed(builder, parts, priced)
        first = plant.first_prices(incumbent.probability)
        odd = replace(first, store_worths=rng.uniform(0, 1, first.store_worths.shape))
        tight = replace(first, store_worths=implied(plant, first, incumbent, under).store_worths)
        for prices in (odd, tight):
            assert last_bound(plant, prices) <= incumbent.objective + 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_plant_agrees_with_the_plain_model(seed):
    case = mixed_case(seed, 2, hours=4).with_options(gap=1e-4)
    plain, is_done, _ = solve_plain_fleet(case, "scip", gap=1e-4, seconds=60)
    assert is_done and solve(case).objective == pytest.approx(plain, rel=3e-4)


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_with_one_battery_and_straight_fuel_lines_the_bound_is_exact(seed):
    rng = np.random.default_rng(seed)
    case = ordinary_case(seed, 1 + seed % 4, hours=8, step_minutes=60, gensets=2)
    reserve = case.plant.reserve.model_copy(
        update={"duration_h": rng.uniform(0.5, 4), "largest_unit": seed % 5 == 0}
    )
    case = replace(case, plant=case.plant.model_copy(update={"reserve": reserve}))
    plant, whole = relaxed_of(case)
    best = Search(case.options).solve(whole, gap=0).objective
    assert last_bound(plant, plant.first_prices(case.scenarios.probability)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(12))
def test_a_step_leads_where_a_fine_grid_says(seed):
    """Two steps on a battery that must back a large reserve, against every move on a grid."""
    rng = np.random.default_rng(seed)
    demand, wanted, first = rng.integers(20, 130, 2), rng.integers(10, 60), rng.integers(0, 60)
    site = {
        "diesel": [genset(must_run=True, cost_per_kw2_h=0.005, fuel_segments=4)],
        "battery": [
            battery(initial_fraction=first / 100, final_fraction=0.4, shortfall_cost_per_kwh=1.3)
        ],
        "reserve": {"fixed_kw": wanted, "duration_h": 2, "shortfall_cost_per_kwh": 1.5},
        "unserved_cost_per_kwh": 50,
    }
    plant, _ = relaxed_of(make_case(site | CHARGING, demand))
    levels, knots = np.linspace(0, 100, 601), np.linspace(0, 100, 5)

    def step(load, before, after):
        kw = load + after - before
        offer = np.minimum(100 - (before - after).clip(0), np.minimum(before, after) / 2)
        short = (wanted - offer - (100 - kw).clip(0)).clip(0)
        cost = np.interp(kw, knots, knots + 0.005 * knots**2) + 50 * (kw - 100).clip(0)
        return np.where(kw >= 0, cost + 1.5 * short, np.inf)

    middle = levels[:, None]
    totals = step(demand[0], first + 0 * middle, middle) + step(demand[1], middle, levels)
    best = (totals + 1.3 * (40 - levels).clip(0)).min()
    assert best - 0.1 < last_bound(plant, plant.first_prices(np.ones(1))) < best + 1e-6


def test_a_curve_with_too_many_corners_errs_low_but_not_by_much():
    square = {"cost_per_kw2_h": 0.004, "fuel_segments": 100}
    cells = battery(cost_per_kw2_h=0.002, wear_segments=100, initial_fraction=0.5)
    site = {"diesel": [genset(**square), genset(name="other", **square)], "battery": [cells]}
    case = make_case(site | CHARGING, [30, 170, 60, 120])
    plant, whole = relaxed_of(case)
    best = Search(case.options).solve(whole, gap=0).objective
    assert 0.99 * best < last_bound(plant, plant.first_prices(np.ones(1))) < best


def test_moving_the_multipliers_never_lowers_the_first_bound():
    case = ordinary_case(6, 5, step_minutes=60, gensets=3)
    plant, _ = relaxed_of(case)
    program = Program(plant, plant.first_prices(case.scenarios.probability), plant.units.is_allowed)
    # With no time, a search gives the bound of the first step.
    bounds, gains = [program.search(1, np.inf, np.inf, 0)[1]], []
    for _ in range(6):
        gains.append(program.tighten(np.inf))
        bounds.append(program.search(1, np.inf, np.inf, 0)[1])
    assert not all(gains) and bounds == sorted(bounds)


@pytest.mark.parametrize("mode", ["two_stage", "per_scenario"])
@pytest.mark.parametrize("seed", range(3))
def test_a_plain_model_reaches_the_same_optimum(seed, mode):
    case = ordinary_case(seed, 2, hours=6, step_minutes=60, gensets=2).with_options(gap=0)
    days = [case]
    if mode == "per_scenario":
        days = [replace(case, scenarios=case.scenarios.pick([n])) for n in (0, 1)]
    plain = np.mean([solve_plain_fleet(day, "scip", gap=0, seconds=60)[0] for day in days])
    assert solve(case.with_options(mode=mode)).objective == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_program_alone_closes_an_ordinary_day(seed, without_scip_search):
    outcome = solve(ordinary_case(seed, 10, step_minutes=60).with_options(gap=0.005))
    assert outcome.status == "optimal"


def test_contracts_and_caution_are_priced_from_the_plan(without_scip_search):
    """At the price of diesel the contract, which is cheap to break, would seem to cost nothing."""
    case = ordinary_case(2, 4, step_minutes=60, gensets=2)
    ev = {"name": "ev", "energy_kwh": 900, "max_kw": 90, "shortfall_cost_per_kwh": 2}
    keys = case.plant.model_dump(exclude_unset=True) | {"demand_response": {"energy": [ev]}}
    case = replace(case, plant=Plant(**keys)).with_options(gap=0.005, cvar_weight=0.5)
    assert solve(case).status == "optimal"


def test_a_bound_above_a_real_plan_is_not_believed(monkeypatch):
    case = ordinary_case(2, 2, hours=6, step_minutes=60, gensets=2).with_options(gap=0)
    best, search = solve(case).objective, Program.search

    def overstated(self, width, best, aim, deadline):
        route, _ = search(self, width, best, aim, deadline)
        return replace(route, is_on=route.is_on | True), 1e9

    monkeypatch.setattr(Program, "search", overstated)
    assert solve(case).objective == about(best)


def test_a_device_of_another_kind_gets_no_bound_from_it():
    case = ordinary_case(2, 1, gensets=2)
    own = type("Flywheel", (type(case.plant.battery[0]),), {})(**battery())
    other = replace(case, plant=case.plant.model_copy(update={"battery": (own,)}))
    assert (fleet_choice.is_fleet(Builder(case)), fleet_choice.is_fleet(Builder(other))) == (
        True,
        False,
    )


def test_a_plant_too_large_for_the_time_limit_is_left_to_scip():
    case = ordinary_case(2, 10, step_minutes=60, gensets=12)
    sizes = (case, case.with_options(time_limit_s=5), ordinary_case(2, 500, gensets=2))
    assert [fleet_choice.is_fleet(Builder(each)) for each in sizes] == [True, False, False]


def test_each_loop_is_compiled_once_whatever_the_plant():
    """Another mix of types would be compiled in the middle of a solve, on its time."""
    loading.load()
    for seed in range(8):
        solve(odd_fleet(seed).with_options(gap=0.2))
    loops = (paths.bound_moves, paths.make_moves, pricing.price_steps, pricing.price_at_worth)
    assert [len(each.machine_code.signatures) for each in (*loops, sweeps.sweep)] == [1] * 5


@pytest.mark.parametrize("stops", [True, False])
def test_a_search_that_stalls_stops_with_its_gap_unless_it_is_told_not_to(monkeypatch, stops):
    made, said = [], []

    def stalled(incumbent, *_, **__):
        made.append(1)
        if len(made) == 4:
            incumbent.search.deadline = 0
        return Result()

    monkeypatch.setattr(rounds.Incumbent, "search_whole", stalled)
    monkeypatch.setattr(rounds, "polish", lambda *_, **__: None)
    monkeypatch.setattr(fleet_search.BeamSearch, "may_reach", lambda *_: False)
    case = ordinary_case(1, 3, step_minutes=60, gensets=2)
    outcome = optimise(case.with_options(gap=0, stop_when_stalled=stops), progress=said.append)
    assert (outcome.status, len(made)) == ("feasible", 1 if stops else 5)
    assert ("no longer improving" in outcome.warnings[-1]) == stops
    assert f"{outcome.gap:.2%}" in outcome.warnings[-1] and "Best plan so far" in said[-1]


def test_every_reference_day_of_the_islands_closes_within_its_bracket(shared):
    for name, (case, (least, best)) in ordinary.cases().items():
        if least > -np.inf:
            outcome = solve(case)
            assert outcome.status == "optimal" and outcome.bound <= best + 0.05, name
            assert least - 0.05 <= outcome.objective <= best * (1 + case.options.gap), name

"""The fleet's bound on a battery with a taper or a full charge: true, and close to the optimum."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from solver import AssetState, Plant, solve
from solver.algorithms import two_stage
from solver.dynamic import relaxed
from solver.milp.search import Search
from tests.kit import START, about, battery, genset, make_case, of, park
from tests.solver.test_dynamic import CHARGING, last_bound, relaxed_of


def bound_of(case, orders=None, firmness="firm"):
    plant, _ = relaxed_of(case, orders, firmness)
    return last_bound(plant, plant.first_prices(case.scenarios.probability))


def evening(since, **keys):
    """A half-full battery, and three hours with no load before a fourth that takes 50 kWh."""
    bank = battery(final_fraction=0, full_charge_every_days=7) | keys
    site = {"diesel": [genset(cost_per_h=10)], "battery": [bank], "wind": [park()]}
    state = {"battery": AssetState(0.5, days_since_full=since)}
    return make_case(site | CHARGING, [0, 0, 0, 50], park_kw=[45, 0, 0, 0], state=state)


@pytest.mark.parametrize(
    ("since", "keys", "cost", "hours"),
    [
        (1, {}, 0, 0),
        # Wind leaves it 5 kWh short, which take one hour of the genset.
        (7, {}, 5 + 10, 1),
        # Wind brings it to 80 % in 0.3 h, and to 85.6 % in the rest. Then it gains 8 kWh an hour.
        (7, {"charge_taper_kw": {0.8: 8}}, 14.4 + 20, 2),
        # To skip it costs a hundredth of the battery, at ten times diesel's 1.1 a kWh.
        (4, {}, 11, 0),
        (4, {"capacity_kwh": 90}, 0, 0),
    ],
    ids=["not near", "due", "due with a taper", "near", "filled by wind"],
)
def test_the_bound_pays_for_a_full_charge(since, keys, cost, hours, monkeypatch):
    monkeypatch.setattr(two_stage, "relax", None)
    case = evening(since, **keys)
    outcome = solve(case.with_options(gap=1e-4))
    assert (outcome.objective, bound_of(case)) == pytest.approx((cost, cost), abs=1e-3)
    assert sum(of(outcome, "genset", "is_on")) == hours


def test_a_case_too_large_for_layers_leaves_out_the_taper_and_then_the_full_charge(monkeypatch):
    case, bounds = evening(7, charge_taper_kw={0.8: 8}), []
    for layers in (4, 3, 1):
        monkeypatch.setattr(relaxed, "MOST_CURVES", layers * case.steps)
        bounds.append(bound_of(case))
    assert bounds == about([34.4, 15, 0])


def test_a_pooled_stock_must_hold_the_full_charge_of_one_of_its_batteries():
    """Wind and the other battery's 2 kWh leave it 3 kWh short."""
    case = evening(7)
    keys = case.plant.model_dump(exclude_unset=True)
    other = battery(name="other", capacity_kwh=2, initial_fraction=1, final_fraction=0)
    case = replace(case, plant=Plant(**keys | {"battery": [other, *keys["battery"]]}))
    assert (solve(case).objective, bound_of(case)) == about((13, 13))


def small_village(seed):
    """Six steps about midnight or before it, on a battery that a few of them can fill."""
    rng = np.random.default_rng(seed)

    def some(chance=0.5, **keys):
        return {key: value for key, value in keys.items() if rng.random() < chance}

    def between(low, high):
        return round(float(rng.uniform(low, high)), 2)

    bends = np.sort(rng.choice(np.arange(2, 20), rng.integers(1, 4), replace=False)) / 20
    taper = dict(zip(bends.tolist(), np.sort(rng.uniform(8, 70, len(bends)))[::-1], strict=True))
    bank = battery(duration_h=between(1, 3), efficiency=between(0.8, 1), cost_per_kwh=0.02)
    bank |= {"final_fraction": between(0, 0.9)} | some(0.8, charge_taper_kw=taper)
    bank |= some(0.85, full_charge_every_days=4) | some(0.7, shortfall_cost_per_kwh=between(0, 2))
    bank |= some(depth_of_discharge=between(0.3, 0.9))
    bank |= some(0.25, inverter_kw=40, self_discharge_per_day=0.2, cost_per_kw2_h=0.003)
    gensets = [
        genset(name=f"g{n}", max_kw=between(50, 120), cost_per_h=between(0, 20))
        | some(min_kw=between(0, 40), start_cost=between(0, 15), min_up_h=2)
        for n in range(rng.integers(1, 3))
    ]
    reserve = {"fixed_kw": between(5, 50), "duration_h": 2, "shortfall_cost_per_kwh": 1}
    site = {
        "step_minutes": int(rng.choice([30, 60, 60])),
        "diesel": gensets,
        "battery": [bank],
        "pv": [park(**some(0.8 * ("inverter_kw" in bank), dc_coupled_to="battery"))],
        "unserved_cost_per_kwh": 8,
        "dump_cost_per_kwh": between(0, 0.1),
    }
    since = rng.choice([2.5, 6]) if "full_charge_every_days" in bank else None
    shape = (rng.integers(1, 4), 6)
    if seed % 6 == 5:
        site["battery"].insert(0, battery(name="other", capacity_kwh=20, final_fraction=0))
    return make_case(
        site | CHARGING | some(0.3, reserve=reserve),
        rng.uniform(5, 60, shape),
        park_kw=rng.uniform(-40, 130, 6).clip(0) * rng.uniform(0.4, 1.3, shape),
        probability=rng.dirichlet([3] * shape[0]).tolist(),
        state={"battery": AssetState(between(0.1, 1), days_since_full=since)},
        start=START - timedelta(hours=int(rng.choice([0, 0, 4]))),
    )


def bounds_and_optima(seed):
    """With free gensets, and under a random schedule. With no plan, the optimum is infinite."""
    case, rng = small_village(seed), np.random.default_rng([seed, 1])
    firmness = ("firm", "soft", "stiff")[seed % 3]
    schedule = {each.name: rng.integers(2, size=3).repeat(2) for each in case.plant.diesel}
    for orders in (None, schedule):
        best = Search(case.options).solve(relaxed_of(case, orders, firmness)[1], gap=0)
        yield bound_of(case, orders, firmness), best.objective


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_is_never_above_the_optimum(seed):
    case = small_village(seed)
    *others, bank = case.plant.battery
    # The bound gives away a part of what each of these costs.
    is_low = bank.start_level(case) < bank.tank.floor
    is_loose = is_low or bank.self_discharge_per_day or bank.inverter_kw or case.plant.reserve
    for bound, optimum in bounds_and_optima(seed):
        assert bound <= optimum + 1e-5
        assert is_loose or others or bound >= 0.99 * optimum - 1e-3

"""No price buys the right to cut load that the plant could serve."""

from dataclasses import replace

import numpy as np
import pytest

from solver import Controller, guide, solve
from solver.algorithms.foresight import with_foresight
from solver.engine.replay import over_scenarios
from solver.inputs.panel import Panel
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting
from tests.kit import about, battery, followed, genset, make_case, of, one_day, park


def policies_for(outcome):
    plant = outcome.case.plant
    return {
        "guidance": Controller(plant, guide(outcome)),
        "orders": FixedOrders.of(outcome),
        "as_set": Rule(Setting(panel=Panel(start_below_fraction=0.2, keeps_reserve=True))),
        "load_following": Rule(Setting()),
        "cycle_charging": Rule(Setting(0.4)),
    }


@pytest.mark.parametrize("steps", [1, 3])
def test_the_battery_serves_the_load_and_the_reserve_goes_short(steps):
    """20 kWh held back would spare 40 kW of reserve at 2, which is more than they cost at 3."""
    reserve = {"demand_fraction": 0.2, "duration_h": 0.5, "shortfall_cost_per_kwh": 2}
    cells = battery(initial_fraction=0.3, final_fraction=0)
    site = {"diesel": [genset(max_kw=300)], "battery": [cells], "reserve": reserve}
    outcome = solve(make_case(site | {"unserved_cost_per_kwh": 3}, [320, 300, 300][:steps]))
    traces = [followed(outcome.case, each)[0] for each in policies_for(outcome).values()]
    for each in (outcome, *traces):
        assert (of(each, "battery")[0], each.energy_kwh("unserved")) == about((20, 0))


def test_a_rule_starts_a_dear_genset_before_it_loses_a_little_load():
    site = {"diesel": [genset(min_kw=80, start_cost=50)], "unserved_cost_per_kwh": 2}
    case = make_case(site | {"battery": [battery(initial_fraction=0.09)]}, [10])
    assert of(followed(case, Rule(Setting()))[0], "unserved") == [0]


def oddly_priced(seed):
    """Every price is 0, 1 or 3, so that many are equal and many the wrong way round."""
    rng = np.random.default_rng(seed)

    def price():
        return float(rng.choice([0, 1, 3]))

    fleet = [
        genset(name=f"g{n}", max_kw=rng.uniform(40, 90), min_kw=rng.uniform(0, 30))
        | {"cost_per_kwh": price(), "cost_per_h": 9 * price(), "start_cost": 20 * price()}
        for n in range(rng.integers(1, 4))
    ]
    cells = battery(cost_per_kwh=price(), initial_fraction=rng.random(), final_fraction="auto")
    site = {"diesel": fleet, "battery": [cells], "wind": [park(cost_per_kwh=price())]}
    site |= {"unserved_cost_per_kwh": (unserved := price()), "dump_cost_per_kwh": price()}
    site["coordination"] = {"renewable_charging_only": bool(seed % 2)}
    if unserved:
        site["reserve"] = {"demand_fraction": 0.3, "largest_unit": seed % 3 == 0}
        site["reserve"]["shortfall_cost_per_kwh"] = unserved * float(rng.choice([0, 0.99]))
    return make_case(site, rng.uniform(20, 220, (2, 6)), park_kw=rng.uniform(0, 90, (2, 6)))


@pytest.mark.parametrize("seed", range(30))
def test_no_policy_loses_load_that_the_plant_could_have_served_in_that_step(seed):
    case = oddly_priced(seed)
    outcome, day = solve(case), one_day(case)
    traces = {name: over_scenarios(case, each) for name, each in policies_for(outcome).items()}
    traces["foresight"] = over_scenarios(day, with_foresight(day, 1))
    rated_kw = sum(each.max_kw for each in case.plant.diesel)
    for name, trace in traces.items():
        stored = np.roll(trace.outcome.plan.values["battery"]["level_kwh"], 1, axis=1)
        stored[:, 0] = 100 * trace.case.start["battery"].fraction
        lacking = (trace.loads.net - rated_kw - stored).clip(0)
        assert trace.outcome.plan.values["unserved"]["power_kw"] == about(lacking), name


@pytest.mark.parametrize("seed", [*range(30), 105])
def test_a_reserve_costs_the_plan_no_load(seed):
    case = oddly_priced(seed)
    outcome = solve(case)
    unreserved = replace(outcome.case, plant=case.plant.model_copy(update={"reserve": None}))
    lost = [
        each.plan.values["unserved"]["power_kw"].sum(axis=1)
        for each in (outcome, solve(unreserved, outcome.orders))
    ]
    # Where load is as cheap to cut as to serve, either is the optimum.
    dearest = (
        max(e.cost_per_kwh for e in (*case.plant.diesel, *case.plant.wind))
        + 2 * case.plant.battery[0].cost_per_kwh
    )
    assert (lost[0] <= lost[1] + 1e-4).all() or case.plant.unserved_cost_per_kwh <= dearest
    assert outcome.status == "optimal"
    assert outcome.plan.values.get("reserve", {}).get("shortfall_kw", np.zeros(1)).max() < 1000


def test_fixed_orders_keep_a_needless_genset_on_and_start_another_for_the_load():
    fleet = [genset(cost_per_h=9, min_kw=10), genset(name="spare", cost_per_h=50)]
    outcome = solve(make_case({"diesel": fleet, "dump_cost_per_kwh": 0}, [50, 50]))
    came = make_case(outcome.case.plant.model_dump(exclude_unset=True), [0, 150])
    trace, _ = followed(came, FixedOrders.of(outcome))
    assert (of(trace, "genset", "is_on"), of(trace, "spare", "is_on")) == ([1, 1], [0, 1])

"""The verifier passes a good plan, and catches one corruption for each of its rules."""

import subprocess
import sys
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from solver import PlanRejected, solve
from solver.verify import verify
from solver.verify.audit import Audit
from tests.kit import battery, genset, hydro, make_case, park
from tests.solver.test_fleet import CORRUPTIONS as FLEET_CORRUPTIONS

OUTAGE = {"start": "2026-06-01 05:00", "end": "2026-06-01 06:00"}
PLANT = {
    "diesel": [
        genset(
            min_kw=20,
            ramp_kw_per_h=60,
            min_up_h=2,
            min_down_h=2,
            fuel_l_per_kwh=0.3,
            outages=[OUTAGE],
        )
    ],
    "wind": [park(cost_per_kwh=0.1)],
    "battery": [battery(duration_h=2, efficiency=0.9, depth_of_discharge=0.7)],
    "pumped_hydro": [hydro(efficiency=0.8, min_flow_m3_s=0.002, switch_cost=1, ramp_kw_per_h=60)],
    "coordination": {"pump_above_battery_fraction": 0.8},
    "reserve": {"demand_fraction": 0.05, "shortfall_cost_per_kwh": 1},
    "unserved_cost_per_kwh": 20,
    "dump_cost_per_kwh": 1,
    "demand_response": {
        "curtailment_cost_per_kwh": 3,
        "sheddable": [{"name": "mill", "cost_per_h": 50, "max_shed_h": 1}],
        "energy": [{"name": "ev", "energy_kwh": 30, "max_kw": 20, "shortfall_cost_per_kwh": 0.5}],
    },
}


@pytest.fixture(scope="module")
def good():
    demand = [[150, 150, 20, 20, 20, 20], [140, 160, 20, 20, 20, 20]]
    return solve(make_case(PLANT, demand, park_kw=[0, 0, 200, 200, 200, 200], mill_kw=10))


def put(asset, quantity, step, value):
    return lambda plan: plan.values[asset][quantity].__setitem__((1, step), value)


def add(asset, quantity, step, amount):
    return lambda plan: np.add.at(plan.values[asset][quantity], (1, step), amount)


def both(*changes):
    return lambda plan: [change(plan) for change in changes]


CORRUPTIONS = {
    "finite": put("park", "power_kw", 0, np.nan),
    "binary": put("genset", "is_on", 0, 0.999999),
    "diesel_limits": put("genset", "power_kw", 0, 100.01),
    "diesel_ramp": put("genset", "power_kw", slice(2), [20, 81]),
    "outage": put("genset", "is_on", 5, 1),
    "min_up_time": put("genset", "is_on", slice(6), [0, 0, 1, 0, 0, 0]),
    "min_down_time": put("genset", "is_on", slice(6), [1, 0, 1, 1, 0, 0]),
    "fuel": add("genset", "fuel_l", 0, 0.1),
    "renewable_limit": put("park", "power_kw", 0, 0.01),
    "reported": add("park", "available_kw", 0, 1),
    "store_power": put("battery", "discharge_kw", 0, 50.01),
    "store_ramp": put("hydro", "charge_kw", slice(2, 4), [10, 71]),
    "store_level": add("battery", "level_kwh", 2, -0.01),
    "store_limits": put("battery", "level_kwh", 1, 29.99),
    "one_direction": both(put("battery", "charge_kw", 3, 1), put("battery", "discharge_kw", 3, 1)),
    "hydro_flow": add("hydro", "pump_flow_m3_s", 3, 1e-4),
    "lower_reservoir": add("hydro", "lower_volume_m3", 3, 0.01),
    "sheddable_load": put("mill", "power_kw", 3, -5),
    "shed_hours": put("mill", "is_on", slice(2), 0),
    "contract_power": put("ev", "power_kw", 3, -20.01),
    "contract_energy": put("ev", "power_kw", slice(6), -5.01),
    "curtailment": put("curtailment", "power_kw", 3, 20.01),
    "unserved": put("unserved", "power_kw", 3, 500),
    "dump": put("dump", "power_kw", 3, 1),
    "balance": add("park", "power_kw", 3, -0.01),
    "green_charging": put("battery", "charge_kw", 0, 0.01),
    "priority": both(put("battery", "level_kwh", 3, 79.99), put("hydro", "charge_kw", 3, 10)),
    "signals": put("demand", "y1", 0, 1),
    "reserve": both(put("genset", "is_on", 1, 0), put("reserve", "shortfall_kw", 1, 0)),
    "shared_orders": add("mill", "is_on", 4, -1),
    "issued_orders": add("mill", "is_on", 4, -1),
    "cost": lambda plan: np.add.at(plan.costs["genset", "diesel"], (1, 0), 0.01),
    "end_target": add("battery", "level_kwh", 5, -0.01),
    "end_price": lambda plan: np.add.at(plan.steering, 1, 5),
    "objective": lambda plan: object.__setattr__(plan, "objective", plan.objective - 0.1),
}

# Every rule on a quantity with two sides, from the side that CORRUPTIONS leaves out.
OTHER_WAY = {
    "finite": put("park", "power_kw", 0, -np.inf),
    "binary": put("genset", "is_on", 5, 1e-6),
    "diesel_limits": both(put("genset", "is_on", 0, 1), put("genset", "power_kw", 0, 19.99)),
    "diesel_ramp": put("genset", "power_kw", slice(2), [81, 20]),
    "fuel": add("genset", "fuel_l", 0, -0.1),
    "renewable_limit": put("park", "power_kw", 3, -0.01),
    "reported": add("park", "available_kw", 3, -1),
    "store_power": put("battery", "discharge_kw", 0, -0.01),
    "store_ramp": put("hydro", "charge_kw", slice(2, 4), [71, 10]),
    "store_level": add("battery", "level_kwh", 2, 0.01),
    "store_limits": put("battery", "level_kwh", 1, 100.01),
    "hydro_flow": add("hydro", "pump_flow_m3_s", 3, -1e-4),
    "lower_reservoir": add("hydro", "lower_volume_m3", 3, -0.01),
    "sheddable_load": put("mill", "power_kw", 3, -15),
    "contract_power": put("ev", "power_kw", 3, 0.01),
    "curtailment": put("curtailment", "power_kw", 3, -0.01),
    "unserved": put("unserved", "power_kw", 3, -0.01),
    "dump": put("dump", "power_kw", 3, -5000),
    "balance": add("park", "power_kw", 3, 0.01),
    "signals": put("demand", "y1", 4, 0),
    "reserve": put("reserve", "shortfall_kw", 1, -0.01),
    "shared_orders": put("genset", "is_on", 5, 1),
    "issued_orders": put("genset", "is_on", 5, 1),
    "cost": lambda plan: np.add.at(plan.costs["genset", "diesel"], (1, 0), -0.01),
    "end_price": lambda plan: np.add.at(plan.steering, 1, -5),
    "objective": lambda plan: object.__setattr__(plan, "objective", plan.objective + 0.1),
}
ONE_SIDED = {"outage", "min_up_time", "min_down_time", "one_direction", "shed_hours"}
ONE_SIDED |= {"contract_energy", "green_charging", "priority", "end_target"}


def violations(case, plan, orders=None):
    with pytest.raises(PlanRejected) as caught:
        verify(case, plan, orders)
    return caught.value.violations


@pytest.mark.parametrize("rule", CORRUPTIONS)
def test_each_rule_catches_its_corruption(good, rule):
    plan = deepcopy(good.plan)
    CORRUPTIONS[rule](plan)
    assert rule in {each.rule for each in violations(good.case, plan, good.orders)}


@pytest.mark.parametrize("rule", sorted(CORRUPTIONS.keys() - ONE_SIDED))
def test_each_rule_catches_the_opposite_corruption(good, rule):
    plan = deepcopy(good.plan)
    OTHER_WAY[rule](plan)
    assert rule in {each.rule for each in violations(good.case, plan, good.orders)}


@pytest.mark.parametrize(
    ("target", "found"),
    [({}, ("end_target", 100)), ({"shortfall_cost_per_kwh": 5}, ("end_price", 500))],
)
def test_a_plan_that_ignores_its_end_target_is_refused(target, found):
    def case(**keys):
        return make_case({"diesel": [genset()], "battery": [battery(**keys)]}, [50, 50])

    emptied = solve(case(final_fraction=0))
    assert (emptied.objective, solve(case(**target)).objective) == pytest.approx((0, 100))
    (violation,) = violations(case(**target), emptied.plan)
    assert (violation.rule, round(violation.amount)) == found


@pytest.mark.parametrize("change", [put("mill", "is_on", 3, 0), put("ev", "power_kw", slice(6), 0)])
def test_demand_response_that_is_off_must_not_be_used(good, change):
    response = good.case.plant.demand_response.model_copy(update={"enabled": False})
    case = replace(
        good.case, plant=good.case.plant.model_copy(update={"demand_response": response})
    )
    plan = solve(case).plan
    change(plan)
    assert "demand_response_off" in {each.rule for each in violations(case, plan)}


def test_no_rule_is_without_a_corruption(good, monkeypatch):
    applied, at_most = set(), Audit.at_most
    monkeypatch.setattr(Audit, "at_most", lambda *given: (applied.add(given[1]), at_most(*given)))
    verify(good.case, good.plan, good.orders)
    assert applied - set(CORRUPTIONS) <= set(FLEET_CORRUPTIONS)
    assert set(CORRUPTIONS) <= applied


def test_an_altered_level_is_named_by_rule_asset_scenario_time_and_amount(good):
    plan = deepcopy(good.plan)
    add("battery", "level_kwh", 1, 2.5)(plan)
    found = [str(each) for each in violations(good.case, plan)]
    assert "store_level: battery, scenario 1, 2026-06-01T01:00+00:00, by 2.5 kWh" in found


def test_the_verifier_needs_only_the_parameters(good):
    def bare(device):
        return SimpleNamespace(kind=device.kind, **dict(device))

    plant = good.case.plant
    devices = {"devices": [bare(device) for device in plant.devices]}
    fields = SimpleNamespace(
        **dict(plant), **devices, default_shortfall_price=10, stiff_shortfall_price=20
    )
    case = SimpleNamespace(
        plant=fields, scenarios=good.case.scenarios, options=good.case.options, state={}
    )
    plan = deepcopy(good.plan)
    CORRUPTIONS["fuel"](plan)
    assert [each.rule for each in violations(case, plan)] == ["fuel"]


def test_the_verifier_loads_none_of_the_model():
    """It names the devices only for type checking, which an import contract cannot tell apart."""
    code = "import sys, solver.verify; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {name.split(".")[1] for name in loaded if name.startswith("solver.")} == {"verify"}

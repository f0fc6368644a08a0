"""What holds for the one engine under every policy, on seeded random plants."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from solver import AssetState, Controller, guide, solve
from solver.engine import step
from solver.engine.engine import Engine
from solver.engine.loads import Loads
from solver.engine.replay import Trace, replay, replay_days
from solver.engine.tally import Run, tally
from solver.inputs.panel import Panel
from solver.inputs.state import WHOLE_PLANT, state_from_dict, state_to_dict
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting, plainest
from solver.policies.sheet import Sheet
from tests.kit import START, about, battery, genset, make_case, of, park
from tests.solver.test_properties import random_case


def rules_for(plant):
    plain, names = plainest(plant), [each.name for each in plant.diesel]
    levels = {"start_below_fraction": 0.3, "stop_above_fraction": 0.7} if plant.stores else {}
    ladder = [{"gensets": names[: n + 1], "up_to_kw": 80 * (n + 1)} for n in range(len(names))]
    for rung in ladder[-1:]:
        del rung["up_to_kw"]
    changes = [
        {},
        {"charge_until": 0.4, "spreads_contracts": True, "reserve_margin": 3},
        {"panel": Panel(**levels, start_above_kw=90, stop_below_kw=50)},
        {"panel": Panel(**levels, ladder=ladder, keeps_reserve=True, charges=False)},
    ]
    return [Rule(replace(plain, **each)) for each in changes]


def two_days(seed):
    """With loads up to twice the usual, so that some cannot be served."""
    case, rng = random_case(seed, START), np.random.default_rng(seed)
    # A genset that is found at a high load, and must share it, may have no lawful first step.
    plant = case.plant.model_copy(
        update={"coordination": case.plant.coordination.model_copy(update={"share_load": False})}
    )
    count, length = 2880 // plant.step_minutes, timedelta(minutes=plant.step_minutes)
    values = {k: rng.choice(v.ravel(), (1, count)) for k, v in case.scenarios.values.items()}
    values["demand_kw"] *= rng.uniform(0.5, 2, count)
    times = tuple(START + n * length for n in range(count))
    return plant, replace(case.scenarios.pick([0]), times=times, values=values), case.state


@pytest.mark.parametrize("seed", range(20))
def test_a_search_is_given_the_totals_of_the_verified_trace(seed):
    plant, record, state = two_days(seed)
    engine, loads, rules = Engine.of(plant, record.times), Loads.of(plant, record), rules_for(plant)
    totals = tally(
        [Run(engine, e.request(engine, state), loads, engine.start(state)) for e in rules]
    )
    for number, rule in enumerate(rules):
        trace = replay(plant, rule, record, state)
        outcome = trace.outcome
        cost, lost_kwh, fuel_l, _, put_by_kwh = (each[number, 0, 0] for each in totals)
        assert (cost, lost_kwh) == about((outcome.expected_cost, outcome.energy_kwh("unserved")))
        assert put_by_kwh == about(outcome.stored_kwh_change)
        assert outcome.burnt("fuel_l") in (None, about(fuel_l))
        assert trace.end[WHOLE_PLANT].fuel_l == fuel_l


@pytest.mark.parametrize("seed", range(20))
def test_all_that_a_rule_remembers_is_in_the_state(seed):
    plant, record, state = two_days(seed)
    plant = plant.with_devices(lambda each: {"notice_h": 2} if each.name == "g0" else {})
    half = len(record.times) // 2
    for rule in rules_for(plant):
        rule = Rule(replace(rule.setting, keeps_slow_on=False))
        first = replay(plant, rule, record.during(slice(half)), state)
        saved = state_from_dict(json.loads(json.dumps(state_to_dict(first.end))))
        second = replay(plant, rule, record.during(slice(half, None)), saved)
        assert replay(plant, rule, record, state).actions()[half:] == second.actions()


def test_a_genset_that_is_called_just_before_midnight_starts_when_its_notice_is_over():
    site = {"diesel": [genset(notice_h=2, cost_per_h=1)], "unserved_cost_per_kwh": 9}
    case = make_case(site, [0] * 23 + [50] * 25)
    days = [case.scenarios.during(each) for each in case.days]
    (first, second), _ = replay_days(case.plant, Rule(Setting()), days, {})
    assert first.end["genset"].due_in_h == 1
    assert of(second.outcome, "unserved")[:3] == [50, 0, 0]


def most_served_kw(plant, time, state, outcome, step):
    """What the sources could give, worked out from the site file's keys. There are no ramps."""
    values, hours = outcome.plan.values, plant.step_minutes / 60
    given = {e.name: values[e.name]["available_kw"][0, step] for e in plant.renewables}
    for each in plant.diesel:
        was, run = state[each.name], range(max(each.least_run_steps(hours), 1))
        later = [time + n * timedelta(hours=hours) for n in run]
        may_start = (
            was.has_lasted(each.min_down_h)
            and (was.starts or 0) < (each.max_starts_per_day or 99)
            and not any(each.is_barred(t, plant, sudden=False) for t in later)
        )
        if (was.is_on or may_start) and not each.is_barred(time, plant):
            given[each.name] = each.rating_kw(time, plant)
    for each in plant.stores:
        tank, limit = each.tank, each.outage_limit(time, plant)
        left_kwh = tank.kept_kwh(state[each.name].fraction * tank.capacity_kwh, hours)
        kw = min(tank.discharger.max_kw, limit, (left_kwh - tank.floor_kwh) / hours)
        given[each.name] = kw if kw >= tank.discharger.min_kw else 0
        if arrays := plant.dc_arrays.get(each.name):
            both = given[each.name] + sum(given.pop(name) for name in arrays)
            given[each.name] = min(both, tank.inverter_kw, limit)
    return sum(given.values())


@pytest.mark.parametrize("seed", range(24))
def test_on_any_plant_no_policy_loses_load_that_could_have_been_served_in_that_step(seed):
    case = random_case(seed, START).with_options(gap=0.1, rules="physical", lookahead_h=0)
    rules = case.plant.coordination.model_copy(update={"share_load": False})
    response = case.plant.demand_response.model_copy(update={"curtailment_cost_per_kwh": None})
    changes = {"coordination": rules, "demand_response": response}
    if seed % 3 == 2 and case.plant.diesel:
        changes["controller"] = Panel(accepts="on_off")
    plant = case.plant.model_copy(update=changes).with_devices(
        lambda each: {"ramp_kw_per_h": None} if each.kind in ("diesel", "pumped_hydro") else {}
    )
    outcome, record = solve(replace(case, plant=plant)), case.scenarios.pick([0])
    record.values["demand_kw"][:] *= np.random.default_rng(seed).uniform(1, 4, 7)
    orders = {each.name: outcome.orders[each.name] for each in plant.needing_notice}
    policies = [Rule(each.setting, record.times[-1]) for each in rules_for(plant)]
    policies += [Controller(plant, guide(outcome)), FixedOrders.of(outcome)]
    for policy in (*policies, Sheet(record.times, Panel(charges=plant.is_on_off), orders)):
        trace = Trace(plant, record, case.state)
        states = [trace.follow(policy, until).end for until in range(8)]
        values = trace.outcome.plan.values
        for number, (time, state) in enumerate(zip(record.times, states, strict=False)):
            firm = ["demand", *(each.name for each in (*response.sheddable, *response.switched))]
            load_kw = plant.standing_kw - sum(values[name]["power_kw"][0, number] for name in firm)
            lacking_kw = load_kw - most_served_kw(plant, time, state, trace.outcome, number)
            assert values["unserved"]["power_kw"][0, number] == about(max(lacking_kw, 0)), policy
    assert len(step.run.machine_code.signatures) == 1, "each further one is compiled for itself"


def test_plant_sizes_run_in_one_call():
    """Wind fills the battery in the first hour. The genset gives what it lacks in the second."""
    runs = []
    for kwh in (20, 40, 80):
        cells = battery(capacity_kwh=kwh, initial_fraction=0)
        site = {"diesel": [genset(fuel_l_per_kwh=0.25)], "wind": [park()], "battery": [cells]}
        case = make_case(site, [0, 60], park_kw=[100, 0])
        engine = Engine.of(case.plant, case.scenarios.times)
        request, loads = Rule(Setting()).request(engine, {}), Loads.of(case.plant, case.scenarios)
        runs.append(Run(engine, request, loads, engine.start({})))
    assert tally(runs).fuel_l.ravel().tolist() == about([10, 5, 0])


def test_a_large_fleet_serves_the_load_with_its_best_gensets_out():
    out = {"outages": [{"start": "2026-06-01 01:00", "end": "2026-06-02"}]}
    fleet = [genset(name=f"g{n}", cost_per_h=1 + n) | (out if n < 3 else {}) for n in range(12)]
    state = {"g11": AssetState(is_on=True)}
    case = make_case({"diesel": fleet}, [250, 250, 900], state=state)
    actions = replay(case.plant, Rule(Setting()), case.scenarios, state).actions()
    running = [[n for n in range(12) if each.is_on[f"g{n}"]] for each in actions]
    assert running == [[0, 1, 2], [3, 4, 5], [*range(3, 12)]]

"""The best that could have been done with a whole period known, and a bound on anything better."""

from dataclasses import replace

import numpy as np

from solver.algorithms.optimise import solve
from solver.case import Case
from solver.control.account import account, actions_of, stored_kwh
from solver.control.backward import CostAhead
from solver.control.controller import Controller, replaying, run
from solver.control.dispatch import Action
from solver.control.guide import bare_guidance, needs_plan
from solver.control.loads import Loads, measured_columns
from solver.control.prices import fully_priced
from solver.control.rules import Rule, can_cycle_charge, settings
from solver.control.stock import Stock
from solver.milp.search import Search
from solver.model.build import Builder
from solver.plant import Plant

LEVELS = 61
WEEK = 7
"""A longer period goes without the MILP, if the plant allows, since that is slow."""
WINDOW_DAYS = 2
"""A period this short is one MILP. A longer one moves such a window on, a day at a time."""


def with_foresight(case: Case, value_per_kwh: float) -> list[Action]:
    """The case has one scenario and a complete state. Energy left in store is worth that value."""
    case, found = _valued(case, value_per_kwh), []
    if needs_plan(case.plant) or len(case.days) <= WEEK:
        found.append(_by_milp(case))
    if not case.plant.demand_response.switched:
        found.append(_by_dynamic_programming(case, value_per_kwh))
    # Those are not exact, and on an easy period a rule can come out ahead of them.
    loads, times = Loads.of(case.plant, case.scenarios)[0], case.scenarios.times
    for cycle_charging in sorted({False, can_cycle_charge(case.plant)}):
        rule = Rule(
            case.plant, next(settings(case.plant, cycle_charging=cycle_charging)), times[-1]
        )
        found.append(run(case.plant, rule.act, times, loads, case.start)[0])
    return min(filter(None, found), key=lambda actions: _net_cost(case, actions, value_per_kwh))


def least_cost(case: Case, value_per_kwh: float) -> float | None:
    """No way of running the period costs less, net of the energy put by. None if not proven."""
    plant, levels = case.plant, Stock(case.plant).levels_kwh(case.start)
    if (levels < Stock(plant).floor_kwh - 1e-9).any():
        # The MILP would count its price for time below the floor, which no policy pays.
        return None
    # A plant that is run as the day comes may stop a store faster than its ramp, or out of turn.
    unramped = tuple(each.model_copy(update={"ramp_kw_per_h": None}) for each in plant.pumped_hydro)
    free = plant.coordination.model_copy(update={"duty_order": False})
    plant = plant.model_copy(update={"coordination": free})
    case = _valued(
        replace(case, plant=plant.model_copy(update={"pumped_hydro": unramped})), value_per_kwh
    )
    part = Builder(case).part(0, "firm")
    problem = part.problem if len(case.days) <= WINDOW_DAYS else part.problem.relaxed()
    options = case.options.model_copy(update={"backend": "scip"})
    result = Search(options).solve(problem, share=1 + len(case.days) / 10)
    if result.solution is None or not (result.finished or problem.integer.any()):
        return None
    # The end's price and the energy put by add up to the same constant in every plan.
    steering = sum(c.modelled(result.solution).sum() for c in part.grid.costs if not c.is_money)
    left = sum(each.level_kwh.value(result.solution)[-1] for each in part.grid.stores.values())
    constant = steering + value_per_kwh * (left - levels.sum())
    return float(result.bound - constant - case.steps * case.hours * _most_chord_error(plant))


def _most_chord_error(plant: Plant) -> float:
    """For an hour. The MILP's chords lie above the curves by which a simulation is priced."""
    gensets = [(e.cost_per_kw2_h, (e.max_kw - e.min_kw) / e.fuel_segments) for e in plant.diesel]
    batteries = [(e.cost_per_kw2_h, e.most_kw / e.chords) for e in plant.battery]
    return sum(price * (width / 2) ** 2 for price, width in (*gensets, *batteries))


def _valued(case: Case, value_per_kwh: float) -> Case:
    """With no end targets but that value, and nothing that a controller could do forbidden."""
    plant, untargeted = (
        fully_priced(case.plant),
        {"final_fraction": "auto", "shortfall_cost_per_kwh": None},
    )
    stores = {
        key: tuple(each.model_copy(update=untargeted) for each in devices)
        for key, devices in plant
        if isinstance(devices, tuple) and devices and devices[0] in plant.stores
    }
    values = {each.name: ((1.0, value_per_kwh),) for each in plant.stores}
    case = replace(case, plant=plant.model_copy(update=stores), end_values=values)
    return case.with_options(rules="physical", lookahead_h=0, cvar_weight=0)


def _by_milp(case: Case) -> list[Action] | None:
    actions: list[Action] = []
    state, days = case.start, case.days
    while days:
        window = case.scenarios.during(slice(days[0].start, days[:WINDOW_DAYS][-1].stop))
        if (plan := solve(replace(case, scenarios=window, state=state)).plan) is None:
            return None
        kept = days if len(days) <= WINDOW_DAYS else days[:1]
        times, days = window.times[: kept[-1].stop - kept[0].start], days[len(kept) :]
        policy = replaying(times, actions_of(plan, len(times)))
        done, states = run(case.plant, policy, times, Loads.of(case.plant, window)[0], state)
        actions, state = actions + done, dict(states[-1])
    return actions


def _by_dynamic_programming(case: Case, value_per_kwh: float) -> list[Action]:
    plant, knots = case.plant, Stock(case.plant).knots_kwh(2)
    weights, nobody = np.zeros(len(measured_columns(plant))), np.zeros((1, len(plant.diesel)), bool)
    after = CostAhead(weights, np.zeros(1), nobody, knots, -value_per_kwh * knots[None, None])
    guidance, _ = bare_guidance(case, None, None, after, LEVELS)
    loads = Loads.of(plant, case.scenarios)[0]
    return run(plant, Controller(plant, guidance).act, guidance.times, loads, case.start)[0]


def _net_cost(case: Case, actions: list[Action], value_per_kwh: float) -> float:
    plant, times = case.plant, case.scenarios.times
    _, states = run(
        plant, replaying(times, actions), times, Loads.of(plant, case.scenarios)[0], case.start
    )
    return (account(case, actions).expected_cost or 0) - value_per_kwh * stored_kwh(
        plant, states[-1]
    )

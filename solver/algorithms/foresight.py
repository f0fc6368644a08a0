"""The best that could have been done with a whole period known, and a bound on anything better."""

from dataclasses import replace

import numpy as np

from solver.algorithms.optimise import solve
from solver.case import Case
from solver.devices.store import Store
from solver.engine.engine import Policy
from solver.engine.loads import measured_columns
from solver.engine.replay import replay
from solver.engine.tally import cheapest
from solver.guidance.backward import CostAhead
from solver.guidance.controller import Controller
from solver.guidance.guide import bare_guidance, needs_plan
from solver.guidance.stock import Stock
from solver.inputs.state import State
from solver.milp.search import Search
from solver.model.build import Builder
from solver.plant import Plant
from solver.policies.rules import Rule, can_cycle_charge, settings
from solver.policies.script import Checked, Scripted, replay_plan

LEVELS = 61
WEEK = 7
"""A longer period goes without the MILP, if the plant allows, since that is slow."""
WINDOW_DAYS = 2
"""A period this short is one MILP. A longer one moves such a window on, a day at a time."""


def with_foresight(case: Case, value_per_kwh: float) -> Policy:
    """The case has one scenario. Energy left in store is worth that value."""
    case, policies = _valued(case, value_per_kwh), list[Policy]()
    plant, times = case.plant, case.scenarios.times
    is_worthwhile = (needs_plan(plant) or len(case.days) <= WEEK) and not plant.is_on_off
    if is_worthwhile and (planned := _by_milp(case)):
        policies.append(planned)
    if not plant.demand_response.switched:
        policies.append(_by_dynamic_programming(case, value_per_kwh))
    # Those are not exact, and on an easy period a rule can come out ahead of them.
    for cycle_charging in sorted({False, can_cycle_charge(plant)}):
        policies.append(Rule(next(settings(plant, cycle_charging=cycle_charging)), times[-1]))
    best = policies[cheapest(plant, policies, case.scenarios, case.start, value_per_kwh)]
    return Scripted(times, replay(plant, best, case.scenarios, case.start).entries[0])


def least_cost(case: Case, value_per_kwh: float) -> float | None:
    """No way of running the period costs less, net of the energy put by. None if not proven."""
    plant, levels = case.plant, Stock(case.plant).levels_kwh(case.start)
    if (levels < Stock(plant).floor_kwh - 1e-9).any():
        # The MILP would count its price for time below the floor, which no policy pays.
        return None
    # A plant that is run as the day comes may stop a store faster than its ramp, or out of turn.
    # It may also miss a test run or a full charge.
    lifted: dict[str, dict[str, object]] = {
        "pumped_hydro": {"ramp_kw_per_h": None},
        "battery": {"full_charge_every_days": None},
        "diesel": {"test_runs": ()},
    }
    free = plant.coordination.model_copy(update={"duty_order": False})
    plant = plant.with_devices(lambda each: lifted.get(each.kind, {}))
    case = _valued(
        replace(case, plant=plant.model_copy(update={"coordination": free})), value_per_kwh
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
    untargeted = {"final_fraction": "auto", "shortfall_cost_per_kwh": None}
    plant = case.plant.with_devices(lambda each: untargeted if isinstance(each, Store) else {})
    values = {each.name: ((1.0, value_per_kwh),) for each in plant.stores}
    case = replace(case, plant=plant.fully_priced(), end_values=values)
    return case.with_options(rules="physical", lookahead_h=0, cvar_weight=0)


def _by_milp(case: Case) -> Policy | None:
    """The MILP cuts load wherever that pays, which no policy may. So it is only a script."""
    plant, days, entries = case.plant, case.days, []
    state: State = case.start
    while days:
        window = case.scenarios.during(slice(days[0].start, days[:WINDOW_DAYS][-1].stop))
        if (outcome := solve(replace(case, scenarios=window, state=state))).plan is None:
            return None
        kept = days if len(days) <= WINDOW_DAYS else days[:1]
        done, _ = replay_plan(outcome, kept[-1].stop - kept[0].start, state)
        entries.append(done.entries[0])
        state, days = done.end, days[len(kept) :]
    whole = Scripted(case.scenarios.times, np.concatenate(entries, dtype=entries[0].dtype))
    trace = replay(plant, whole, case.scenarios, case.start)
    columns = trace.engine.columns
    orders = {
        e.name: trace.entries["is_on"][0, :, columns[e.name]] * 1.0 for e in plant.needing_notice
    }
    return Checked(case.scenarios.times, orders, whole.script(trace))


def _by_dynamic_programming(case: Case, value_per_kwh: float) -> Policy:
    plant, knots = case.plant, Stock(case.plant).knots_kwh(2)
    weights, nobody = np.zeros(len(measured_columns(plant))), np.zeros((1, len(plant.diesel)), bool)
    after = CostAhead(weights, np.zeros(1), nobody, knots, -value_per_kwh * knots[None, None])
    return Controller(plant, bare_guidance(case, None, None, after, LEVELS)[0])

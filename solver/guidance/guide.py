"""From a plan and the futures that it was made for, to the guidance that carries it out."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.base import Device
from solver.engine.loads import Loads, measured_columns
from solver.engine.replay import Trace, over_scenarios
from solver.guidance import outlook
from solver.guidance.backward import Backward, CostAhead, Step
from solver.guidance.believed import sizes_of
from solver.guidance.controller import Controller
from solver.guidance.days_ahead import days_ahead, equally_likely
from solver.guidance.guidance import Guidance
from solver.guidance.thresholds import with_thresholds
from solver.inputs.scenarios import Scenarios
from solver.plan.outcome import Outcome, Plan
from solver.plant import Plant
from solver.policies.script import replay_plan


def guide(outcome: Outcome, draws: Scenarios | None = None) -> Guidance:
    """How to run the day of a plan. `draws` are more futures than it kept, on the same steps."""
    return full_guidance(outcome, draws, days_ahead(outcome.case, None))[0]


def full_guidance(
    outcome: Outcome, draws: Scenarios | None, after: CostAhead
) -> tuple[Guidance, Trace]:
    """With what comes of following it in each scenario."""
    case = outcome.case
    if outcome.plan is None or (case.options.mode != "two_stage" and len(case.scenarios.ids) > 1):
        raise ValueError("guidance needs a plan with one on/off schedule, as two_stage gives")
    guidance, steps = bare_guidance(case, outcome.plan, draws, after)
    trace = over_scenarios(case, Controller(case.plant, guidance))
    return with_thresholds(trace, guidance, steps), trace


def needs_plan(plant: Plant) -> bool:
    """Whether the controller takes anything from the MILP on a day that is not known exactly."""
    return bool(plant.needing_notice or plant.demand_response.energy or len(plant.stores) > 1)


def is_certain(scenarios: Scenarios) -> bool:
    return all(np.ptp(each, axis=0).max() < 1e-9 for each in scenarios.values.values())


def bare_guidance(
    case: Case,
    plan: Plan | None,
    draws: Scenarios | None,
    after: CostAhead,
    levels: int | None = None,
) -> tuple[Guidance, list[Step]]:
    """All that our own controller reads. The plan may be left out unless the plant `needs_plan`."""
    plant, count = case.plant, case.day_steps
    backward = Backward(plant, case.scenarios.times, levels)
    paths = Loads.of(case.plant, equally_likely(draws or case.scenarios))
    orders = {e.name: plan.values[e.name]["is_on"][0] for e in plant.needing_notice if plan}
    contracted = {
        each: case.scenarios.probability @ plan.values[each.name]["power_kw"]
        for each in plant.demand_response.energy
        if plan
    }
    drawn: dict[Device, Floats] = {each: -kw for each, kw in contracted.items()}
    drawn |= {each: each.power_kw * orders[each.name] for each in plant.demand_response.switched}
    steps = _steps(case, backward, paths, orders, drawn)
    last = backward.joined(steps[-1], after)
    # A firm target is kept. A priced one is the site's guess at what `after` works out.
    missed = (backward.stock.demanded_kwh - last.stock_kwh).clip(0)
    last = replace(last, cost=last.cost + plant.default_shortfall_price * missed)
    values = {e.name: {"later_kwh": e.later_kwh(case, kw)[:count]} for e, kw in contracted.items()}
    for store in plant.stores if plan else ():
        assert plan
        level = case.scenarios.probability @ plan.values[store.name][store.level_key][:, :count]
        values[store.name] = {"aim_fraction": level / store.tank.capacity}
    is_exact = plan and is_certain(draws or case.scenarios) and case.options.rules == "physical"
    is_exact = is_exact and not plant.is_on_off
    guidance = Guidance(
        case.scenarios.times[:count],
        tuple(measured_columns(plant)),
        tuple(backward.fleet.names),
        # Digits beyond these would only fill the store and the export.
        tuple(
            replace(each, cost=each.cost.round(5)) for each in backward.sweep(steps, last)[:count]
        ),
        {name: is_on[:count] for name, is_on in orders.items()},
        values,
        replay_plan(Outcome(case, "feasible", plan), count, case.start)[1] if is_exact else None,
        sizes_of(plant),
    )
    return guidance, steps[:count]


def _steps(
    case: Case,
    backward: Backward,
    paths: Loads,
    orders: dict[str, Floats],
    drawn: dict[Device, Floats],
) -> list[Step]:
    fleet, consumers = backward.fleet, case.plant.demand_response.sheddable
    steps: list[Step] = []
    for number, time in enumerate(case.scenarios.times):
        stage = outlook.stage(paths, number, case.hours)
        ordered = np.array([orders[n][number] if n in orders else np.nan for n in fleet.names])
        may_run = ~fleet.is_out(time) & (ordered != 0)
        steps.append(
            Step(
                number,
                stage,
                outlook.transition(paths, number, steps[-1].stage, stage) if steps else None,
                fleet.sets(
                    may_run & ((ordered == 1) | fleet.is_wanted(time)), may_run, likely=True
                ),
                np.array(
                    [orders[e.name][number] if e.name in orders else 1 for e in consumers], float
                ),
                float(sum(kw[number] for kw in drawn.values())),
                float(sum(kw[number] for each, kw in drawn.items() if each.is_reserve)),
            )
        )
    return steps

"""What the end of the day is worth: the cost of the days after it, in the recent climate."""

import math
from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np

from solver.arrays import rising
from solver.case import Case
from solver.engine.loads import Loads
from solver.guidance import outlook
from solver.guidance.backward import Backward, CostAhead, Step
from solver.inputs.scenarios import Scenarios
from solver.plant import Plant

MOST_DAYS = 5
END_SEGMENTS = 8
LEAST_PATHS = 200


def equally_likely(scenarios: Scenarios) -> Scenarios:
    """Each is repeated by its probability."""
    if np.ptp(scenarios.probability) < 1e-12:
        return scenarios
    shares = (np.arange(LEAST_PATHS) + 0.5) / LEAST_PATHS
    return scenarios.pick(np.searchsorted(scenarios.probability.cumsum(), shares).tolist())


def days_ahead(case: Case, climate: Scenarios | None) -> CostAhead:
    """The cost ahead at the end of the case's last step.

    Each row of `climate` is two past days, from the time of day at which the case ends. Without
    it, the case's own scenarios are taken to repeat.
    """
    plant, count = case.plant, case.steps_in(24)
    usual, begins = plant.without_outages(), case.scenarios.times[-1].astimezone(UTC)
    times = [begins + timedelta(hours=case.hours * (n + 1)) for n in range(count)]
    if climate is None:
        own = Loads.of(usual, equally_likely(case.scenarios))[:, -count:]
        paths = Loads(own.kw[:, np.arange(2 * count) % own.kw.shape[1]], own.renewables)
    else:
        paths = Loads.of(usual, climate)
    for column, each in enumerate((*plant.renewables, *plant.demand_response.sheddable), 1):
        if each.outages:
            limits = np.resize(
                [each.outage_limit(time, plant) for time in times], paths.kw.shape[1]
            )
            paths.kw[..., column] = np.minimum(paths.kw[..., column], limits)
    stages = [outlook.stage(paths, step, case.hours) for step in range(count)]
    backward = Backward(plant, times)
    fleet = backward.fleet
    may_run = [~fleet.is_out(time) for time in times]
    connected = np.ones(len(plant.demand_response.sheddable))
    contracted_kw = usual_contracts_kw(plant)
    day = [
        Step(
            step,
            stage,
            outlook.transition(paths, step or count, stages[step - 1], stage),
            fleet.sets(fleet.is_wanted(times[step]) & may_run[step], may_run[step], likely=True),
            connected,
            contracted_kw,
        )
        for step, stage in enumerate(stages)
    ]
    # A store that lasts for days must be followed for days. Past that, a kWh saves one of diesel.
    lasts_days = backward.knots[-1] / max(24 * paths.demand.mean(), 1e-9)
    shape = (len(stages[-1].nodes), len(day[-1].sets), 1)
    last = backward.table(day[-1], np.tile(-plant.cheapest_diesel_kwh * backward.knots, shape))
    return backward.sweep([day[-1], *day * min(math.ceil(lasts_days) + 1, MOST_DAYS)], last)[0]


def usual_contracts_kw(plant: Plant) -> float:
    """Spread over the day, and without those that cost less to miss than to serve by diesel."""
    response, price = plant.demand_response, plant.cheapest_diesel_kwh
    served = [
        e for e in response.energy if e.shortfall_cost_per_kwh > price or not response.enabled
    ]
    switched_kwh = sum(e.power_kw * e.hours * e.share_of_days for e in response.switched)
    return (sum(e.energy_kwh * e.share_of_days for e in served) + switched_kwh) / 24


def with_end_values(case: Case, after: CostAhead | None = None) -> Case:
    """Value what is left in each store whose `final_fraction` is `auto`, unless the case does."""
    lacking = [
        e for e in case.plant.stores if e.final_fraction == "auto" and e.name not in case.end_values
    ]
    if not lacking:
        return case
    after = after or days_ahead(case, None)
    cost = (
        after.given(Loads.of(case.plant, equally_likely(case.scenarios)).kw[:, -1])
        .mean(axis=0)
        .min(axis=0)
    )
    fills = np.linspace(0, 1, END_SEGMENTS + 1)
    steps = -np.diff(np.interp(fills * after.stock_kwh[-1], after.stock_kwh, cost))
    # A worth that never rises with the level keeps the MILP's end cost convex.
    worth = -rising(-steps, np.ones(END_SEGMENTS)) * END_SEGMENTS / max(after.stock_kwh[-1], 1e-9)
    worth = worth.clip(0, case.plant.default_shortfall_price).round(6)
    drops, values = -np.diff(worth, append=0), dict(case.end_values)
    for store in lacking:
        floor = store.tank.floor / store.tank.capacity
        pairs = zip(floor + (1 - floor) * fills[1:], drops, strict=True)
        values[store.name] = tuple(
            (float(level), float(drop)) for level, drop in pairs if drop > 0
        ) or ((1.0, 0.0),)
    return replace(case, end_values=values)

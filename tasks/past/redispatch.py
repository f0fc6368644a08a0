"""The day that came, with its orders held and everything else dispatched again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver import AssetState, Case, Scenarios
from solver.algorithms.optimise import solve
from solver.findings import Finding
from solver.inputs.horizon import EndValues
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from tasks.site.model import Site

WITHOUT_LOOKAHEAD = "The day is settled alone, with the end targets at midnight."


def redispatch(
    site: Site,
    actual: Scenarios,
    state: Mapping[str, AssetState],
    orders: Orders,
    believed: Scenarios | None = None,
    end_values: EndValues | None = None,
) -> Outcome:
    """Only the day is counted. Where `believed` runs past it, so does the dispatch.

    The plan put its end targets at the end of its look-ahead. At midnight they would charge the
    day for emptying a store that the plan meant to fill again afterwards.
    """
    steps = len(actual.times)
    # The reserve was held to be used on a day like this, so it no longer binds.
    plant = site.model_copy(update={"reserve": None})
    # The look-ahead's orders were never issued, so they stay free.
    held = {asset: is_on[:steps] for asset, is_on in orders.items()}

    def over(scenarios: Scenarios) -> Outcome:
        hours = (len(scenarios.times) - steps) * site.step_minutes / 60
        options = site.solve.model_copy(update={"lookahead_h": hours, "cvar_weight": 0})
        return solve(Case(plant, scenarios, options, state, end_values or {}), held)

    if believed is None or believed.times[-1] <= actual.times[-1]:
        return over(actual)
    outcome = over(carried_on(actual, believed))
    if outcome.status != "infeasible":
        return outcome
    # A day that can be balanced has a cost, even if it leaves too little for the hours after it.
    alone = over(actual)
    if alone.plan is None:
        return alone
    remark = Finding(
        "settled_alone", f"The look-ahead cannot be balanced after this day. {WITHOUT_LOOKAHEAD}"
    )
    return replace(alone, warnings=(remark, *alone.warnings))


def carried_on(actual: Scenarios, believed: Scenarios) -> Scenarios:
    """The day that came, and after it the mean of what was believed.

    Several futures would each get a dispatch of their own for a day that happened only once.
    """
    # A revision's scenarios begin later than the day.
    steps, mean = believed.times.index(actual.times[-1]) + 1, believed.mean().values
    values = {name: np.hstack([day, mean[name][:, steps:]]) for name, day in actual.values.items()}
    return replace(actual, times=(*actual.times, *believed.times[steps:]), values=values)

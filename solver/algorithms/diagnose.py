"""Why a day has no plan: the least power that would have to appear or vanish, and where."""

import time
from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.milp.problem import stack
from solver.milp.search import Search
from solver.model.build import Builder, Part
from solver.model.read import read_values
from solver.plan.plan_warnings import limits_at

MOST_STEPS_LISTED = 6
LEAST_SECONDS = 5

_FAULTS = {
    "unserved": ("kW missing", "unserved_cost_per_kwh"),
    "dump": ("kW too much", "dump_cost_per_kwh"),
    "reserve": ("kW of reserve missing", "reserve.shortfall_cost_per_kwh"),
}


def diagnose(builder: Builder, search: Search, together: bool) -> str:
    case = builder.case
    search.deadline = max(search.deadline, time.monotonic() + LEAST_SECONDS)
    parts = [builder.part(scenario, "elastic") for scenario in range(len(case.scenarios.ids))]
    results = search.solve_each([part.problem for part in parts], share=0.5, gap=0.001)
    if any(result.infeasible for result in results):
        return "The schedule breaks a genset's outage, minimum times or ramp, or a cap on shedding."
    failing = [
        (result.objective, part, result.solution)
        for part, result in zip(parts, results, strict=True)
        if result.solution is not None and result.objective > 1e-5
    ]
    heading = f"{len(failing)} of {len(parts)} scenarios cannot be balanced."
    if not failing and together:
        heading = "Each scenario has a plan of its own, but no one schedule serves them all."
        joined = stack(
            [part.problem for part in parts], np.ones(len(parts)) / len(parts), builder.shared
        )
        if (whole := search.solve(joined.problem, gap=0.01).solution) is not None:
            failing = [
                (part.problem.objective(solution), part, solution)
                for part, solution in zip(parts, joined.split(whole), strict=True)
            ]
    if not failing:
        return "The day cannot be balanced, and the time ran out before the cause was found."
    _, part, solution = max(failing, key=lambda each: each[0])
    worst = f"The worst is scenario {case.scenarios.ids[part.grid.scenario]}:"
    return "\n".join([f"{heading} {worst}", *_explain(case, part, solution)])


def _explain(case: Case, part: Part, solution: Floats) -> Iterator[str]:
    values = read_values(part, solution)
    remedies = []
    for asset, (words, key) in _FAULTS.items():
        missing = values.get(asset, {}).get("missing_kw", np.zeros(case.steps))
        steps = np.flatnonzero(missing > 1e-5)
        if len(steps):
            remedies.append(key)
        for step in sorted(steps[np.argsort(-missing[steps], kind="stable")][:MOST_STEPS_LISTED]):
            when = case.local_times[step].isoformat(timespec="minutes")
            yield f"  {when}: {missing[step]:,.1f} {words}. {limits_at(case, values, step)}"
        if len(rest := steps[MOST_STEPS_LISTED:]):
            yield f"  and {len(rest)} more steps, {case.hours * missing.sum():,.1f} kWh in all."
    yield f"Lift those limits, or set {' and '.join(remedies)} to get a plan that shows the gap."

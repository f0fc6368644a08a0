"""Firm end targets and the reserve give way to the load, in the scenarios that need it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from solver.algorithms.incumbent import QUICK_NODES
from solver.algorithms.two_stage import Found
from solver.arrays import Floats, below
from solver.inputs.rules import Firmness
from solver.milp.problem import Problem
from solver.milp.search import Search
from solver.model.build import Builder, Part
from solver.plan.risk import risk_adjusted

Method = Callable[[Sequence[Part], Search, Found], Found]
"""Its last argument is what is known already: a true bound, and any plan whose orders to try."""

LATE = 1e-4
"""Load that is cut at the first step costs this share more than at the last, to break ties."""
LEAST_SECONDS = 5
MOST_ROUNDS = 3


def solve_giving_way(
    builder: Builder, search: Search, method: Method, together: bool
) -> tuple[list[Part], Found]:
    parts, found = _with_targets(builder, search, method, together)
    # New orders can leave more load that could be served.
    for _ in range(MOST_ROUNDS):
        before = parts
        parts, found = _serving_first(builder, search, method, parts, found)
        if parts is before:
            break
    return parts, found


def _serving_first(
    builder: Builder, search: Search, method: Method, parts: list[Part], found: Found
) -> tuple[list[Part], Found]:
    """No scenario cuts more load than it would, under the same orders, with no reserve to keep.

    No price can see to that: a kWh that is held back backs the reserve of every later step.
    """
    cutting = {n: e for n, e in enumerate(found.solutions or ()) if _cuts_load(parts[n], e)}
    if not (cutting and found.solutions):
        return parts, found
    # This is done even if the search has used all its time.
    search.deadline = max(search.deadline, time.monotonic() + LEAST_SECONDS)
    unreserved = [_without_reserve(builder, parts[n], each) for n, each in cutting.items()]
    results = search.solve_each(unreserved, share=0.4, gap=0, nodes=QUICK_NODES)
    capped, held, orders = list(parts), {}, np.flatnonzero(builder.shared.integer)
    for (number, was), result in zip(cutting.items(), results, strict=True):
        columns = parts[number].unserved
        if result.solution is not None and (was - result.solution)[columns].sum() > 1e-4:
            capped[number] = parts[number].cutting_at_most(result.solution[columns])
            held[number] = capped[number].problem.fixed(orders, was[orders])
    if not held:
        return parts, found

    def cost(each: Found) -> float:
        if each.solutions is None:
            return np.inf
        costs = [part.cost(own) for part, own in zip(parts, each.solutions, strict=True)]
        return risk_adjusted(costs, builder.case.scenarios.probability, search.options)

    results = search.solve_each(list(held.values()), share=0.5, gap=search.options.gap / 5)
    again = {number: each.solution for number, each in zip(held, results, strict=True)}
    solutions = [e for n, was in enumerate(found.solutions) if (e := again.get(n, was)) is not None]
    best = replace(found, solutions=solutions if len(solutions) == len(parts) else None)
    if found.bound < below(cost(best), search.options.gap + 1e-8):
        other = method(capped, search, Found(None, found.bound))
        bound = max(found.bound, other.bound) if other.solutions else found.bound
        best = replace(min(best, other, key=cost), bound=bound)
    return (capped, best) if best.solutions else (parts, found)


def _without_reserve(builder: Builder, part: Part, solution: Floats) -> Problem:
    case, cost, columns = builder.case, part.problem.cost.copy(), part.unserved
    plant, chance = case.plant, case.scenarios.probability[part.grid.scenario]
    others = (case.options.mode == "two_stage") * (1 / max(chance, 1e-6) - 1)
    cost[columns] += LATE * np.maximum(cost[columns], 1) * np.linspace(1, 0, len(columns) + 1)[:-1]
    is_held = np.append(builder.shared.integer, np.zeros(len(cost) - len(builder.shared.low), bool))
    if plant.reserve and plant.reserve.shortfall_cost_per_kwh:
        cost[part.grid.reported["reserve"]["shortfall_kw"].index[0]] = 0
        # A genset that runs has to be covered, so this reserve can be why it was left off.
        for genset in plant.diesel if plant.reserve.largest_unit else ():
            is_on = part.grid.shared[genset.name]["is_on"].index[0]
            is_held[is_on] = solution[is_on] > 0
            # It would run in the other scenarios too, and this one alone has to repay that.
            least = case.hours * genset.hourly_cost(np.array(genset.min_kw), plant.fuel_price_per_l)
            cost[is_on] += others * (least + genset.start_cost)
    return replace(part.problem, cost=cost).fixed(is_held, solution[is_held])


def _with_targets(
    builder: Builder, search: Search, method: Method, together: bool
) -> tuple[list[Part], Found]:
    """Solve with firm targets, and again while a firm scenario has no plan or cuts load.

    Whether a scenario turns soft depends on it alone, not on the mode or the orders. So
    `per_scenario` stays a lower bound, and no orders gain by missing a target.
    """
    case = builder.case
    parts = [builder.part(scenario, "firm") for scenario in range(len(case.scenarios.ids))]
    found = method(parts, search, Found(None, -np.inf))
    if not any(store.may_give_way(case) for store in case.plant.stores):
        return parts, found
    while troubled := _troubled(parts, found):
        firmness = _firmness(builder, troubled, search)
        if together and found.infeasible and "soft" in firmness.values():
            # Those alone may be why the scenarios have no plan together.
            firmness = {number: each for number, each in firmness.items() if each == "soft"}
        revised = [
            builder.part(number, firmness[number]) if number in firmness else part
            for number, part in enumerate(parts)
        ]
        again = method(revised, search, Found(found.solutions, -np.inf))
        if found.solutions and not again.solutions:
            break
        parts, found = revised, again
    return parts, found


def _troubled(parts: Sequence[Part], found: Found) -> list[int]:
    cutting = [n for n, each in enumerate(found.solutions or ()) if _cuts_load(parts[n], each)]
    return [n for n in (*found.infeasible, *cutting) if parts[n].grid.firmness == "firm"]


def _cuts_load(part: Part, solution: Floats) -> bool:
    unserved = part.grid.reported.get("unserved")
    return unserved is not None and bool(unserved["power_kw"].value(solution).max() > 1e-6)


def _firmness(builder: Builder, scenarios: list[int], search: Search) -> dict[int, Firmness]:
    """Could the scenario meet its targets and serve all load, with orders of its own?"""
    free, problems = Builder(builder.case), []
    for scenario in scenarios:
        part = free.part(scenario, "firm")
        problem = replace(part.problem, cost=np.zeros_like(part.problem.cost))
        if unserved := part.grid.reported.get("unserved"):
            problem = problem.fixed(unserved["power_kw"].index[0], np.zeros(part.grid.steps))
        problems.append(problem)
    results = search.solve_each(problems, share=0.3)
    return {
        scenario: "soft" if result.infeasible else "stiff"
        for scenario, result in zip(scenarios, results, strict=True)
    }

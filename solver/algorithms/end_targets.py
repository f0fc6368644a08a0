"""Firm end targets give way to the load, but only in the scenarios that need it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from solver.algorithms.two_stage import Found
from solver.arrays import Floats
from solver.inputs.rules import Stance
from solver.milp.search import Search
from solver.model.build import Builder, Part

Method = Callable[[Sequence[Part], Search], Found]


def solve_giving_way(
    builder: Builder, search: Search, method: Method, together: bool
) -> tuple[list[Part], Found]:
    """Solve with firm targets, and again while a firm scenario has no plan or cuts load.

    Whether a scenario turns soft depends on it alone, not on the mode or the orders. So
    `per_scenario` stays a lower bound, and no orders gain by missing a target.
    """
    case = builder.case
    parts = [builder.part(scenario, "firm") for scenario in range(len(case.scenarios.ids))]
    found = method(parts, search)
    if not any(store.has_firm_target for store in case.plant.stores):
        return parts, found
    while troubled := _troubled(parts, found):
        stances = _stances(builder, troubled, search)
        if together and found.infeasible and "soft" in stances.values():
            # Those alone may be why the scenarios have no plan together.
            stances = {number: each for number, each in stances.items() if each == "soft"}
        revised = [
            builder.part(number, stances[number]) if number in stances else part
            for number, part in enumerate(parts)
        ]
        again = method(revised, search)
        if found.solutions and not again.solutions:
            break
        parts, found = revised, again
    return parts, found


def _troubled(parts: Sequence[Part], found: Found) -> list[int]:
    cutting = [n for n, each in enumerate(found.solutions or ()) if _cuts_load(parts[n], each)]
    return [n for n in (*found.infeasible, *cutting) if parts[n].grid.stance == "firm"]


def _cuts_load(part: Part, solution: Floats) -> bool:
    unserved = part.grid.reported.get("unserved")
    return unserved is not None and bool(unserved["power_kw"].value(solution).max() > 1e-6)


def _stances(builder: Builder, scenarios: list[int], search: Search) -> dict[int, Stance]:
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

"""Independent scenarios under one gap: what the easy ones leave of it goes to the hard ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.milp.problem import Problem
from solver.milp.search import Result, Search

NODE_LIMITS = (150, 1000)
"""Short rounds before the one with no limit. Unlike times, node counts repeat on any machine."""
MOST_SLACK = 10
"""No scenario, however unlikely, is left further off than this many times the gap."""


def solve_apart(
    problems: Sequence[Problem], probability: Floats, search: Search, known: Sequence[Result]
) -> list[Result]:
    options, results = search.options, list(known)
    # CVaR weighs the scenarios otherwise, and CBC's bounds prove nothing.
    if len(problems) == 1 or options.cvar_weight or options.backend != "scip":
        return search.solve_each(problems, after=results)
    for nodes in (*NODE_LIMITS, None):
        gap = gap_to_allow(results, probability, options.gap)
        queue = [
            n for n, each in enumerate(results) if not each.infeasible and each.gap > gap + 1e-8
        ]
        reopened = [replace(results[n], finished=False) for n in queue]
        tried = search.solve_each(
            [problems[n] for n in queue], gap=gap, nodes=nodes, after=reopened
        )
        for number, result in zip(queue, tried, strict=True):
            results[number] = result
    return results


def gap_to_allow(results: Sequence[Result], probability: Floats, gap: float) -> float:
    """The widest gap for any one scenario that keeps the expected cost within `gap`."""
    if any(result.solution is None for result in results):
        return gap
    weights = probability * [abs(result.objective) for result in results]
    ends = probability @ [(result.bound, result.objective) for result in results]
    # The expected cost lies between the two, and may be zero where some scenarios earn money.
    budget = gap * abs(np.clip(0, *ends))
    levels = np.linspace(gap, MOST_SLACK * gap, 200)
    spent = np.minimum([result.gap for result in results], levels[:, None]) @ weights
    return float(levels[spent <= budget].max(initial=gap))

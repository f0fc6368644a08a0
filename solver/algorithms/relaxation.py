"""The linear relaxation of all scenarios: a first bound, and a leaning for each order."""

from dataclasses import dataclass, replace

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.arrays import Floats
from solver.milp.problem import Stack, stack
from solver.milp.search import Result
from solver.plan.risk import risk_weights, with_cvar

GROUP_SIZE = 12
"""The relaxation's time grows faster than its size, so many scenarios are relaxed in groups."""
FRACTION_NODES = 60


@dataclass(frozen=True, eq=False)
class Relaxation:
    leaning: Floats
    whole: Result | None
    """Unless it was solved in groups."""


def relax(incumbent: Incumbent) -> Relaxation | None:
    """Raises the incumbent's bound. None if there is no solution, or no time to find it.

    Each group may choose its own orders, so the groups' costs add up to a bound.
    With CVaR the scenarios are weighted as the dearest ones would be, which can only understate it.
    """
    problems, search, weights = incumbent.problems, incumbent.search, incumbent.probability
    if search.options.cvar_weight:
        alone = search.solve_each([problem.relaxed() for problem in problems], share=0.2)
        costs = np.array([each.objective for each in alone])
        weights = risk_weights(costs, weights, search.options)
    count = -(-len(problems) // GROUP_SIZE)
    groups = [np.arange(first, len(problems), count) for first in range(count)]
    stacks = [
        stack([problems[n] for n in group], weights[group], incumbent.shared) for group in groups
    ]
    results = search.solve_each([each.problem.relaxed() for each in stacks], share=0.5)
    leaning = np.zeros(len(incumbent.orders))
    for group, result in zip(groups, results, strict=True):
        if result.solution is None:
            return None
        leaning += weights[group].sum() * result.solution[incumbent.orders]
    incumbent.raise_bound(sum(result.bound for result in results))
    return Relaxation(leaning, results[0] if count == 1 else None)


def search_fractions(incumbent: Incumbent, joined: Stack, leaning: Floats) -> None:
    """Searches only the orders that came out as fractions, with the scenarios' binaries relaxed.

    Rounding each by itself can cost 2 %: two half-shed consumers both stay on, or both go off.
    """
    if incumbent.best is None:
        return
    search, orders, best = incumbent.search, incumbent.orders, joined.join(incumbent.best)
    whole = with_cvar(joined, incumbent.problems, incumbent.probability, search.options).problem
    held = orders[abs(leaning - best[orders]) < 1e-6]
    rest = replace(whole, integer=np.isin(np.arange(len(whole.cost)), orders)).fixed(
        held, best[held]
    )
    gap = search.options.gap / 2
    found = search.solve(rest, share=0.25, gap=gap, hint=best, cut_rounds=3, nodes=FRACTION_NODES)
    if found.solution is not None:
        incumbent.try_orders(found.solution[orders])

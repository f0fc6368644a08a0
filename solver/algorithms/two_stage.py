"""One set of orders for all scenarios: the quick methods first, until the gap is closed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.algorithms.decompose import branch_on_orders, is_promising
from solver.algorithms.first_plan import is_fleet, try_beam
from solver.algorithms.fleet_search import search_fleet
from solver.algorithms.incumbent import Incumbent
from solver.arrays import Floats
from solver.milp.problem import Stack, stack
from solver.milp.search import Result, Search
from solver.model.build import Builder, Part
from solver.plan.risk import risk_weights, with_cvar

GROUP_SIZE = 12
"""The relaxation's time grows faster than its size, so many scenarios are relaxed in groups."""
MOST_REPAIRS = 5


@dataclass(frozen=True)
class Found:
    solutions: Sequence[Floats] | None
    bound: float
    infeasible: tuple[int, ...] = ()
    """The scenarios that may be why there is no plan."""
    has_stalled: bool = False


def solve_together(builder: Builder, parts: Sequence[Part], search: Search) -> Found:
    incumbent = Incumbent(builder, parts, search)
    relaxed, has_stalled = _relax_and_round(builder, incumbent), False
    if not incumbent.is_closed:
        joined = stack(incumbent.problems, incumbent.probability, incumbent.shared)
        if is_fleet(builder) and incumbent.best is not None and search.options.backend == "scip":
            has_stalled = search_fleet(builder, incumbent, joined)
        elif is_promising(incumbent, joined):
            branch_on_orders(incumbent, joined, relaxed)
        if not (incumbent.is_closed or has_stalled) and _search_whole(incumbent, joined):
            return Found(None, np.inf, tuple(range(len(parts))))
    incumbent.redispatch()
    return Found(incumbent.best, incumbent.bound, has_stalled=has_stalled)


def _relax_and_round(builder: Builder, incumbent: Incumbent) -> Result | None:
    """A first bound and a first plan. Returns the relaxation, if it was solved in one piece.

    Each group may choose its own orders, so the groups' costs add up to a bound.
    With CVaR the scenarios are weighted as the dearest ones would be, which can only understate it.
    """
    problems, search, weights = incumbent.problems, incumbent.search, incumbent.probability
    if search.options.cvar_weight:
        alone = search.solve_each([problem.relaxed() for problem in problems], share=0.2)
        weights = risk_weights(
            np.array([each.objective for each in alone]), weights, search.options
        )
    count = -(-len(problems) // GROUP_SIZE)
    groups = [np.arange(first, len(problems), count) for first in range(count)]
    stacks = [
        stack([problems[n] for n in group], weights[group], incumbent.shared) for group in groups
    ]
    results = search.solve_each([each.problem.relaxed() for each in stacks], share=0.5)
    leanings = [
        result.solution[incumbent.orders] for result in results if result.solution is not None
    ]
    if len(leanings) == count:
        incumbent.raise_bound(sum(result.bound for result in results))
        leaning = np.array([weights[group].sum() for group in groups]) @ leanings
        if is_fleet(builder):
            solutions = {
                int(n): solution
                for group, each, result in zip(groups, stacks, results, strict=True)
                if result.solution is not None
                for n, solution in zip(group, each.split(result.solution), strict=True)
            }
            try_beam(builder, incumbent, [solutions[n] for n in sorted(solutions)])
        if incumbent.best is None:
            round_orders(incumbent, leaning, repairs=MOST_REPAIRS if count > 1 else 0)
    return results[0] if count == 1 else None


def round_orders(incumbent: Incumbent, leaning: Floats, *, repairs: int) -> None:
    """Among many scenarios a rare one often needs an order or two that the rest do not."""
    serving: list[int] = []
    unsuited = incumbent.try_orders(leaning)
    for repair in range(repairs):
        if not unsuited:
            break
        # Repairs may use up the time, so after the first a dear plan is put by.
        if repair == 1:
            incumbent.try_orders(incumbent.cautious(leaning))
        serving += unsuited[:3]
        unsuited = incumbent.try_orders(leaning, serving)
    if incumbent.best is None:
        incumbent.try_orders(incumbent.cautious(leaning), serving)


def _search_whole(incumbent: Incumbent, joined: Stack) -> bool:
    """Whether the one MILP of all scenarios proved to have no solution."""
    search = incumbent.search
    incumbent.tell()
    hint = None if incumbent.best is None else joined.join(incumbent.best)
    whole = with_cvar(joined, incumbent.problems, incumbent.probability, search.options)
    result = search.solve(whole.problem, hint=hint, cut_rounds=20 if incumbent.is_loose else 5)
    if result.solution is not None:
        incumbent.raise_bound(result.bound)
        incumbent.adopt(joined.split(result.solution))
    return result.infeasible and incumbent.best is None

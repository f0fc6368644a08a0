"""One set of orders for all scenarios: the quick methods first, until the gap is closed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.build import Builder, Part
from solver.contest import Contest
from solver.decompose import branch_on_orders, is_promising
from solver.problem import Floats, Stack, stack
from solver.risk import risk_weights, with_cvar
from solver.search import Result, Search

GROUP_SIZE = 12
"""The relaxation's time grows faster than its size, so many scenarios are relaxed in groups."""
MOST_REPAIRS = 5


@dataclass(frozen=True)
class Found:
    solutions: Sequence[Floats] | None
    bound: float
    infeasible: bool = False


def solve_together(builder: Builder, parts: Sequence[Part], search: Search) -> Found:
    contest = Contest(builder, parts, search)
    relaxed = _relax_and_round(contest)
    if not contest.is_closed:
        joined = stack(contest.problems, contest.probability, contest.shared)
        if is_promising(contest, joined):
            branch_on_orders(contest, joined, relaxed)
        if not contest.is_closed and _search_whole(contest, joined):
            return Found(None, np.inf, infeasible=True)
    return Found(contest.best, contest.bound)


def _relax_and_round(contest: Contest) -> Result | None:
    """A first bound and a first plan. Returns the relaxation, if it was solved in one piece.

    Each group may choose its own orders, so the groups' costs add up to a bound.
    With CVaR the scenarios are weighted as the dearest ones would be, which can only understate it.
    """
    problems, search, weights = contest.problems, contest.search, contest.probability
    if search.options.cvar_weight:
        alone = search.solve_each([problem.relaxed() for problem in problems], share=0.2)
        weights = risk_weights(
            np.array([each.objective for each in alone]), weights, search.options
        )
    count = -(-len(problems) // GROUP_SIZE)
    groups = [np.arange(first, len(problems), count) for first in range(count)]
    stacks = [
        stack([problems[n] for n in group], weights[group], contest.shared) for group in groups
    ]
    results = search.solve_each([each.problem.relaxed() for each in stacks], share=0.5)
    leanings = [
        result.solution[contest.orders] for result in results if result.solution is not None
    ]
    if len(leanings) == count:
        contest.raise_bound(sum(result.bound for result in results))
        leaning = np.array([weights[group].sum() for group in groups]) @ leanings
        round_orders(contest, leaning, repairs=MOST_REPAIRS if count > 1 else 0)
    return results[0] if count == 1 else None


def round_orders(contest: Contest, leaning: Floats, *, repairs: int) -> None:
    """Among many scenarios a rare one often needs an order or two that the rest do not."""
    serving: list[int] = []
    unsuited = contest.try_orders(leaning)
    for repair in range(repairs):
        if not unsuited:
            break
        # Repairs may use up the time, so after the first a dear plan is put by.
        if repair == 1:
            contest.try_orders(contest.cautious(leaning))
        serving += unsuited[:3]
        unsuited = contest.try_orders(leaning, serving)
    if contest.best is None:
        contest.try_orders(contest.cautious(leaning), serving)


def _search_whole(contest: Contest, joined: Stack) -> bool:
    """Whether the one MILP of all scenarios proved to have no solution."""
    search = contest.search
    hint = None if contest.best is None else joined.join(contest.best)
    whole = with_cvar(joined, contest.problems, contest.probability, search.options)
    result = search.solve(whole.problem, hint=hint, cut_rounds=20 if contest.is_loose else 5)
    if result.solution is not None:
        contest.raise_bound(result.bound)
        before = contest.best
        contest.offer(joined.split(result.solution))
        if contest.best is not before:
            contest.redispatch()
    return result.infeasible and contest.best is None

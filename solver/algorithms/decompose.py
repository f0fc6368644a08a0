"""Branch and bound on the orders alone, with the scenarios solved apart (dual decomposition).

In one MILP the scenarios' own binaries multiply each other's search trees. Here the relaxation's
duals put a price on each scenario's use of the orders. The prices cancel across scenarios, so the
scenarios' separate optima add up to a true bound, in which those binaries are already whole.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.arrays import Floats
from solver.milp.problem import Problem, Stack
from solver.milp.search import Result

WORTHWHILE_SHARE = 0.6
"""Where the scenarios' binaries explain less of the gap than this, the one MILP is quicker."""
LEAST_BINARIES = 500
"""Likewise where it has fewer binaries than this."""
MOST_NODES = 60
"""The orders are then too many to branch on here, and SCIP takes over."""

Fixed = dict[int, float]
"""The orders that a node holds, by their number."""


def is_promising(incumbent: Incumbent, joined: Stack) -> bool:
    # The prices divide by each probability, and bound the mean cost only.
    can_price = incumbent.probability.min() > 1e-6 and not incumbent.search.options.cvar_weight
    return bool(
        can_price and not incumbent.is_loose and joined.problem.integer.sum() >= LEAST_BINARIES
    )


def branch_on_orders(incumbent: Incumbent, joined: Stack, relaxed: Result | None) -> None:
    """Improve the incumbent's plan and bound. `relaxed` is the whole relaxation, if it is known."""
    tree = _Tree(incumbent, joined)
    for _ in range(MOST_NODES):
        if not tree.queue or incumbent.is_closed:
            return
        bound, _, fixed = heapq.heappop(tree.queue)
        if fixed or relaxed is None:
            relaxed = incumbent.search.solve(tree.held(joined.problem, fixed).relaxed(), share=0.3)
        if not relaxed.finished or (relaxed.infeasible and not fixed):
            return
        if (judged := tree.judge(relaxed, fixed, max(bound, relaxed.objective))) is None:
            return
        tree.close_or_branch(fixed, *judged)
        if not fixed and tree.lift < WORTHWHILE_SHARE * (incumbent.target - relaxed.objective):
            return


class _Tree:
    def __init__(self, incumbent: Incumbent, joined: Stack) -> None:
        self.incumbent, self.joined, self._ticket = incumbent, joined, count()
        self.queue: list[tuple[float, int, Fixed]] = [(incumbent.bound, next(self._ticket), {})]
        self.lift = np.inf
        """What solving the scenarios apart last added to a relaxation's bound."""
        self._lowest_closed = np.inf

    def held(self, problem: Problem, fixed: Fixed) -> Problem:
        return problem.fixed(self.incumbent.orders[list(fixed)], np.array(list(fixed.values())))

    def judge(self, relaxed: Result, fixed: Fixed, bound: float) -> tuple[float, Floats] | None:
        """A node's bound and the doubt in each order. None if a scenario gave no plan."""
        incumbent = self.incumbent
        if relaxed.solution is None:
            return bound, np.zeros(1)
        leaning = relaxed.solution[incumbent.orders]
        doubt = _doubt(leaning)
        # The scenarios are slow beside the relaxation: ask them only when they may settle it.
        may_settle = relaxed.objective + self.lift >= incumbent.target or not doubt.any()
        if bound >= incumbent.target or not may_settle:
            return bound, doubt
        problems = [self.held(problem, fixed) for problem in incumbent.problems]
        apart, votes = _solve_apart(incumbent, self.joined, relaxed, problems)
        if votes is None:
            return None
        self.lift, bound = apart - relaxed.objective, max(bound, apart)
        for candidate in (leaning, votes):
            if bound < incumbent.target:
                incumbent.try_orders(candidate)
        return bound, doubt if doubt.any() else _doubt(votes)

    def close_or_branch(self, fixed: Fixed, bound: float, doubt: Floats) -> None:
        if bound >= self.incumbent.target or not doubt.any():
            self._lowest_closed = min(self._lowest_closed, bound)
        else:
            for value in (0.0, 1.0):
                branch = fixed | {int(doubt.argmax()): value}
                heapq.heappush(self.queue, (bound, next(self._ticket), branch))
        lowest_open = self.queue[0][0] if self.queue else np.inf
        self.incumbent.raise_bound(min(self._lowest_closed, lowest_open))


def _doubt(leaning: Floats) -> Floats:
    return np.asarray(np.minimum(leaning, 1 - leaning).round(6).clip(0))


def _solve_apart(
    incumbent: Incumbent, joined: Stack, relaxed: Result, held: list[Problem]
) -> tuple[float, Floats | None]:
    """The bound, and the share of the scenarios that want each order on, if all have a plan."""
    assert relaxed.solution is not None and relaxed.duals is not None
    whole, shared = joined.problem, len(incumbent.shared.low)
    owner = joined.row_owner[whole.row]
    linking = (whole.column < shared) & (owner >= 0)
    use = np.zeros((len(incumbent.problems), shared))
    worth = whole.weight * relaxed.duals[whole.row]
    np.add.at(use, (owner[linking], whole.column[linking]), worth[linking])
    prices = use / incumbent.probability[:, None] - use.sum(axis=0)
    problems = [
        replace(
            problem,
            cost=problem.cost + np.pad(price, (0, len(problem.cost) - shared)),
            # Keeps each objective near its true cost, against which the gap is measured.
            offset=problem.offset - price @ relaxed.solution[:shared],
        )
        for problem, price in zip(held, prices, strict=True)
    ]
    # The best plan so far is a good start, where it keeps the orders that are held.
    known = [
        Result(own, each.objective(own))
        if ((each.low <= own) & (own <= each.high)).all()
        else Result()
        for each, own in zip(problems, incumbent.best or (), strict=False)
    ]
    gap = incumbent.search.options.gap / 10
    results = incumbent.search.solve_each(problems, share=0.5, gap=gap, after=known)
    wishes = [
        result.solution[incumbent.orders] for result in results if result.solution is not None
    ]
    if len(wishes) < len(results):
        return -np.inf, None
    bound = float(incumbent.probability @ [result.bound for result in results])
    return bound, incumbent.probability @ wishes

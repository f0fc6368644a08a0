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
from solver.arrays import Floats, Ints
from solver.milp.problem import Stack
from solver.milp.search import Result

WORTHWHILE_SHARE = 0.6
"""Where the scenarios' binaries explain less of the gap than this, the one MILP is quicker."""
LEAST_BINARIES = 500
"""Likewise where it has fewer binaries than this."""
MOST_NODES = 60
"""The orders are then too many to branch on here, and SCIP takes over."""


def is_promising(incumbent: Incumbent, joined: Stack) -> bool:
    # The prices divide by each probability, and bound the mean cost only.
    can_price = incumbent.probability.min() > 1e-6 and not incumbent.search.options.cvar_weight
    return bool(
        can_price and not incumbent.is_loose and joined.problem.integer.sum() >= LEAST_BINARIES
    )


def branch_on_orders(incumbent: Incumbent, joined: Stack, relaxed: Result | None) -> None:
    """Improve the incumbent's plan and bound. `relaxed` is the whole relaxation, if it is known."""
    ticket, search = count(), incumbent.search
    queue: list[tuple[float, int, dict[int, float]]] = [(incumbent.bound, next(ticket), {})]
    lowest_closed, lift = np.inf, np.inf
    for _ in range(MOST_NODES):
        if not queue or incumbent.is_closed:
            return
        bound, _, fixed = heapq.heappop(queue)
        columns, values = incumbent.orders[list(fixed)], np.array(list(fixed.values()))
        if fixed or relaxed is None:
            relaxed = search.solve(joined.problem.fixed(columns, values).relaxed(), share=0.3)
        if not relaxed.finished or (relaxed.infeasible and not fixed):
            return
        bound, doubt = max(bound, relaxed.objective), np.zeros(1)
        if relaxed.solution is not None:
            doubt = _doubt(relaxed.solution[incumbent.orders])
            # The scenarios are slow beside the relaxation: ask them only when they may settle it.
            if bound < incumbent.target and (
                relaxed.objective + lift >= incumbent.target or not doubt.any()
            ):
                apart, votes = _solve_apart(incumbent, joined, relaxed, columns, values)
                if votes is None:
                    return
                lift, bound = apart - relaxed.objective, max(bound, apart)
                doubt = doubt if doubt.any() else _doubt(votes)
                for candidate in (relaxed.solution[incumbent.orders], votes):
                    if bound < incumbent.target:
                        incumbent.try_orders(candidate)
        if bound >= incumbent.target or not doubt.any():
            lowest_closed = min(lowest_closed, bound)
        else:
            for value in (0.0, 1.0):
                heapq.heappush(queue, (bound, next(ticket), fixed | {int(doubt.argmax()): value}))
        incumbent.raise_bound(min(lowest_closed, queue[0][0] if queue else np.inf))
        if not fixed and lift < WORTHWHILE_SHARE * (incumbent.target - relaxed.objective):
            return


def _doubt(leaning: Floats) -> Floats:
    return np.asarray(np.minimum(leaning, 1 - leaning).round(6).clip(0))


def _solve_apart(
    incumbent: Incumbent, joined: Stack, relaxed: Result, columns: Ints, values: Floats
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
            problem.fixed(columns, values),
            cost=problem.cost + np.pad(price, (0, len(problem.cost) - shared)),
            # Keeps each objective near its true cost, against which the gap is measured.
            offset=problem.offset - price @ relaxed.solution[:shared],
        )
        for problem, price in zip(incumbent.problems, prices, strict=True)
    ]
    results = incumbent.search.solve_each(
        problems, share=0.5, gap=incumbent.search.options.gap / 10
    )
    wishes = [
        result.solution[incumbent.orders] for result in results if result.solution is not None
    ]
    if len(wishes) < len(results):
        return -np.inf, None
    bound = float(incumbent.probability @ [result.bound for result in results])
    return bound, incumbent.probability @ wishes

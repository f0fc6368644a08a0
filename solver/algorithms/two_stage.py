"""One set of orders for all scenarios: the quick methods first, until the gap is closed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.algorithms.decompose import branch_on_orders, is_promising
from solver.algorithms.fleet_choice import is_fleet, search_fleet
from solver.algorithms.incumbent import QUICK_NODES, Incumbent
from solver.algorithms.relaxation import relax, search_fractions
from solver.algorithms.rounds import search_in_rounds
from solver.arrays import Floats
from solver.milp.problem import stack
from solver.milp.search import Search
from solver.model.build import Builder, Part

MOST_REPAIRS = 5
FIRST_SHARE = 0.15
"""Of the time left, for a short search of the whole MILP."""


@dataclass(frozen=True)
class Found:
    solutions: Sequence[Floats] | None
    bound: float
    infeasible: tuple[int, ...] = ()
    """The scenarios that may be why there is no plan."""
    has_stalled: bool = False


def solve_together(builder: Builder, parts: Sequence[Part], search: Search, known: Found) -> Found:
    incumbent = Incumbent(builder, parts, search)
    incumbent.raise_bound(known.bound)
    if known.solutions:
        incumbent.try_orders(known.solutions[0][incumbent.orders])
    relaxed, has_stalled = None, False
    if is_fleet(builder):
        search_fleet(builder, incumbent)
    if incumbent.is_loose and not incumbent.is_closed:
        relaxed = relax(incumbent)
    if relaxed and not incumbent.is_closed:
        round_orders(incumbent, relaxed.leaning, repairs=0 if relaxed.whole else MOST_REPAIRS)
    if not incumbent.is_closed:
        joined = stack(incumbent.problems, incumbent.probability, incumbent.shared)
        if relaxed and relaxed.whole and not is_fleet(builder):
            search_fractions(incumbent, joined, relaxed.leaning)
        if is_fleet(builder) and incumbent.best is not None and search.options.backend == "scip":
            has_stalled = search_in_rounds(incumbent, joined)
        elif not incumbent.is_closed and is_promising(incumbent, joined):
            # A short search of the whole closes most days sooner. Only the hardest are taken apart.
            incumbent.sharpen()
            if not incumbent.is_closed:
                incumbent.search_whole(joined, share=FIRST_SHARE, nodes=QUICK_NODES)
            branch_on_orders(incumbent, joined, relaxed.whole if relaxed else None)
        incumbent.sharpen()
        if not (incumbent.is_closed or has_stalled):
            incumbent.tell()
            result = incumbent.search_whole(joined, cut_rounds=20 if incumbent.is_loose else 5)
            if result.infeasible and incumbent.best is None:
                return Found(None, np.inf, tuple(range(len(parts))))
    incumbent.redispatch()
    return Found(incumbent.best, incumbent.bound, has_stalled=has_stalled)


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

"""Closing the gap on a fleet of gensets, once there is a good plan.

What is left is mostly proof, and on a hard day the bound stalls long before the gap closes. So the
search goes in rounds of growing length, and stops when another would not be worth the wait.
"""

import math
import time

from solver.algorithms.incumbent import Incumbent
from solver.algorithms.polish import polish
from solver.arrays import Floats
from solver.milp.problem import Problem, Stack, stack
from solver.model.build import Builder
from solver.model.cycling import may_cycle
from solver.plan.risk import with_cvar

FIRST_ROUND_S = 10.0
QUICK_NODES = 200
GOOD_GAP = 0.01
"""Above this, the search goes on for as long as it may still get below it."""
MOST_SCENARIO_STEPS = 1000
"""Beyond this size, even the relaxation with the cycling rows takes too long."""


def search_fleet(builder: Builder, incumbent: Incumbent, joined: Stack) -> bool:
    """Returns whether it stopped because the bound had stalled."""
    case, search, is_alone = builder.case, incumbent.search, len(incumbent.parts) == 1
    plain = proving = with_cvar(
        joined, incumbent.problems, incumbent.probability, search.options
    ).problem
    if may_cycle(case) and case.steps * len(incumbent.parts) <= MOST_SCENARIO_STEPS:
        tight = _with_cycling_rows(builder, incumbent)
        incumbent.raise_bound(search.solve(tight.relaxed(), share=0.3).bound)
        # For one scenario, SCIP's own cuts on the plain model measure quicker.
        proving = plain if is_alone else tight
    if is_alone and not incumbent.is_closed:
        _search(incumbent, joined, plain, plain, share=0.2, nodes=QUICK_NODES)
    # One scenario's tree is small, and tends to close all at once after a long flat stretch.
    seconds, windows = max(FIRST_ROUND_S, is_alone * search.seconds_left / 2), 4
    while not incumbent.is_closed and search.seconds_left > 0:
        incumbent.tell()
        bound, objective, began = incumbent.bound, incumbent.objective, time.monotonic()
        _search(
            incumbent,
            joined,
            plain,
            proving,
            share=min(seconds / search.seconds_left, 1),
            thorough=is_alone,
        )
        spent = time.monotonic() - began
        if windows > 1:
            polish(incumbent, joined, windows=windows, nodes=60)
        if incumbent.is_closed or search.seconds_left <= 0:
            break
        # Each doubling of the time raises the bound by less than the one before.
        doublings = math.log2(1 + search.seconds_left / spent)
        hope = incumbent.bound + (incumbent.bound - bound) * doublings / 2
        is_good = incumbent.bound >= incumbent.below(GOOD_GAP)
        aim = incumbent.target if is_good else min(incumbent.target, incumbent.below(GOOD_GAP))
        has_gained = objective - incumbent.objective > 2e-3 * abs(objective)
        if case.options.stop_when_stalled and hope < aim and not has_gained:
            return True
        seconds, windows = 3 * seconds, windows - 1
    return False


def _with_cycling_rows(builder: Builder, incumbent: Incumbent) -> Problem:
    """It has the same binaries, in the same order, as the plain model."""
    cycling = Builder(builder.case, builder.orders, cycling=True)
    problems = [cycling.part(n, part.grid.stance).problem for n, part in enumerate(incumbent.parts)]
    whole = stack(problems, incumbent.probability, cycling.shared)
    return with_cvar(whole, problems, incumbent.probability, incumbent.search.options).problem


def _search(
    incumbent: Incumbent,
    joined: Stack,
    plain: Problem,
    proving: Problem,
    *,
    share: float,
    nodes: int | None = None,
    thorough: bool = False,
) -> None:
    assert incumbent.best is not None
    search = incumbent.search

    def carried(solution: Floats, source: Problem, into: Problem) -> Floats | None:
        if source is into:
            return solution
        binaries = solution[source.integer[: len(solution)].nonzero()]
        return search.solve(into.fixed(into.integer, binaries).relaxed()).solution

    # With all its own heuristics on, SCIP proves the optimum sooner if it is not given a plan.
    hint = None if thorough else carried(joined.join(incumbent.best), plain, proving)
    # Some time is kept back to carry a better plan over, and to dispatch it.
    rounds = 20 if proving is plain and not nodes else 5
    result = search.solve(
        proving, share=0.95 * share, hint=hint, cut_rounds=rounds, nodes=nodes, thorough=thorough
    )
    if result.solution is None:
        return
    incumbent.raise_bound(result.bound)
    is_better = result.objective < incumbent.objective - 1e-7
    if is_better and (solution := carried(result.solution, proving, plain)) is not None:
        incumbent.adopt(joined.split(solution))

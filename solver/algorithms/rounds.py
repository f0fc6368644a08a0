"""Closing the gap with SCIP, where the dynamic program's plant is too far from the real one.

What is left is mostly proof, and on a hard day the bound stalls long before the gap closes. So the
search goes in rounds of growing length, and stops when another would not be worth the wait.
"""

import math
import time

from solver.algorithms.incumbent import QUICK_NODES, Incumbent
from solver.algorithms.polish import polish
from solver.milp.problem import Stack

FIRST_ROUND_S = 10.0
LEAST_STEPS = 12
"""SCIP solves a shorter horizon whole in less time than polishing it would take."""
SMALL_GAP = 0.003
"""Within this, a plan has too little to gain from a long round."""


def search_in_rounds(incumbent: Incumbent, joined: Stack) -> bool:
    """Returns whether it stopped because the bound had stalled."""
    search, is_far = incumbent.search, incumbent.bound < incumbent.below(SMALL_GAP)
    is_alone = len(incumbent.parts) == 1 and is_far
    if is_alone:
        incumbent.search_whole(joined, share=0.19, nodes=QUICK_NODES)
    elif incumbent.is_loose and incumbent.parts[0].grid.steps >= LEAST_STEPS:
        polish(incumbent, joined)
    # One scenario's tree is small, and tends to close all at once after a long flat stretch.
    seconds = max(FIRST_ROUND_S, is_alone * search.seconds_left / 2)
    while not incumbent.is_closed and search.seconds_left > 0:
        incumbent.tell()
        bound, objective, began = incumbent.bound, incumbent.objective, time.monotonic()
        # Some time is kept back to dispatch a better plan.
        share = 0.95 * min(seconds / search.seconds_left, 1)
        incumbent.search_whole(joined, share=share, cut_rounds=20, thorough=is_alone)
        spent = time.monotonic() - began
        if incumbent.is_closed or search.seconds_left <= 0:
            break
        # Each doubling of the time raises the bound by less than the one before.
        doublings = math.log2(1 + search.seconds_left / spent)
        hope = incumbent.bound + (incumbent.bound - bound) * doublings / 2
        has_gained = objective - incumbent.objective > 2e-3 * abs(objective)
        if incumbent.gives_up_on(hope) and not has_gained:
            return True
        seconds *= 3
    return False

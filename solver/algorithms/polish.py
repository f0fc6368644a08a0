"""Better orders, a few hours at a time: the rest are held, which leaves a small MILP."""

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.milp.problem import Stack

MOST_PASSES, WINDOWS, NODES = 4, 6, 60
WORTHWHILE_GAIN = 1e-3


def polish(incumbent: Incumbent, joined: Stack) -> None:
    """Pass over the day in windows, while it pays."""
    model = incumbent.parts[0].grid.model
    step_of = np.concatenate([each.steps for each in model.variable_families])[incumbent.orders]
    steps = incumbent.parts[0].grid.steps
    width, gap = max(steps // WINDOWS, 2), min(incumbent.search.options.gap, WORTHWHILE_GAIN / 2)
    for number in range(MOST_PASSES):
        before = incumbent.objective
        # Every other pass is shifted, so that no start stays stuck on the edge of a window.
        for start in range(-(width // 2) * (number % 2), steps, width):
            if incumbent.best is None or incumbent.is_closed:
                return
            is_held = (step_of < start) | (step_of >= start + width)
            held = incumbent.orders[is_held]
            incumbent.search_whole(joined, held, share=0.15, gap=gap, cut_rounds=0, nodes=NODES)
        incumbent.tell()
        if before - incumbent.objective < WORTHWHILE_GAIN * abs(before):
            break

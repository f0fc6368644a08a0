"""A quick bound on each node, with the stock at a price, to pick those worth a closer look."""

import numpy as np

from solver.arrays import Floats
from solver.dynamic.units import Units


def least_through(units: Units, cost: Floats) -> Floats:
    """By step and commitment: the cheapest day that goes through it, with its starts."""
    behind, beyond = np.empty_like(cost), np.zeros_like(cost)
    behind[0] = cost[0] + units.first_cost(units.sets)
    for at in range(1, len(cost)):
        behind[at] = cost[at] + _switched(units, behind[at - 1], is_forward=True)
        beyond[-at - 1] = _switched(units, cost[-at] + beyond[-at], is_forward=False)
    return behind + beyond


def _switched(units: Units, cost: Floats, *, is_forward: bool) -> Floats:
    for kind, (stride, price) in enumerate(zip(units.stride, units.start_cost, strict=False)):
        counts = np.arange(units.sets[-1, kind] + 1)
        running = counts.clip(0, len(units.kinds[kind]))
        starts = price * (running[:, None] - running).clip(0)
        if units.rules.is_graded[kind]:
            starts[abs(counts[:, None] - counts) > 1] = np.inf
        table = (starts if is_forward else starts.T)[..., None]
        cost = (cost.reshape(-1, 1, len(counts), stride) + table).min(axis=2).ravel()
    return cost

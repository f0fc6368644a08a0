"""Rows that cut off no plan, but bring the linear relaxation close to the true optimum.

Left alone, the relaxation meets a 20 kW deficit by shedding a third of a consumer. Here each step
gets a weight for every combination of orders, and what else is supplied must cover the weighted
deficits of those combinations. For one step, that is the convex hull.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from solver.case import Case
from solver.grid import Grid
from solver.linear import Expr, Model, total
from solver.problem import Floats

MOST_ASSETS = 3
"""The combinations double with each asset."""


@dataclass(frozen=True)
class Combinations:
    assets: list[str]
    is_on: Floats
    """A row a combination, a column an asset."""
    weights: list[Expr]


def combine(
    model: Model, case: Case, shared: Mapping[str, Mapping[str, Expr]]
) -> Combinations | None:
    response = case.plant.demand_response
    if not (response.enabled and response.sheddable):
        return None
    assets = [each.name for each in (*response.sheddable, *case.plant.diesel)][:MOST_ASSETS]
    is_on = np.array(list(product((0.0, 1.0), repeat=len(assets))))
    weights = [model.variable(case.steps, 0.0, 1.0) for _ in is_on]
    model.equate(total(weights, case.steps), 1.0)
    for asset, column in zip(assets, is_on.T, strict=True):
        with_it = (weight for weight, on in zip(weights, column, strict=True) if on)
        model.equate(total(with_it, case.steps), shared[asset]["is_on"])
    return Combinations(assets, is_on, weights)


def cover_deficits(grid: Grid, combinations: Combinations) -> None:
    accounted = {*grid.available_kw, *grid.supply, *grid.blocks}
    if any(device.name not in accounted for device in grid.case.plant.devices):
        # The row would be wrong if a device could supply power that it does not count.
        return
    deficit = grid.series("demand_kw") - np.sum(list(grid.available_kw.values()), axis=0)
    supply = total(grid.supply.values(), grid.steps)
    for asset, block in grid.blocks.items():
        if asset not in combinations.assets:
            supply += block * grid.shared[asset]["is_on"] - np.minimum(block, 0)
            deficit = deficit - np.minimum(block, 0)
    deficits = deficit - combinations.is_on @ [grid.blocks[asset] for asset in combinations.assets]
    pairs = zip(combinations.weights, deficits.clip(0), strict=True)
    needed = total((weight * kw for weight, kw in pairs), grid.steps)
    # Elsewhere the balance says as much already.
    grid.model.require((supply >= needed).where((deficits.max(0) > 0) & (deficits.min(0) < 0)))

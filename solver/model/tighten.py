"""Rows that cut off no plan, but bring the linear relaxation close to the true optimum.

They read `grid.supply`, so they come after the balance, which adds unserved and curtailed energy.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.grid import Grid
from solver.milp.expressions import Expr, Model, total
from solver.plant import Plant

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
    weights = [model.variable(case.steps, 0.0, 1.0, name="combination") for _ in is_on]
    model.equate(total(weights, case.steps), 1.0, name="one_combination")
    for asset, column in zip(assets, is_on.T, strict=True):
        with_it = (weight for weight, on in zip(weights, column, strict=True) if on)
        model.equate(total(with_it, case.steps), shared[asset]["is_on"], name="combination_orders")
    return Combinations(assets, is_on, weights)


def cover_deficits(grid: Grid, plant: Plant, combinations: Combinations) -> None:
    """Stop the relaxation from meeting a 20 kW deficit by shedding a third of a consumer.

    Each step has a weight for every combination of orders, and what else is supplied must cover
    the weighted deficits of those combinations. For one step, that is the convex hull.
    """
    if not counts_all_supply(grid, plant):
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
    grid.model.require(
        (supply >= needed).where((deficits.max(0) > 0) & (deficits.min(0) < 0)),
        name="cover_deficit",
    )


def keep_least_loads_out(grid: Grid, plant: Plant) -> None:
    """Stop the relaxation from feeding contracts with a genset's least load while a store charges.

    With a surplus, the contracts and the charge fit inside it. With none, nothing charges, and the
    row follows from the balance.
    """
    if not counts_all_supply(grid, plant):
        return
    none = np.zeros(grid.steps)
    least_kw = sum((block.clip(0) for block in grid.blocks.values()), none)
    most_kw = sum((most for _, most in grid.flexible_loads), none)
    matters = (grid.surplus_kw > 0) & (least_kw > 0) & (most_kw > grid.surplus_kw)
    flexible = total((load for load, _ in grid.flexible_loads), grid.steps)
    supply = total(grid.supply.values(), grid.steps)
    for has_surplus, charge in grid.surplus_charges:
        most = supply + least_kw * (1 - has_surplus) + grid.surplus_kw
        grid.model.require((flexible + charge <= most).where(matters), name="least_load_out")


def counts_all_supply(grid: Grid, plant: Plant) -> bool:
    """The rows would be wrong if a device could supply power that they do not count."""
    accounted = {*grid.available_kw, *grid.supply, *grid.blocks}
    return all(device.name in accounted for device in plant.devices)

"""When a store may charge: the paper's section 4, equations (33) to (44)."""

import numpy as np

from solver.grid import Grid
from solver.milp.expressions import Expr, total
from solver.plant import Plant


def coordinate(grid: Grid, plant: Plant) -> None:
    flexible = total((load for load, _ in grid.flexible_loads), grid.steps)
    grid.report("demand", surplus_kw=grid.surplus_kw - flexible)
    if plant.coordination.renewable_charging_only and grid.stores:
        _charge_from_surplus(grid)
    for rule in plant.priorities:
        # (38) to (42). Only "charging implies full enough" restricts a plan, so the binary that
        # says the store is charging can stand for y2, and the least level replaces the big M.
        first, is_charging = grid.stores[rule.after], grid.stores[rule.store].is_charging
        rise = np.maximum(rule.above_fraction * first.capacity_kwh - first.least_kwh, 0)
        grid.model.require(first.level_kwh >= first.least_kwh + rise * is_charging, name="priority")


def _charge_from_surplus(grid: Grid) -> None:
    """(35), (36), (43) and (44), as the convex hull of "a surplus" and "no charging".

    Each flexible load is split into the part that falls while there is a surplus and the rest,
    which needs no big M. Steps that cannot have a surplus get no variables.
    """
    possible = grid.surplus_kw > 0
    stores = list(grid.stores.values())
    has_surplus: Expr = stores[0].is_charging
    charges = [store.charge_kw for store in stores]
    if grid.trapped_kw:
        has_surplus = grid.binary(possible, name="has_surplus")
        charges = [_from_the_grid(grid, name) for name in grid.stores]
    elif len(stores) > 1:
        has_surplus = grid.variable(high=possible, name="has_surplus")
        grid.model.require(
            *(store.is_charging <= has_surplus for store in stores), name="charge_needs_surplus"
        )
    left = np.maximum(grid.surplus_kw, 0) * has_surplus
    for load, most in grid.flexible_loads:
        in_surplus = grid.variable(high=most * possible, name="load_in_surplus_kw")
        grid.model.require(
            (in_surplus >= load - most * (1 - has_surplus)).where(possible), name="load_in_surplus"
        )
        left -= in_surplus
    if grid.case.options.rules == "physical":
        charges = [total(charges, grid.steps)]
    grid.model.require(*(charge <= left for charge in charges), name="green_charging")
    grid.surplus_charges = [(has_surplus, charge) for charge in charges]


def _from_the_grid(grid: Grid, store: str) -> Expr:
    """Its charge, less the PV that could go nowhere else."""
    charge = grid.variable(name="charge_from_grid_kw")
    least = grid.stores[store].charge_kw - grid.trapped_kw.get(store, 0.0)
    grid.model.require(charge >= least, name="charge_from_grid")
    return charge

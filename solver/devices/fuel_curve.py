"""A genset's fuel table in the MILP, priced exactly whether or not it is convex."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import ValidatorFunctionWrapHandler

from solver.arrays import Floats
from solver.grid import Cost, Grid
from solver.milp.expressions import Expr, total


def each_load_once(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """As text, 50 and 50.0 are two keys, and one would be dropped on becoming a number."""
    if len(curve := handler(given)) < len(given):
        raise ValueError("gives one load twice")
    return curve


def check_curve(curve: Mapping[float, float], min_kw: float, max_kw: float) -> None:
    loads, litres = zip(*sorted(curve.items()), strict=True)
    if loads[0] > min_kw or loads[-1] < max_kw:
        raise ValueError(
            f"fuel_curve_l_per_h covers {loads[0]:g} to {loads[-1]:g} kW, but the genset runs "
            f"from {min_kw:g} to {max_kw:g}. Its points are in kW, not per cent, unless written "
            "as 25%. Add points at both ends"
        )
    if any(later < earlier for earlier, later in pairwise(litres)):
        raise ValueError("fuel_curve_l_per_h falls as the load rises. Is it in litres an hour?")


def charge_curve(
    grid: Grid, asset: str, power: Expr, is_on: Expr, loads: Floats, costs: Floats
) -> None:
    """Along a convex stretch the highest chord is the right one. A binary picks the stretch."""
    if len(loads) == 1:
        grid.charge(asset, "diesel", float(costs[0]) * is_on)
        return
    slopes = np.diff(costs) / np.diff(loads)
    stretches = np.split(np.arange(len(slopes)), np.flatnonzero(np.diff(slopes) < -1e-12) + 1)
    parts = [(power, is_on)]
    if len(stretches) > 1:
        parts = [_part(grid, loads[each[0]], loads[each[-1] + 1]) for each in stretches]
        grid.model.equate(total((kw for kw, _ in parts), grid.steps), power, name="stretch_loads")
        grid.model.equate(total((on for _, on in parts), grid.steps), is_on, name="one_stretch")
    for chords, (kw, on) in zip(stretches, parts, strict=True):
        lines = (
            float(slopes[n]) * kw + float(costs[n] - slopes[n] * loads[n]) * on for n in chords
        )
        grid.add_cost(Cost(asset, "diesel", tuple(lines)))


def _part(grid: Grid, low: float, high: float) -> tuple[Expr, Expr]:
    power, is_in = grid.variable(high=high, name="stretch_kw"), grid.binary(name="in_stretch")
    grid.model.require(power >= float(low) * is_in, power <= float(high) * is_in, name="stretch")
    return power, is_in


@lru_cache
def points_between(rows: tuple[tuple[float, float], ...], low_kw: float, high_kw: float) -> Floats:
    """The loads of a curve's corners in that range, and its litres. Every engine asks for them."""
    loads, litres = np.transpose(rows)
    knots = np.unique([low_kw, *loads.clip(low_kw, high_kw), high_kw])
    return np.array([knots, np.interp(knots, loads, litres)])

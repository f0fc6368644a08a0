"""Rules between gensets: how many must run, in which order, and how they share the load."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.devices.duty import alike, duty_lists
from solver.grid import Grid
from solver.milp.expressions import Expr, Model, total
from solver.plant import Plant


def kinds_of(case: Case, ordered: Collection[str]) -> list[list[Device]]:
    """The assets that take orders, with gensets together if any one can stand in for another."""
    free = [e for e in case.plant.diesel if not (e.max_starts_per_day or e.name in ordered)]
    like = alike(free)
    kinds = {each.name: list[Device](like.get(each.name, [each])) for each in case.plant.ordered}
    return [kind for name, kind in kinds.items() if kind[0].name == name]


def fewest_running(case: Case) -> Floats:
    """`min_gensets_on` in each step, or as many as can run."""
    reserve, none = case.plant.reserve, np.zeros(case.steps)
    if not (reserve and reserve.min_gensets_on):
        return none
    able = sum((each.longest_running(case) for each in case.plant.diesel), none)
    return np.asarray(np.minimum(able, reserve.min_gensets_on))


def commit_fleet(
    model: Model, case: Case, shared: Mapping[str, Mapping[str, Expr]], ordered: Collection[str]
) -> None:
    """Orders that are held, for the assets in `ordered`, come before the duty order."""
    plant = case.plant
    if plant.reserve and plant.reserve.min_gensets_on:
        running = total((shared[each.name]["is_on"] for each in plant.diesel), case.steps)
        model.require(running >= fewest_running(case), name="min_gensets_on")
    for kind in duty_lists(plant.diesel, case.start, plant.coordination):
        if not any(each.name in ordered for each in kind):
            is_settled = np.arange(case.steps) >= max(_steps_to_settle(case, kind))
            for first, second in pairwise(shared[each.name]["is_on"] for each in kind):
                model.require((second <= first).where(is_settled), name="duty_order")


def _steps_to_settle(case: Case, kind: list[Diesel]) -> Iterator[int]:
    """What a genset inherits may keep it out of its place for a while."""
    for each in kind:
        was, ramp = case.start[each.name], (each.ramp_kw_per_h or math.inf) * case.hours
        yield int(each.held(case).sum())
        yield math.ceil((was.power_kw or 0) / ramp - 1e-9)
        if each.max_starts_per_day and was.starts:
            yield case.days[0].stop


def share_load(grid: Grid, plant: Plant) -> None:
    if not plant.coordination.share_load or len(plant.diesel) < 2:
        return
    share = grid.variable(high=1, name="load_share")
    for each in plant.diesel:
        own = grid.reported[each.name]
        power, most = own["power_kw"], each.most_kw(grid.case)
        grid.model.require(
            power <= most * share, power >= most * (share + own["is_on"] - 1), name="share_load"
        )

"""Rows that cut off no plan, but make the relaxation cycle its stores as a real plant must.

Left alone, it runs half a genset for ever, and pays for no start and no losses. Here the stored
energy is split into the part held while every genset is off and the part held while one runs.
The first can only fall while there is a net load, and is topped up only when the last genset stops.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solver.case import Case
from solver.grid import Grid
from solver.milp.expressions import Expr, Model, total
from solver.model.tighten import counts_all_supply
from solver.plant import Plant


@dataclass(frozen=True)
class Running:
    """Shared by the scenarios: whether any genset runs, and whether that begins or ends."""

    is_on: Expr
    begins: Expr
    ends: Expr


def may_cycle(case: Case) -> bool:
    plant, is_physical = case.plant, case.options.rules == "physical"
    return bool(
        plant.diesel
        and plant.stores
        and is_physical
        and not plant.coordination.renewable_charging_only
    )


def any_running(model: Model, case: Case, shared: Mapping[str, Mapping[str, Expr]]) -> Running:
    plant = case.plant
    gensets = [shared[each.name] for each in plant.diesel]
    is_on = model.variable(case.steps, 0.0, 1.0, name="any_on")
    model.require(*(each["is_on"] <= is_on for each in gensets), name="one_is_on")
    model.require(
        is_on <= total((each["is_on"] for each in gensets), case.steps), name="none_is_on"
    )
    begins = model.variable(case.steps, 0.0, np.arange(case.steps) > 0, name="first_starts")
    ends = begins - is_on + is_on.previous(None)
    model.require(ends >= 0.0, begins <= is_on, ends <= 1 - is_on, name="first_start")
    if all("starts" in each for each in gensets):
        model.require(
            begins <= total((each["starts"] for each in gensets), case.steps), name="paid_start"
        )
    return Running(is_on, begins, ends)


def cycle_stores(grid: Grid, plant: Plant, running: Running) -> None:
    if not counts_all_supply(grid, plant):
        return
    model, steps, is_off = grid.model, grid.steps, 1 - running.is_on
    stores = [(each, grid.stores[each.name]) for each in plant.stores]
    starts = [each.start_level(grid.case) * each.tank.kwh_from_unit for each in plant.stores]
    empty = sum(
        min(start, each.tank.floor_kwh) for each, start in zip(plant.stores, starts, strict=True)
    )
    room, first = sum(own.capacity_kwh for _, own in stores) - empty, sum(starts) - empty
    stock = total((own.level_kwh for _, own in stores), steps) - empty
    net_kw = grid.series("demand_kw") - sum(grid.available_kw.values(), np.zeros(steps))
    relief = total((grid.supply.get(name, 0.0) for name in ("unserved", "curtailment")), steps)
    given = total((own.discharge_kw for _, own in stores), steps)
    model.require((given + relief >= net_kw * is_off).where(net_kw > 0), name="off_needs_stores")

    held, brought, taken = (
        grid.variable(high=room, name=f"off_{name}_kwh") for name in ("stock", "in", "out")
    )
    best_round_trip = max(each.tank.round_trip for each in plant.stores)
    most_in_kw = sum(each.tank.round_trip * each.tank.charger.max_kw for each in plant.stores)
    gain_kw = np.minimum(-net_kw * np.where(net_kw < 0, best_round_trip, 1), most_in_kw)
    is_first = np.arange(steps) == 0
    before = held.previous(0) + first * is_first * is_off
    stays = before - taken
    model.require(
        held <= stays + brought + grid.hours * (gain_kw * is_off + relief), name="off_stock"
    )
    model.require(
        held <= stock, held <= room * is_off, stock - held <= room * running.is_on, name="off_share"
    )
    model.require(brought <= room * running.ends, taken <= room * running.begins, name="off_change")
    model.require(brought <= stock.previous(first) - before, stays >= 0.0, name="off_source")
    model.require(stays <= room * (is_off - running.ends), name="off_stays")

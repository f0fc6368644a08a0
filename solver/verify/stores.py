"""Rules for batteries, pumped hydro and hydrogen."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from solver.verify.audit import Audit, Table, Tank
from solver.verify.genset_rules import rating_kw

if TYPE_CHECKING:
    from solver.devices.battery import Battery
    from solver.devices.hydrogen import Hydrogen
    from solver.devices.pumped_hydro import PumpedHydro
    from solver.devices.store import Store


def battery(audit: Audit, cells: Battery) -> None:
    values, rated = audit.plan.values[cells.name], cells.power_kw or 0
    if cells.duration_h:
        rated = cells.capacity_kwh / cells.duration_h
    limits = {side: getattr(cells, f"{side}_kw") or rated for side in ("charge", "discharge")}
    limits["discharge"] = min(limits["discharge"], cells.inverter_kw or math.inf)
    if not cells.inverter_kw:
        limits["charge"] = min(limits["charge"], cells.charger_kw or math.inf)
    for side, limit in limits.items():
        machine(audit, cells, side, 0, limit, cost_per_kwh=cells.cost_per_kwh)
    taper, unused_kw = _taper(audit, cells, limits["charge"]), _inverter(audit, cells)
    most_kw = max(limits.values())
    chords = cells.wear_segments or min(
        max(math.ceil(most_kw / 2 * math.sqrt(2400 * cells.cost_per_kw2_h)), 1), 10
    )
    for power in (values["charge_kw"], values["discharge_kw"]):
        knots = np.linspace(0, most_kw, chords + 1)
        audit.square(cells.name, "degradation", cells.cost_per_kw2_h, power, knots)
    contents(
        audit,
        cells,
        values["level_kwh"],
        "kWh",
        (cells.capacity_kwh * (1 - cells.depth_of_discharge), cells.capacity_kwh),
        gain_per_kwh=cells.efficiency,
        loss_per_kwh=1 / cells.efficiency,
        most_kw=limits["discharge"],
        taper=taper,
        most_reserve_kw=unused_kw,
    )
    if audit.as_run and audit.plant.is_on_off:
        _takes_all(audit, cells)


def _taper(audit: Audit, cells: Battery, most_kw: float) -> Callable[[Table], Table] | None:
    if not (bends := sorted((cells.charge_taper_kw or {}).items())):
        return None
    tops = [*(share for share, _ in bends), 1]
    powers = [most_kw, *(min(kw, most_kw) for _, kw in bends)]

    def highest(level: Table) -> Table:
        hours = audit.hours + 0 * level
        for top, kw in zip(tops, powers, strict=True):
            spent = ((top * cells.capacity_kwh - level) / (cells.efficiency * kw)).clip(0, hours)
            level, hours = level + cells.efficiency * kw * spent, hours - spent
        return level

    return highest


def _inverter(audit: Audit, cells: Battery) -> Table | float:
    """Returns the reserve that can pass it."""
    if not cells.inverter_kw:
        return math.inf
    name, values, reserve = cells.name, audit.plan.values, audit.plant.reserve
    arrays = [values[each.name] for each in audit.plant.pv if each.dc_coupled_to == name]
    pv, sun = (sum((e[key] for e in arrays), audit.zeros()) for key in ("power_kw", "available_kw"))
    most_kw = audit.allowed_kw(cells.outages).clip(max=cells.inverter_kw)
    passed = pv + values[name]["power_kw"]
    intake_kw = most_kw.clip(max=cells.charger_kw or math.inf)
    audit.within("inverter", name, passed, -intake_kw, most_kw, "kW")
    audit.trapped_kw[name] = (sun - most_kw).clip(0)
    audit.surplus_kw = audit.surplus_kw - audit.trapped_kw[name]
    least_kw, charge_kw = audit.machine_kw[name, "charge"]
    audit.machine_kw[name, "charge"] = least_kw, np.minimum(charge_kw, intake_kw + sun)
    if reserve and not reserve.largest_unit:
        share = reserve.renewable_fraction if reserve.pv_fraction is None else reserve.pv_fraction
        passed = passed - share * pv
    return np.asarray((most_kw - passed).clip(0))


def _takes_all(audit: Audit, cells: Battery) -> None:
    """With `accepts: on_off`, a genset is held back only if the battery can take no more."""
    plant, rules, values = audit.plant, audit.plant.coordination, audit.plan.values
    is_plain = not (rules.renewable_charging_only or rules.priority or rules.share_load)
    if is_plain and len(plant.stores) == 1:
        own, tank, charge_kw = (
            values[cells.name],
            audit.tanks[-1],
            audit.machine_kw[cells.name, "charge"][1],
        )
        top = tank.taper(audit.before(tank.level, tank.start)) if tank.taper else tank.full
        room = np.minimum(charge_kw + own["power_kw"], top - tank.level)
        for genset in (each for each in plant.diesel if not each.ramp_kw_per_h):
            spare: Table = (
                values[genset.name]["is_on"] * rating_kw(audit, genset)
                - values[genset.name]["power_kw"]
            )
            audit.at_most("on_off", genset.name, np.minimum(spare, room), 0, "kW")


def pumped_hydro(audit: Audit, hydro: PumpedHydro) -> None:
    name, values = hydro.name, audit.plan.values[hydro.name]
    water_kw = 9.81 * hydro.head_m
    pump_kw = water_kw / (hydro.pump_efficiency or hydro.efficiency)
    turbine_kw = water_kw * hydro.efficiency
    for side, flow, kw_per_flow, most in (
        ("charge", "pump_flow_m3_s", pump_kw, hydro.max_pump_flow_m3_s or hydro.max_flow_m3_s),
        ("discharge", "turbine_flow_m3_s", turbine_kw, hydro.max_flow_m3_s),
    ):
        audit.equal("hydro_flow", name, values[f"{side}_kw"], kw_per_flow * values[flow], "kW")
        machine(
            audit,
            hydro,
            side,
            kw_per_flow * hydro.min_flow_m3_s,
            kw_per_flow * most,
            cost_per_kwh=hydro.cost_per_kwh,
            switch_cost=hydro.switch_cost,
            ramp_kw_per_h=hydro.ramp_kw_per_h,
        )
    water = values["volume_m3"] + values["lower_volume_m3"]
    audit.equal("lower_reservoir", name, water, hydro.min_volume_m3 + hydro.max_volume_m3, "m3")
    contents(
        audit,
        hydro,
        values["volume_m3"],
        "m3",
        (hydro.min_volume_m3, hydro.max_volume_m3),
        gain_per_kwh=3600 / pump_kw,
        loss_per_kwh=3600 / turbine_kw,
        most_kw=turbine_kw * hydro.max_flow_m3_s,
    )


def hydrogen(audit: Audit, plant: Hydrogen) -> None:
    for side, least, most in (
        ("charge", plant.electrolyser_min_kw, plant.electrolyser_kw),
        ("discharge", plant.fuel_cell_min_kw, plant.fuel_cell_kw),
    ):
        machine(
            audit,
            plant,
            side,
            least,
            most,
            cost_per_kwh=plant.cost_per_kwh,
            switch_cost=plant.switch_cost,
        )
    contents(
        audit,
        plant,
        audit.plan.values[plant.name]["mass_kg"],
        "kg",
        (plant.min_kg, plant.tank_kg),
        gain_per_kwh=1 / plant.electrolyser_kwh_per_kg,
        loss_per_kwh=1 / plant.fuel_cell_kwh_per_kg,
        most_kw=plant.fuel_cell_kw,
    )


def machine(
    audit: Audit,
    store: Store,
    side: str,
    least_kw: float,
    most_kw: float,
    *,
    cost_per_kwh: float = 0,
    switch_cost: float = 0,
    ramp_kw_per_h: float | None = None,
) -> None:
    """(15), (22), (24) and (30), for the `charge` or the `discharge` side."""
    name, power = store.name, audit.plan.values[store.name][f"{side}_kw"]
    has_switch = least_kw > 0 or switch_cost > 0
    is_on = audit.switch(name, f"is_{side[:-1]}ing") if has_switch else audit.zeros() + 1
    allowed = audit.allowed_kw(store.outages)
    audit.machine_kw[name, side] = (least_kw, allowed.clip(max=most_kw))
    audit.within("store_power", name, power, least_kw * is_on, most_kw * is_on, "kW")

    given, was_kw = audit.case.state.get(name), None
    if given and given.power_kw is not None:
        was_kw = max(-given.power_kw if side == "charge" else given.power_kw, 0)
    switched = is_on != audit.before(is_on, None if was_kw is None else was_kw > 0)
    if ramp_kw_per_h:
        before, ramp = audit.before(power, was_kw), ramp_kw_per_h * audit.hours
        change = power - before
        if not audit.as_run:
            may_drop = allowed[1:] < allowed[:-1]
            change[:, 1:] = np.where(may_drop, change[:, 1:], abs(change[:, 1:]))
        audit.ramp("store_ramp", name, change, before, switched, ramp, least_kw)
    audit.cost(name, "storage", audit.hours * cost_per_kwh * power)
    audit.cost(name, "switching", switch_cost * switched)


def contents(
    audit: Audit,
    store: Store,
    level: Table,
    unit: str,
    limits: tuple[float, float],
    *,
    gain_per_kwh: float,
    loss_per_kwh: float,
    most_kw: float,
    taper: Callable[[Table], Table] | None = None,
    most_reserve_kw: Table | float = math.inf,
) -> None:
    """(16) to (19) and (23), (25), (27), (28), with the reserve that the level can back."""
    name, values, (floor, full) = store.name, audit.plan.values[store.name], limits
    charge, discharge = values["charge_kw"], values["discharge_kw"]
    audit.equal("reported", name, values["power_kw"], discharge - charge, "kW")
    both = np.minimum(values.get("is_charging", charge), values.get("is_discharging", discharge))
    audit.at_most("one_direction", name, np.maximum(both, np.minimum(charge, discharge)), 0, "kW")

    given = audit.case.state.get(name)
    start = full * (
        given.fraction if given and given.fraction is not None else store.initial_fraction
    )
    inflow = audit.hours * (gain_per_kwh * charge - loss_per_kwh * discharge)
    before = audit.before(level, start)
    inflow -= store.self_discharge_per_day * audit.hours / 24 * (before - floor).clip(0)
    if audit.is_published:
        inflow[:, 0] = 0
    if taper:
        audit.at_most("charge_taper", name, level, taper(before), unit)
    audit.equal("store_level", name, level, before + inflow, unit)
    lowest = np.where(discharge > 1e-4, floor, min(floor, start))
    audit.within("store_limits", name, level, lowest, full, unit)
    audit.fractions[name] = level / full

    audit.tanks.append(
        Tank(store, level, unit, start, floor, full, gain_per_kwh, loss_per_kwh, taper)
    )

    if reserve := audit.plant.reserve:
        held_kwh = (np.minimum(level, before) - floor).clip(0) / loss_per_kwh
        spare_kw = audit.allowed_kw(store.outages).clip(max=most_kw) - discharge
        audit.headroom_kw += np.minimum(
            np.minimum(spare_kw, most_reserve_kw), held_kwh / reserve.duration_h
        )

"""A store in one step: what it can give or take, the reserve that it backs, and what follows."""

import math
from collections.abc import Iterator
from math import inf, nan
from typing import Any

import numpy as np

from solver.compiled import inner
from solver.devices.full_charge import FULL
from solver.devices.tank import Tank
from solver.engine.bus import Bus
from solver.engine.structs import TINY, Entry, Struct, clip
from solver.inputs.time_windows import minutes_of
from solver.plant import Plant

TAPER_POINTS = 7
Taper = tuple[float, float, float, float, float, float, float]


class StoreRow(Struct):
    """Levels are in the kWh that it can deliver."""

    column: int
    capacity: float
    """In its own unit."""
    floor_kwh: float
    full_kwh: float
    round_trip: float
    leak_per_h: float
    charge_kw: float
    discharge_kw: float
    least_charge_kw: float
    least_discharge_kw: float
    ramp_kw: float
    inverter_kw: float
    intake_kw: float
    has_taper: bool
    taper_kwh: Taper
    taper_h: Taper
    """The hours that it takes from empty to each of those levels."""
    cost_per_kwh: float
    cost_per_kw2_h: float
    switch_cost: float
    full_every_days: int
    forced_from_minute: int

    # Its state.
    fraction: float
    power_kw: float = nan
    days_since_full: float = nan
    idling: int

    # The present step.
    level_kwh: float
    rested_kwh: float
    """The level that it would end at with no power."""
    rating_kw: float
    passing_kw: float
    """What its inverter can pass to the grid."""
    taking_kw: float
    """And from it."""
    sun_kw: float
    """What the PV on its DC side could give."""
    low_kw: float
    high_kw: float
    slowest_kw: float
    """What it should keep up, if it is to stop within its ramp."""

    # What is being tried.
    ceiling_kw: float
    """`high_kw`, or the charge that a full charge calls for."""
    is_forced: bool
    worth: float
    aim_kwh: float
    pull: float
    kw: float
    after_kwh: float
    pv_kw: float
    best_kw: float
    chosen_kw: float


class Wait(Struct):
    """One store charges only while another is full enough."""

    store: int
    first: int
    above_kwh: float


def tank_row(tank: Tank, hours: float) -> dict[str, Any]:
    # Its last point is repeated, to fill the field.
    taper = [*tank.taper, *[tank.taper[-1] if tank.taper else (0, 0)] * TAPER_POINTS]
    kwh, clock = np.transpose(taper[:TAPER_POINTS])
    return {
        "capacity": tank.capacity,
        "floor_kwh": tank.floor_kwh,
        "full_kwh": tank.capacity_kwh,
        "round_trip": tank.round_trip,
        "leak_per_h": tank.leak_per_h,
        "charge_kw": tank.charger.max_kw,
        "discharge_kw": tank.discharger.max_kw,
        "least_charge_kw": tank.charger.min_kw,
        "least_discharge_kw": tank.discharger.min_kw,
        "ramp_kw": (tank.charger.ramp_kw_per_h or inf) * hours,
        "inverter_kw": tank.inverter_kw,
        "intake_kw": tank.intake_kw,
        "has_taper": bool(tank.taper),
        "taper_kwh": kwh,
        "taper_h": clock,
        "cost_per_kwh": tank.charger.cost_per_kwh,
        "cost_per_kw2_h": tank.cost_per_kw2_h,
        "switch_cost": tank.charger.switch_cost,
    }


def store_rows(plant: Plant, columns: dict[str, int]) -> Iterator[dict[str, Any]]:
    for each in plant.stores:
        row = tank_row(each.tank, plant.step_minutes / 60) | {"column": columns[each.name]}
        if rule := each.full_charge:
            row["full_every_days"] = rule.every_days
            row["forced_from_minute"] = minutes_of(rule.forced_from)
        yield row


def wait_rows(plant: Plant) -> Iterator[dict[str, Any]]:
    names = [each.name for each in plant.stores]
    for rule in plant.priorities:
        first = names.index(rule.after)
        above_kwh = rule.above_fraction * plant.stores[first].tank.capacity_kwh
        yield {"store": names.index(rule.store), "first": first, "above_kwh": above_kwh}


@inner
def limit_store(store: StoreRow, limit_kw: float, hours: float) -> None:
    """`limit_kw` is what its outages leave it."""
    level = store.level_kwh = store.fraction * store.full_kwh
    store.rested_kwh = level - hours * store.leak_per_h * max(level - store.floor_kwh, 0.0)
    store.rating_kw = min(store.discharge_kw, limit_kw)
    store.passing_kw = min(store.inverter_kw, limit_kw) if store.inverter_kw < inf else inf
    store.taking_kw = min(store.passing_kw, store.intake_kw)
    top_kwh = _tapered_kwh(store, hours) if store.has_taper else store.full_kwh
    room_kw = (top_kwh - store.rested_kwh) / (store.round_trip * hours)
    stock_kw = (store.rested_kwh - store.floor_kwh) / hours
    # A battery that discharges must not keep its own PV from their inverter.
    most_in = min(store.charge_kw, limit_kw, store.taking_kw + store.sun_kw)
    most_out = min(store.rating_kw, store.passing_kw - store.sun_kw)
    store.low_kw = -_most_kw(store, -1.0, most_in, store.least_charge_kw, room_kw)
    store.high_kw = _most_kw(store, 1.0, most_out, store.least_discharge_kw, stock_kw)
    store.slowest_kw = _slowest_kw(store)


@inner
def _tapered_kwh(store: StoreRow, hours: float) -> float:
    """The level that a step's charging can reach."""
    level, kwh, clock = store.level_kwh, store.taper_kwh, store.taper_h
    for n in range(1, TAPER_POINTS):
        if level < kwh[n] and clock[n] > clock[n - 1]:
            rise_per_h = (kwh[n] - kwh[n - 1]) / (clock[n] - clock[n - 1])
            spent = min((kwh[n] - level) / rise_per_h, hours)
            level, hours = level + rise_per_h * spent, hours - spent
    return level


@inner
def _most_kw(
    store: StoreRow, sign: float, rated_kw: float, least_kw: float, energy_kw: float
) -> float:
    """Of one of its machines, where it has the energy, or the room, for `energy_kw`."""
    most, ramp = min(rated_kw, energy_kw), store.ramp_kw
    if ramp < inf and most > 0:
        if not math.isnan(store.power_kw):
            most = min(most, max(max(sign * store.power_kw, 0.0) + ramp, least_kw))
        # Leave the energy, or the room, that ramping down again will take.
        steps = max(math.ceil(math.sqrt(0.25 + 2 * energy_kw / ramp) - 0.5), 1)
        most = min(most, max(energy_kw / steps + ramp * (steps - 1) / 2, ramp, least_kw))
    return most if most >= max(least_kw, TINY) else 0.0


@inner
def _slowest_kw(store: StoreRow) -> float:
    was_kw = store.power_kw
    least_kw = store.least_charge_kw if was_kw < 0 else store.least_discharge_kw
    if abs(was_kw) > max(store.ramp_kw, least_kw) + 1e-7:
        return math.copysign(max(abs(was_kw) - store.ramp_kw, least_kw), was_kw)
    return 0.0


@inner
def trapped_kw(store: StoreRow) -> float:
    """The PV that only this battery can take."""
    return max(store.sun_kw - store.passing_kw, 0.0)


@inner
def nearest_kw(store: StoreRow, kw: float, low_kw: float) -> float:
    """Below a machine's least load, less is drawn or more given, so that no load is lost by it."""
    kw = clip(kw, low_kw, store.ceiling_kw)
    if kw > TINY:
        return max(kw, store.least_discharge_kw)
    return kw if kw <= -max(store.least_charge_kw, TINY) else 0.0


@inner
def level_after(store: StoreRow, kw: float, hours: float) -> float:
    return store.rested_kwh - hours * kw * (store.round_trip if kw < 0 else 1.0)


@inner
def power_to_reach(store: StoreRow, level_kwh: float, hours: float) -> float:
    drop_kwh = store.rested_kwh - level_kwh
    return drop_kwh / (hours * (store.round_trip if drop_kwh < 0 else 1.0))


@inner
def reserve_kw(store: StoreRow, bus: Bus) -> float:
    """Spare discharge power, as far as the energy for it is there all through the step."""
    backed_kw = (min(store.level_kwh, store.after_kwh) - store.floor_kwh) / bus.reserve_h
    unused_kw = store.passing_kw - store.kw - bus.inverter_share * store.pv_kw
    return max(min(store.rating_kw - max(store.kw, 0.0), backed_kw, unused_kw), 0.0)


@inner
def switches(store: StoreRow, kw: float, idling: int) -> int:
    """How many of its machines start or stop."""
    now = idling + int(kw > 0) - int(kw < 0)
    before = store.idling + int(store.power_kw > 0) - int(store.power_kw < 0)
    return 0 if math.isnan(store.power_kw) else abs(now - before)


@inner
def book_store(store: StoreRow, entry: Entry, hours: float) -> None:
    """Prices what it did, and moves its state on."""
    kw = store.kw = entry.power_kw
    entry.cost = hours * store.cost_per_kwh * abs(kw)
    entry.extra_cost = hours * store.cost_per_kw2_h * kw * kw
    entry.switching_cost = store.switch_cost * switches(store, kw, entry.idling)
    store.after_kwh = level_after(store, kw, hours)
    entry.level = store.fraction = clip(store.after_kwh / store.full_kwh, 0.0, 1.0)
    store.power_kw, store.idling = kw, entry.idling
    if store.full_every_days:
        is_full = store.fraction >= FULL
        store.days_since_full = 0.0 if is_full else store.days_since_full + hours / 24

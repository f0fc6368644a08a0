"""Sheddable consumers, switched loads and energy contracts in one step."""

from collections.abc import Iterator
from math import nan
from typing import Any

from solver.compiled import inner
from solver.engine.bus import Bus
from solver.engine.structs import OFF, ON, Entry, Order, Slot, Struct, clip
from solver.plant import Plant

SHEDDABLE, SWITCHED, CONTRACT = range(3)


class ConsumerRow(Struct):
    column: int
    kind: int
    reading: int
    """Where what a sheddable consumer asks for stands among a step's measurements."""
    rated_kw: float
    energy_kwh: float
    price: float
    """For an hour that it is shed, or a kWh that it is not given."""
    is_reserve: bool

    # Its state.
    is_on: bool
    hours_in_state: float = nan
    delivered_kwh: float
    shed_h: float

    # The present step.
    runs: bool
    kw: float
    """What it must have."""
    due_kw: float
    """What an energy contract should have besides."""
    later_kw: float
    """What it could take besides that, where power is spare."""


def consumer_rows(plant: Plant, columns: dict[str, int]) -> Iterator[dict[str, Any]]:
    response, rows = plant.demand_response, dict[str, dict[str, Any]]()
    for reading, each in enumerate(response.sheddable, 1 + len(plant.renewables)):
        rows[each.name] = {"kind": SHEDDABLE, "reading": reading, "price": each.cost_per_h}
    for load in response.switched:
        rows[load.name] = {"kind": SWITCHED, "rated_kw": load.power_kw}
    for contract in response.energy:
        owed = {"energy_kwh": contract.energy_kwh, "price": contract.shortfall_cost_per_kwh}
        rows[contract.name] = {"kind": CONTRACT, **owed}
    for device in plant.consumers:
        yield rows[device.name] | {"column": columns[device.name], "is_reserve": device.is_reserve}


@inner
def connect(consumer: ConsumerRow, slot: Slot, order: Order, asked_kw: float, bus: Bus) -> None:
    """Adds what it wants to the bus's sums."""
    if consumer.kind == SHEDDABLE:
        consumer.runs = order.is_on != OFF
        consumer.kw = asked_kw * consumer.runs
        bus.consumers_kw += consumer.kw
    elif consumer.kind == SWITCHED:
        consumer.runs = order.is_on == ON and slot.limit_kw >= consumer.rated_kw
        consumer.kw = consumer.rated_kw * consumer.runs
    else:
        _claim(consumer, slot, order, bus)
    bus.load_kw += consumer.kw
    bus.dropping_kw += consumer.kw * consumer.is_reserve


@inner
def _claim(contract: ConsumerRow, slot: Slot, order: Order, bus: Bus) -> None:
    def power_for(kwh: float) -> float:
        owed_kwh = min(kwh, contract.energy_kwh) - contract.delivered_kwh
        return clip(owed_kwh / bus.hours, 0.0, slot.limit_kw)

    contract.kw = power_for(contract.energy_kwh - slot.fits_kwh) * bus.serves_in_full
    contract.due_kw = max(power_for(order.due_kwh) - contract.kw, 0.0)
    contract.later_kw = max(power_for(order.most_kwh) - contract.kw - contract.due_kw, 0.0)
    bus.due_kw += contract.due_kw
    bus.optional_kw += contract.due_kw + contract.later_kw


@inner
def book_consumer(consumer: ConsumerRow, entry: Entry, slot: Slot, hours: float) -> None:
    """Prices what it did, and moves its state on."""
    consumer.delivered_kwh = max(consumer.delivered_kwh - hours * entry.power_kw, 0.0)
    is_same = entry.is_on == consumer.is_on
    consumer.hours_in_state = consumer.hours_in_state + hours if is_same else hours
    consumer.is_on, entry.cost = entry.is_on, 0.0
    if consumer.kind == SHEDDABLE and not entry.is_on:
        consumer.shed_h += hours
        entry.cost = hours * consumer.price
    elif slot.owed_kwh > consumer.delivered_kwh:
        entry.cost = consumer.price * (slot.owed_kwh - consumer.delivered_kwh)

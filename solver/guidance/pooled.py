"""The engine's own dispatch on a plant whose stores are one, for many loads, sets and stocks."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.compiled import compiled
from solver.engine.choice import dispatch
from solver.engine.engine import Engine
from solver.engine.loads import Loads
from solver.engine.machines import Lanes, Machines, Room
from solver.engine.merit import OFFER, stack
from solver.engine.step import take_stock
from solver.engine.stores import StoreRow, limit_store, tank_row
from solver.engine.structs import Order, row_for
from solver.guidance.stock import Stock
from solver.plant import Plant


class PooledPlant:
    """Switched loads and energy contracts are left out: they come as a fixed load."""

    def __init__(self, plant: Plant, times: Sequence[datetime], knots_kwh: Floats) -> None:
        self._stock = Stock(plant)
        self._engine = engine = Engine.of(plant.fully_priced().without_movable_loads(), times)
        room = engine.room(len(knots_kwh))
        self._room = room._replace(waits=room.waits[:0])
        room.ahead["stock_kwh"][: len(knots_kwh)] = knots_kwh
        owners, is_offer = room.blocks["owner"], room.blocks["kind"] == OFFER
        owners[is_offer] = np.minimum(owners[is_offer], 0)
        engine.lanes.buses["knots"], engine.lanes.buses["tries_knots"] = len(knots_kwh), False
        self._orders, self._lanes = Order.blank(len(engine.columns)), cache(self._lanes_with)
        self._stores = [engine.columns[each.name] for each in plant.stores]

    def _lanes_with(self, limits_kw: tuple[float, ...]) -> Lanes:
        lanes, hours = self._engine.lanes, self._engine.plant.step_minutes / 60
        # Its outages are in its powers, so it takes the column of an asset that has none.
        row = tank_row(self._stock.pooled(limits_kw), hours) | {"column": -1}
        return lanes._replace(stores=StoreRow.table([row] * bool(limits_kw))[None])

    def dispatched(
        self,
        step: int,
        sets: Mask,
        connected: Floats,
        fixed_kw: float,
        dropping_kw: float,
        loads: Loads,
        ahead: Floats,
        stock_kwh: Floats,
    ) -> tuple[Floats, Floats]:
        """The load that is lost, and the cost from this step on: by load, set and stock.

        `dropping_kw` is the part of the fixed load that counts as reserve.
        """
        slots = self._engine.slots[row_for(step, len(self._engine.slots))]
        lanes = self._lanes(tuple(slots["limit_kw"][self._stores].tolist()))
        self._orders["is_on"][lanes.consumers["column"][0]] = connected
        lost_kw, cost = np.zeros((2, len(loads.kw), len(sets), len(stock_kwh)))
        sets, kw, ahead, stock_kwh = map(np.ascontiguousarray, (sets, loads.kw, ahead, stock_kwh))
        fixed = float(fixed_kw), float(dropping_kw)
        _dispatch_all(
            lanes,
            self._room,
            slots,
            self._orders,
            _ONE,
            fixed,
            sets,
            kw,
            ahead,
            stock_kwh,
            lost_kw,
            cost,
        )
        return lost_kw, cost


_ONE = np.zeros(1, np.int64)


@compiled
def _dispatch_all(
    lanes: Lanes,
    room: Room,
    slots: Any,
    orders: Any,
    store_order: Ints,
    fixed_kw: tuple[float, float],
    sets: Mask,
    measured_kw: Floats,
    ahead: Floats,
    stock_kwh: Floats,
    lost_kw: Floats,
    cost: Floats,
) -> None:
    buses, gensets, stores, consumers = lanes
    plant = Machines(buses[0], gensets[0], stores[0], consumers[0], *room[:])
    bus = plant.bus
    for genset in plant.gensets:
        slot = slots[genset.column]
        genset.rating_kw, genset.surcharge = slot.limit_kw, slot.surcharge
        genset.low_kw, genset.high_kw = genset.min_kw, slot.limit_kw
    for load in range(len(measured_kw)):
        take_stock(plant, slots, orders, measured_kw[load])
        bus.load_kw += fixed_kw[0]
        bus.spare_kw -= fixed_kw[0]
        bus.dropping_kw += fixed_kw[1]
        for row in range(len(sets)):
            for number, genset in enumerate(plant.gensets):
                genset.runs = sets[row, number]
            stack(bus, plant.gensets, plant.chords, plant.blocks)
            for knot in range(bus.knots):
                plant.ahead[knot].cost = ahead[load, row, knot]
            for place, kwh in enumerate(stock_kwh):
                for store in plant.stores:
                    store.fraction = kwh / store.full_kwh
                    limit_store(store, np.inf, bus.hours)
                    store.ceiling_kw = store.high_kw
                cost[load, row, place] = dispatch(plant, store_order, False)
                lost_kw[load, row, place] = max(bus.lost_kw, 0.0)

"""One step of a plant under a policy's request, and the loop over steps."""

import math
from collections.abc import Sequence
from math import inf
from typing import Any

from solver.arrays import Floats, Mask
from solver.compiled import compiled, inner
from solver.engine.ahead import keep_reserve_in_store, read_tables
from solver.engine.books import book, follow_script, write_entries
from solver.engine.choice import choose, dispatch, fill_when_due
from solver.engine.consumers import connect
from solver.engine.dispatch import SAME_KW, balance
from solver.engine.gensets import limit_genset
from solver.engine.machines import Lanes, Machines, Room
from solver.engine.merit import (
    CURTAILMENT,
    LATER,
    NONE,
    OFFER,
    open_contract,
    open_offer,
    stack,
)
from solver.engine.panel import read_panel
from solver.engine.request import Request
from solver.engine.stores import limit_store, trapped_kw
from solver.engine.structs import FREE, OFF, ON, Order, Slot, row_for


@compiled
def run(
    lanes: Lanes,
    room: Room,
    request: Request,
    sets: Mask,
    slots: Any,
    minutes: Floats,
    ends_day: Mask,
    measured_kw: Floats,
    first: int,
    last: int,
    trace: Any,
) -> None:
    """Takes each lane through those steps. The measurements and the trace go by lane and step."""
    buses, gensets, stores, consumers = lanes
    for lane in range(len(buses)):
        plant = Machines(buses[lane], gensets[lane], stores[lane], consumers[lane], *room[:])
        for step in range(first, last):
            now = slots[row_for(step, len(slots))]
            orders = request.orders[row_for(step, len(request.orders))]
            measured = measured_kw[lane, row_for(step, measured_kw.shape[1])]
            entries = trace[lane, row_for(step, trace.shape[1])]
            plant.bus.minute, plant.bus.has_panel = minutes[step], len(request.panel.thresholds) > 0
            take_stock(plant, now, orders, measured)
            decide(plant, request, sets, now, orders, step, measured)
            write_entries(plant, entries)
            follow_script(plant, request.script, step, measured, entries)
            book(plant, now, measured[0], entries, ends_day[step])


@inner
def take_stock(
    plant: Machines, slots: Sequence[Slot], orders: Sequence[Order], measured_kw: Floats
) -> None:
    """What is asked for in this step, and what all but the gensets can give."""
    bus = plant.bus
    bus.consumers_kw = bus.load_kw = measured_kw[0]
    bus.due_kw = bus.optional_kw = bus.dropping_kw = bus.available_kw = 0.0
    for consumer in plant.consumers:
        column = consumer.column
        connect(consumer, slots[column], orders[column], measured_kw[consumer.reading], bus)
    for store in plant.stores:
        store.sun_kw = 0.0
    for block in plant.blocks:
        if block.kind >= LATER:
            open_contract(block, plant.consumers[block.owner], bus.has_panel or bus.is_on_off)
        elif block.kind in (OFFER, CURTAILMENT):
            open_offer(block, slots[block.column], measured_kw)
            bus.available_kw += block.width_kw * (block.reading > 0)
            if block.owner != NONE:
                plant.stores[block.owner].sun_kw += block.width_kw
    bus.spare_kw = bus.available_kw - bus.load_kw - bus.standing_kw
    bus.net_now_kw = bus.due_kw - bus.spare_kw
    for store in plant.stores:
        order = orders[store.column]
        store.worth, store.aim_kwh, store.pull = order.worth, order.aim_kwh, order.pull
        limit_store(store, slots[store.column].limit_kw, bus.hours)
        bus.spare_kw -= trapped_kw(store)
    for genset in plant.gensets:
        genset.order, genset.steps_on = orders[genset.column].is_on, orders[genset.column].steps_on


@inner
def decide(
    plant: Machines,
    request: Request,
    sets: Mask,
    slots: Sequence[Slot],
    orders: Sequence[Order],
    step: int,
    measured_kw: Floats,
) -> None:
    """Leaves the merit order and the stores as the step is to be run."""
    bus, how = plant.bus, request.strategy[0]
    _read_request(plant, request, step, measured_kw)
    is_missing = how.calls_slow and _heed_notice(plant)
    while True:
        for genset in plant.gensets:
            limit_genset(genset, slots[genset.column], bus.minute, how.min_run_h)
        lost_kw = choose(plant, request, sets, step)
        if is_missing:
            _call_slow_gensets(plant)
            is_missing = False
        elif not (lost_kw > SAME_KW and how.may_start_more and _free_quick_gensets(plant)):
            break
    is_any_on = False
    for genset in plant.gensets:
        genset.runs = genset.is_chosen
        is_any_on |= genset.runs
    if not bus.holds_choice:
        stack(bus, plant.gensets, plant.chords, plant.blocks)
        for store in plant.stores:
            store.kw = store.chosen_kw
        balance(bus, plant.stores, plant.blocks)
    if is_any_on and bus.consumers_kw - bus.available_kw < how.charges_below_kw:
        for store in plant.stores:
            store.worth = orders[store.column].charging_worth
        bus.knots = 0
        fill_when_due(plant)
        dispatch(plant, request.store_order, True)


@inner
def _read_request(plant: Machines, request: Request, step: int, measured_kw: Floats) -> None:
    """Whether a genset is called for, and what energy in store is worth."""
    bus, how, is_running, stock_kwh = plant.bus, request.strategy[0], False, 0.0
    bus.knots, bus.switches_per_h = 0, how.switches_per_h
    if bus.has_panel and len(plant.gensets):
        read_panel(plant, how, request.panel.thresholds)
        return
    bus.is_unwatched, bus.first_kw, bus.net_kw = False, 0.0, math.nan
    for genset in plant.gensets:
        is_running |= genset.is_on
    for store in plant.stores:
        stock_kwh += max(store.level_kwh - store.floor_kwh, 0.0)
    is_short = bus.consumers_kw > bus.available_kw
    bus.is_called = is_running and is_short and stock_kwh < how.charges_until_kwh
    for genset in plant.gensets:
        genset.asked_by = genset.pending_s = math.nan
    if len(request.tables.place):
        read_tables(plant, request.tables, step, measured_kw)
    elif bus.has_reserve and how.reserve_margin > 0:
        keep_reserve_in_store(plant, how.reserve_margin)


@inner
def _heed_notice(plant: Machines) -> bool:
    """A slow genset starts once its notice is over. Returns whether one is still to be called.

    Such a one is left free, so that a first choice shows whether it is missed.
    """
    is_any_idle = False
    for genset in plant.gensets:
        if genset.notice_h > 0 and not genset.is_on:
            is_any_idle |= math.isnan(genset.due_in_h)
            genset.order = ON if genset.due_in_h == 0 else FREE
    if not is_any_idle:
        _hold_slow_gensets(plant)
    return is_any_idle


@inner
def _call_slow_gensets(plant: Machines) -> None:
    for genset in plant.gensets:
        is_idle = genset.notice_h > 0 and not genset.is_on and math.isnan(genset.due_in_h)
        if is_idle and genset.is_chosen:
            genset.due_in_h = genset.notice_h
    _hold_slow_gensets(plant)


@inner
def _hold_slow_gensets(plant: Machines) -> None:
    for genset in plant.gensets:
        if genset.notice_h > 0 and not genset.is_on and genset.order != ON:
            genset.order = OFF


@inner
def _free_quick_gensets(plant: Machines) -> bool:
    """Returns whether any was held back."""
    was_any_held = False
    for genset in plant.gensets:
        if genset.notice_h == 0 and genset.steps_on < inf:
            genset.order, genset.steps_on = ON if genset.order == ON else FREE, inf
            was_any_held = True
    return was_any_held

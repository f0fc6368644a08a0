"""The one accountant: what each asset did in a step, what that cost, and the state it leads to."""

import math
from collections.abc import Sequence

from solver.arrays import Floats
from solver.compiled import inner
from solver.engine.consumers import CONTRACT, book_consumer
from solver.engine.gensets import book_genset, litres_per_h, spare_kw
from solver.engine.machines import DUMP, RESERVE, UNSERVED, Machines
from solver.engine.merit import CURTAILMENT, GENSETS, LATER, NONE, OFFER
from solver.engine.request import ScriptTables
from solver.engine.stores import book_store, reserve_kw
from solver.engine.structs import Entry, Slot


@inner
def write_entries(plant: Machines, entries: Sequence[Entry]) -> None:
    """Each asset's power, as the merit order and the stores were last balanced."""
    for consumer in plant.consumers:
        entries[consumer.column].power_kw = -consumer.kw
        entries[consumer.column].is_on = consumer.runs
    for block in plant.blocks:
        if block.kind >= LATER:
            entries[block.column].power_kw += block.least_kw + block.taken_kw
        elif block.kind != GENSETS:
            entries[block.column].power_kw = block.least_kw + block.taken_kw
    for genset in plant.gensets:
        entries[genset.column].power_kw, entries[genset.column].is_on = genset.kw, genset.runs
    for chord in plant.chords:
        if chord.free_kw > 0:
            band, column = plant.blocks[chord.block], plant.gensets[chord.genset].column
            entries[column].power_kw += band.taken_kw * (chord.free_kw / band.width_kw)
    for store in plant.stores:
        entries[store.column].power_kw, entries[store.column].idling = store.kw, 0
    left_kw = plant.bus.lost_kw * (abs(plant.bus.lost_kw) > 1e-7)
    entries[UNSERVED].power_kw, entries[DUMP].power_kw = max(left_kw, 0.0), min(left_kw, 0.0)


@inner
def follow_script(
    plant: Machines, script: ScriptTables, step: int, measured_kw: Floats, entries: Sequence[Entry]
) -> None:
    """Its entries take the place of the step's own, unless it no longer holds or loses more."""
    if not len(script.entries):
        return
    if not len(script.measured_kw):
        _write_fingerprint(plant, script.before[step])
    else:
        _write_fingerprint(plant, plant.points[0])
        if (
            _distance(script.measured_kw[step], measured_kw) > 8e-5
            or _distance(script.before[step], plant.points[0]) > 8e-5
            or script.entries[step, UNSERVED].power_kw > entries[UNSERVED].power_kw + 1e-5
        ):
            return
    for column, entry in enumerate(entries):
        given = script.entries[step, column]
        entry.power_kw, entry.is_on, entry.idling = given.power_kw, given.is_on, given.idling


@inner
def _distance(one: Floats, other: Floats) -> float:
    total = 0.0
    for number, value in enumerate(one):
        total += abs(value - other[number])
    return total


@inner
def _write_fingerprint(plant: Machines, into: Floats) -> None:
    """What of a state decides the next step. The export has this list."""
    place = 0
    for genset in plant.gensets:
        least_h = genset.min_up_h if genset.is_on else genset.min_down_h
        into[place] = genset.is_on
        into[place + 1] = genset.hours_in_state if genset.hours_in_state < least_h else least_h
        into[place + 2] = _if_ramped(genset.power_kw, genset.ramp_kw)
        place += 3
    for store in plant.stores:
        into[place] = store.fraction * store.capacity
        into[place + 1] = _if_ramped(store.power_kw, store.ramp_kw)
        place += 2
    for consumer in plant.consumers:
        if consumer.kind == CONTRACT:
            into[place], place = consumer.delivered_kwh, place + 1


@inner
def _if_ramped(power_kw: float, ramp_kw: float) -> float:
    return 0.0 if math.isnan(power_kw) or math.isinf(ramp_kw) else power_kw


@inner
def book(
    plant: Machines,
    slots: Sequence[Slot],
    demand_kw: float,
    entries: Sequence[Entry],
    ends_day: bool,
) -> None:
    """Prices the entries, and moves the state on."""
    bus, hours = plant.bus, plant.bus.hours
    for number, genset in enumerate(plant.gensets):
        entry, fuel_l = entries[genset.column], 0.0
        if entry.is_on:
            fuel_l = hours * litres_per_h(genset, number, plant.chords, entry.power_kw)
        book_genset(genset, entry, fuel_l, hours)
        bus.fuel_l += fuel_l
        bus.quiet_h += hours * (entry.is_on and slots[genset.column].is_quiet)
    for store in plant.stores:
        book_store(store, entries[store.column], hours)
    for consumer in plant.consumers:
        book_consumer(consumer, entries[consumer.column], slots[consumer.column], hours)
    for block in plant.blocks:
        if block.kind in (OFFER, CURTAILMENT):
            entries[block.column].cost = hours * block.price * entries[block.column].power_kw
    entries[UNSERVED].cost = hours * bus.unserved_price * entries[UNSERVED].power_kw
    entries[DUMP].cost = -hours * bus.dump_price * entries[DUMP].power_kw
    if bus.has_reserve:
        _book_reserve(plant, demand_kw, entries)
    bus.unserved_kwh += hours * entries[UNSERVED].power_kw
    for entry in entries:
        bus.cost += entry.cost + entry.switching_cost + entry.extra_cost
    if ends_day:
        for genset in plant.gensets:
            genset.starts = 0.0
        for consumer in plant.consumers:
            consumer.delivered_kwh = consumer.shed_h = 0.0


@inner
def _book_reserve(plant: Machines, demand_kw: float, entries: Sequence[Entry]) -> None:
    bus, load_kw, held_kw, trip_kw = plant.bus, demand_kw, 0.0, 0.0
    for consumer in plant.consumers:
        load_kw -= entries[consumer.column].power_kw * (consumer.reading > 0)
        held_kw -= entries[consumer.column].power_kw * consumer.is_reserve
    required_kw = bus.reserve_fraction * load_kw + bus.reserve_fixed_kw
    for store in plant.stores:
        store.pv_kw = 0.0
    for block in plant.blocks:
        if block.kind == OFFER:
            kw = entries[block.column].power_kw
            required_kw += block.reserve_share * kw
            held_kw -= block.eats_reserve * kw
            if block.owner != NONE:
                plant.stores[block.owner].pv_kw += kw
    for store in plant.stores:
        held_kw += reserve_kw(store, bus)
    for genset in plant.gensets:
        if genset.is_on:
            held_kw += spare_kw(genset, genset.power_kw)
            trip_kw = max(trip_kw, genset.power_kw + spare_kw(genset, genset.power_kw))
    entry = entries[RESERVE]
    entry.power_kw = max(max(required_kw, trip_kw * bus.covers_a_trip) - held_kw, 0.0)
    entry.level, entry.cost = required_kw, bus.hours * bus.reserve_price * entry.power_kw

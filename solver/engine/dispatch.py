"""With the gensets chosen: how the stores and the merit order share the load."""

from collections.abc import Sequence
from math import inf

from solver.arrays import Floats, Ints
from solver.compiled import inner
from solver.engine.bus import Bus
from solver.engine.machines import Knot, Machines
from solver.engine.merit import LATER, NONE, OFFER, Block, supply
from solver.engine.stores import (
    StoreRow,
    Wait,
    level_after,
    nearest_kw,
    power_to_reach,
    reserve_kw,
    switches,
    trapped_kw,
)
from solver.engine.structs import TINY, clip

SAME_KW = 1e-6
"""Lost loads that differ by less than this are the same."""
DROP_SHARE = 0.9
"""A store that stops faster than its ramp costs this share of the price of lost load."""


@inner
def balance(bus: Bus, stores: Sequence[StoreRow], blocks: Sequence[Block]) -> None:
    """The stores give their `kw`, and the merit order gives the rest."""
    load_kw = bus.load_kw
    for store in stores:
        store.after_kwh = level_after(store, store.kw, bus.hours)
        load_kw -= store.kw
    if bus.has_dc_pv or bus.is_tied or _excess_kw(bus, stores) > 0:
        load_kw -= _tie_to_stores(bus, stores, blocks)
    supply(bus, blocks, load_kw)
    if bus.has_reserve:
        if bus.has_dc_pv:
            _count_dc_pv(stores, blocks)
        for store in stores:
            bus.short_kw -= reserve_kw(store, bus)


@inner
def _excess_kw(bus: Bus, stores: Sequence[StoreRow]) -> float:
    """What energy contracts must go without, where only spare PV and wind may charge the stores."""
    charge_kw = _from_the_grid_kw(stores) if bus.is_green and bus.optional_kw > 0 else 0.0
    return bus.optional_kw + charge_kw - bus.spare_kw if charge_kw > 0 else 0.0


@inner
def _tie_to_stores(bus: Bus, stores: Sequence[StoreRow], blocks: Sequence[Block]) -> float:
    """Returns the power that the stores' own powers force from the blocks."""
    excess_kw, forced_kw = _excess_kw(bus, stores), 0.0
    bus.is_tied = excess_kw > 0
    for block in blocks:
        if block.kind >= LATER:
            block.forced_kw = block.closed_kw = clip(excess_kw, 0.0, block.width_kw)
            excess_kw -= block.forced_kw
        elif block.owner != NONE:
            # PV gives its battery what the inverter cannot, and loses what that cannot pass.
            store = stores[block.owner]
            part = block.width_kw / max(store.sun_kw, TINY)
            block.forced_kw = part * max(-store.kw - store.taking_kw, 0.0)
            blocked_kw = part * max(store.sun_kw + store.kw - store.passing_kw, 0.0)
            block.closed_kw = block.forced_kw + blocked_kw
        forced_kw += block.forced_kw
    return forced_kw


@inner
def _count_dc_pv(stores: Sequence[StoreRow], blocks: Sequence[Block]) -> None:
    for store in stores:
        store.pv_kw = 0.0
    for block in blocks:
        if block.kind == OFFER and block.owner != NONE:
            stores[block.owner].pv_kw += block.taken_kw


@inner
def _from_the_grid_kw(stores: Sequence[StoreRow]) -> float:
    total_kw = 0.0
    for store in stores:
        total_kw += max(-store.kw - trapped_kw(store), 0.0)
    return total_kw


@inner
def is_waiting(
    stores: Sequence[StoreRow], waits: Sequence[Wait], number: int, hours: float
) -> bool:
    """For another store to fill first."""
    for wait in waits:
        first = stores[wait.first]
        if wait.store == number and level_after(first, first.kw, hours) < wait.above_kwh - 1e-7:
            return True
    return False


@inner
def _lowest_kw(bus: Bus, stores: Sequence[StoreRow], waits: Sequence[Wait], number: int) -> float:
    """The most that one store may charge, given what the others do."""
    store = stores[number]
    if is_waiting(stores, waits, number, bus.hours):
        return 0.0
    if not bus.is_green:
        return store.low_kw
    others_kw = _from_the_grid_kw(stores) - max(-store.kw - trapped_kw(store), 0.0)
    return max(store.low_kw, -max(bus.spare_kw - others_kw, 0.0) - trapped_kw(store))


@inner
def _may_charge(bus: Bus, stores: Sequence[StoreRow], waits: Sequence[Wait]) -> bool:
    """Whether the stores together keep the plant's rules. One alone does by its own limits."""
    for number in range(len(stores) if len(stores) > 1 else 0):
        if stores[number].kw < _lowest_kw(bus, stores, waits, number) - 1e-7:
            return False
    return True


@inner
def share_in_order(plant: Machines, order: Ints, flat_out: bool) -> bool:
    """The stores, one after another, take up what lies between the load and the gensets.

    False if the plant's rules do not allow that.
    """
    bus, stores = plant.bus, plant.stores
    net_kw = bus.load_kw + bus.due_kw + bus.standing_kw - bus.available_kw
    least_kw = bus.gensets_most_kw if flat_out else bus.gensets_least_kw
    left_kw = net_kw - clip(net_kw - bus.first_kw, least_kw, bus.gensets_most_kw)
    for store in stores:
        store.kw = nearest_kw(store, store.slowest_kw, store.low_kw)
        left_kw -= store.kw
    # A later store's least load may leave the first something to put right.
    for turn in range(2 * len(stores) if len(stores) > 1 else len(stores)):
        number = order[turn % len(stores)]
        store = stores[number]
        low_kw = _lowest_kw(bus, stores, plant.waits, number)
        if bus.is_green:
            low_kw = max(low_kw, -max(bus.spare_kw - bus.due_kw, 0.0) - trapped_kw(store))
        wish_kw = min(store.kw + left_kw, store.passing_kw - store.sun_kw)
        if store.slowest_kw * (store.slowest_kw - wish_kw) > 0:
            wish_kw = store.slowest_kw
        left_kw += store.kw
        store.kw = nearest_kw(store, wish_kw, low_kw)
        left_kw -= store.kw
    balance(bus, stores, plant.blocks)
    return _may_charge(bus, stores, plant.waits)


@inner
def share_at_least_cost(plant: Machines) -> float:
    """Of the shares that serve the most load, the cheapest now and afterwards. Returns its cost.

    At the best share, all the stores but one stand at a corner of their ranges. So each in turn
    is moved freely, with each other one at each of its corners.
    """
    bus, stores = plant.bus, plant.stores
    for store in stores:
        store.kw = store.best_kw = nearest_kw(store, 0.0, store.low_kw)
    bus.best_lost_kw, bus.best_cost = inf, inf
    for _ in range(max(len(stores) - 1, 1)):
        for free in range(len(stores)):
            for other in range(len(stores)):
                if other != free or len(stores) == 1:
                    _move_pair(plant, free, other)
    for store in stores:
        store.kw = store.best_kw
    balance(bus, stores, plant.blocks)
    return bus.best_cost if len(stores) else cost_from_now(bus, stores, plant.ahead)


@inner
def _move_pair(plant: Machines, free: int, other: int) -> None:
    stores, points = plant.stores, plant.points
    corners = 1 if other == free else _add_corners(plant, other, points[1], stores[other].low_kw)
    for corner in range(corners):
        for store in stores:
            store.kw = store.best_kw
        stores[other].kw = points[1, corner]
        _move(plant, free)


@inner
def _move(plant: Machines, free: int) -> None:
    """Tries one store at every power at which the cost bends."""
    bus, store, points = plant.bus, plant.stores[free], plant.points[0]
    low_kw = _lowest_kw(bus, plant.stores, plant.waits, free)
    count = _add_bends(plant, free, points, _add_corners(plant, free, points, low_kw), low_kw)
    last_kw, last_short_kw, last_cost = 0.0, 0.0, inf
    for kw in points[:count]:
        cost, short_kw = _try(plant, store, kw), bus.short_kw
        if last_cost < inf and short_kw * last_short_kw < 0:
            # In between, the reserve is just met.
            met_kw = kw + (last_kw - kw) * short_kw / (short_kw - last_short_kw)
            _try(plant, store, nearest_kw(store, met_kw, low_kw))
        if last_cost < inf and store.cost_per_kw2_h > 0:
            # Wear by the square of the power makes a parabola, whose foot may lie in between.
            slope = (cost - last_cost) / (kw - last_kw)
            foot_kw = (kw + last_kw - slope / (bus.hours * store.cost_per_kw2_h)) / 2
            if last_kw < foot_kw < kw:
                _try(plant, store, nearest_kw(store, foot_kw, low_kw))
        last_kw, last_short_kw, last_cost = kw, short_kw, cost


@inner
def _try(plant: Machines, store: StoreRow, kw: float) -> float:
    """Keeps the stores' powers if they are the best so far. Returns their cost."""
    bus, stores = plant.bus, plant.stores
    store.kw = kw
    if not _may_charge(bus, stores, plant.waits):
        return inf
    balance(bus, stores, plant.blocks)
    lost_kw, cost = max(bus.lost_kw, 0.0), cost_from_now(bus, stores, plant.ahead)
    is_cheaper = lost_kw <= bus.best_lost_kw + SAME_KW and cost < bus.best_cost
    if is_cheaper or lost_kw < bus.best_lost_kw - SAME_KW:
        bus.best_lost_kw, bus.best_cost = lost_kw, cost
        for each in stores:
            each.best_kw = each.kw
    return cost


@inner
def _add_corners(plant: Machines, number: int, points: Floats, low_kw: float) -> int:
    """Begins a list of powers with those at which the store's own limits or worth change."""
    store, hours, count = plant.stores[number], plant.bus.hours, 0
    for kw in (
        low_kw,
        -store.taking_kw,
        -store.least_charge_kw,
        0.0,
        store.slowest_kw,
        power_to_reach(store, store.aim_kwh, hours) if store.pull > 0 else 0.0,
        store.least_discharge_kw,
        store.passing_kw - store.sun_kw,
        store.ceiling_kw,
    ):
        count = _insert(points, count, nearest_kw(store, kw, low_kw))
    for wait in plant.waits:
        if wait.first == number:
            kw = power_to_reach(store, wait.above_kwh, hours)
            count = _insert(points, count, nearest_kw(store, kw, low_kw))
    return count


@inner
def _add_bends(plant: Machines, free: int, points: Floats, count: int, low_kw: float) -> int:
    """Adds the powers at which the merit order, the reserve or the cost ahead bends."""
    bus, store = plant.bus, plant.stores[free]

    def add(kw: float, count: int) -> int:
        is_inside = low_kw < kw < store.ceiling_kw
        return _insert(points, count, nearest_kw(store, kw, low_kw)) if is_inside else count

    others_kw, others_kwh = 0.0, 0.0
    for number, other in enumerate(plant.stores):
        if number != free:
            others_kw += other.kw
            others_kwh += max(level_after(other, other.kw, bus.hours) - other.floor_kwh, 0.0)
    if bus.has_dc_pv:
        store.kw = clip(store.passing_kw - store.sun_kw, low_kw, 0.0)
        _tie_to_stores(bus, plant.stores, plant.blocks)
    kw = bus.load_kw - bus.least_kw - others_kw
    count = add(kw, count)
    for block in plant.blocks:
        if block.width_kw > 0:
            kw -= block.width_kw - block.closed_kw + block.forced_kw
            count = add(kw, count)
    if bus.is_green and bus.optional_kw > 0:
        count = add(bus.due_kw - bus.spare_kw - others_kw, count)
        count = add(bus.optional_kw - bus.spare_kw - others_kw, count)
    if bus.has_reserve:
        # From here on, the energy that is left limits its reserve, or else its rating does.
        lacking_kwh = bus.reserve_h * store.rating_kw - (store.rested_kwh - store.floor_kwh)
        count = add(lacking_kwh / (bus.reserve_h - bus.hours), count)
    for knot in plant.ahead[: bus.knots * bus.tries_knots]:
        level_kwh = store.floor_kwh + knot.stock_kwh - others_kwh
        count = add(power_to_reach(store, level_kwh, bus.hours), count)
    return count


@inner
def _insert(points: Floats, count: int, kw: float) -> int:
    """Into a rising list, unless it is there. Returns the new count."""
    place = count
    while place > 0 and points[place - 1] > kw + TINY:
        place -= 1
    if place > 0 and points[place - 1] > kw - TINY:
        return count
    for later in range(count, place, -1):
        points[later] = points[later - 1]
    points[place] = kw
    return count + 1


@inner
def cost_from_now(bus: Bus, stores: Sequence[StoreRow], ahead: Sequence[Knot]) -> float:
    """Of the step as it was last balanced, and of what it leaves in store."""
    hourly = bus.supply_cost + bus.reserve_price * max(bus.short_kw, 0.0)
    hourly += max(bus.unserved_price * bus.lost_kw, -bus.dump_price * bus.lost_kw)
    later, stock_kwh = 0.0, 0.0
    for store in stores:
        hourly += _running_cost(store, bus)
        above_kwh = store.after_kwh - store.floor_kwh
        stock_kwh += max(above_kwh, 0.0)
        later += bus.diesel_price * max(-above_kwh, 0.0) - store.worth * store.after_kwh
        later += store.pull * max(store.aim_kwh - store.after_kwh, 0.0)
    return bus.hours * hourly + later + _cost_ahead(bus, ahead, stock_kwh)


@inner
def _running_cost(store: StoreRow, bus: Bus) -> float:
    """For an hour: wear, switching, and stopping faster than its ramp."""
    kw, slowest_kw = store.kw, store.slowest_kw
    cost = abs(kw) * (store.cost_per_kwh + abs(kw) * store.cost_per_kw2_h)
    if store.switch_cost > 0:
        cost += bus.switches_per_h * store.switch_cost * switches(store, kw, 0)
    if slowest_kw * (slowest_kw - kw) > 0:
        cost += DROP_SHARE * bus.unserved_price * abs(slowest_kw - kw)
    return cost


@inner
def _cost_ahead(bus: Bus, ahead: Sequence[Knot], stock_kwh: float) -> float:
    """Straight between its knots, and level past the last."""
    if bus.knots < 2:
        return ahead[0].cost * bus.knots
    # One trial's stock lies near the last one's.
    place = min(bus.knot, bus.knots - 2)
    while place > 0 and ahead[place].stock_kwh > stock_kwh:
        place -= 1
    while place < bus.knots - 2 and ahead[place + 1].stock_kwh < stock_kwh:
        place += 1
    bus.knot, low, high = place, ahead[place], ahead[place + 1]
    share = (stock_kwh - low.stock_kwh) / max(high.stock_kwh - low.stock_kwh, TINY)
    return low.cost + min(share, 1.0) * (high.cost - low.cost)

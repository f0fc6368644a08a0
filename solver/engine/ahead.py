"""What a policy takes the energy left in store to be worth, as a curve over the stock."""

from collections.abc import Sequence
from math import inf

from solver.arrays import Floats, Mask
from solver.compiled import inner
from solver.engine.gensets import GensetRow
from solver.engine.machines import Machines
from solver.engine.merit import OFFER
from solver.engine.request import CostTables
from solver.engine.structs import TINY, clip


@inner
def keep_reserve_in_store(plant: Machines, margin: float) -> None:
    """A rule's curve: each kWh short of what backs the reserve costs the price of reserve."""
    bus, ahead = plant.bus, plant.ahead
    wanted_kw = bus.reserve_fraction * bus.consumers_kw + bus.reserve_fixed_kw
    for block in plant.blocks:
        if block.kind == OFFER and block.reading > 0:
            wanted_kw += block.reserve_share * block.width_kw
    for genset in plant.gensets[: len(plant.gensets) * bus.covers_a_trip]:
        wanted_kw = max(wanted_kw, min(bus.consumers_kw - bus.available_kw, genset.max_kw))
    kept_kwh = margin * bus.reserve_h * wanted_kw
    ahead[0].stock_kwh, ahead[0].cost = 0.0, bus.reserve_price * kept_kwh
    ahead[1].stock_kwh, ahead[1].cost = kept_kwh, 0.0
    bus.knots = 2


@inner
def read_tables(plant: Machines, tables: CostTables, step: int, measured_kw: Floats) -> None:
    """A guidance's curves for this step's outlook: one for each of its sets of gensets.

    Within a step of the plan, all that lies ahead is between that of its two ends.
    """
    place, curves = tables.place[step], plant.curves
    end = int(place + 1 - TINY)
    sets, share = tables.sets[end], end - place
    for row in range(len(sets)):
        for number in range(len(plant.gensets)):
            plant.curve_sets[row, number] = sets[row, number]
        for knot in range(len(tables.stock_kwh)):
            curves[row, knot] = 0.0
    _add_table(tables, end, 1 - share, measured_kw, plant)
    if share > TINY:
        _add_table(tables, end - 1, share, measured_kw, plant)
    for knot, stock_kwh in enumerate(tables.stock_kwh):
        plant.ahead[knot].stock_kwh = stock_kwh
    plant.bus.knots = len(tables.stock_kwh)


@inner
def _add_table(
    tables: CostTables, step: int, weight: float, measured_kw: Floats, plant: Machines
) -> None:
    outlook, nodes, cost, below = 0.0, tables.nodes[step], tables.cost[step], 0
    for column, kw in enumerate(measured_kw):
        outlook += kw * tables.weights[step, column]
    while below < len(nodes) - 2 and nodes[below + 1] < outlook:
        below += 1
    part = clip((outlook - nodes[below]) / max(nodes[below + 1] - nodes[below], TINY), 0.0, 1.0)
    for row in range(len(plant.curves)):
        # The two ends of a step need not list the same sets.
        own, change = _nearest_set(plant.curve_sets[row], tables.sets[step], row, plant.gensets)
        for knot in range(len(tables.stock_kwh)):
            low, high = cost[below, own, knot], cost[below + 1, own, knot]
            plant.curves[row, knot] += weight * (change + low + part * (high - low))


@inner
def _nearest_set(
    wanted: Mask, sets: Mask, likely: int, gensets: Sequence[GensetRow]
) -> tuple[int, float]:
    """Its row, and the cost of the starts that lead to it."""
    best, best_apart = likely, inf
    for turn in range(len(sets)):
        row, apart = (likely + turn) % len(sets), 0
        for number in range(len(gensets)):
            apart += sets[row, number] != wanted[number]
        if apart == 0:
            return row, 0.0
        if apart < best_apart:
            best, best_apart = row, apart
    return best, _starts_cost(wanted, sets[best], gensets)


@inner
def _starts_cost(before: Mask, after: Mask, gensets: Sequence[GensetRow]) -> float:
    """Like gensets stand in for each other."""
    for genset in gensets:
        genset.added = 0
    for number, genset in enumerate(gensets):
        gensets[genset.kind].added += int(after[number]) - int(before[number])
    cost = 0.0
    for genset in gensets:
        cost += genset.start_cost * max(genset.added, 0)
    return cost


@inner
def pick_curve(plant: Machines) -> None:
    """For the set that is being tried: the least of the listed ones, with the starts to each."""
    ahead, running = plant.ahead[: plant.bus.knots], plant.curve_sets[-1]
    for number, genset in enumerate(plant.gensets):
        running[number] = genset.runs
    for knot in ahead:
        knot.cost = inf
    for row in range(len(plant.curves)):
        change = _starts_cost(running, plant.curve_sets[row], plant.gensets)
        for number, knot in enumerate(ahead):
            knot.cost = min(knot.cost, change + plant.curves[row, number])

"""Which gensets run: each set that may is dispatched, and ranked by the order of priority."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from solver.arrays import Ints, Mask
from solver.compiled import inner
from solver.devices.full_charge import days_left, is_forced, is_near
from solver.engine.ahead import pick_curve
from solver.engine.dispatch import (
    SAME_KW,
    balance,
    cost_from_now,
    is_waiting,
    share_at_least_cost,
    share_in_order,
)
from solver.engine.fleet import MOST_FREE_GENSETS
from solver.engine.gensets import GensetRow, changeover_cost, is_last_stop
from solver.engine.machines import Machines
from solver.engine.merit import FIRM, stack
from solver.engine.panel import climb
from solver.engine.request import Request, Strategy
from solver.engine.stores import level_after, trapped_kw
from solver.engine.structs import row_for


class Priority(NamedTuple):
    """How a set of gensets falls short, the gravest first. No later item buys an earlier one."""

    breaks_a_limit: float
    """Too few gensets run, or they cannot share their load."""
    lost_kw: float
    breaks_quiet: float
    unfilled_kw: float
    """What a battery that is due a full charge could still take."""
    is_last_stop: float
    unserved_contracts_kw: float
    curtailed_kw: float
    """Beyond what a panel allows."""
    lacks_reserve: float
    """Where a panel is set to keep it."""
    departure: float
    """From the request: how far up a ladder it is, or that it stops when it is called for."""
    uncovered_kw: float
    """For a panel with no ladder: the net load above its rating."""
    cost: float
    changes: float
    """Of equal sets, the one that changes the fewest gensets, and runs the first ones."""


@inner
def is_better(one: Priority, other: Priority) -> bool:
    for number in range(len(one)):
        if abs(one[number] - other[number]) > SAME_KW:
            return one[number] < other[number]
    return False


@inner
def choose(plant: Machines, request: Request, sets: Mask, step: int) -> float:
    """Marks the best set, and the stores' powers with it. Returns the load that it loses."""
    bus, how, order = plant.bus, request.strategy[0], request.store_order
    none = best = Priority(inf, inf, inf, inf, inf, inf, inf, inf, inf, inf, inf, inf)
    if how.is_blind or bus.is_unwatched:
        is_called = how.is_blind and (bus.is_called or bus.least_on > 0 or fill_when_due(plant))
        for genset in plant.gensets:
            is_wanted = is_called if how.is_blind else genset.is_on
            genset.runs = genset.must_run or (is_wanted and genset.may_run)
        best = _better_of(plant, how, order, 0, True, none)
    if not (how.is_blind or _is_sound(best)) and len(request.panel.ladder):
        best = _best_rung(plant, request, step, none)
    if not (how.is_blind or _is_sound(best)):
        best = _best_set(plant, request, sets, best)
    return best.lost_kw


@inner
def _best_rung(plant: Machines, request: Request, step: int, best: Priority) -> Priority:
    """No genset unless one is called for, or else the ladder's rung, or else a higher one."""
    how, panel, gensets = request.strategy[0], request.panel, plant.gensets
    first, end = panel.rungs[row_for(step, len(panel.rungs))]
    ladder = panel.ladder[first:end]
    rung, kept = climb(ladder, panel.steps_kw[first:end], gensets, plant.bus, how.help_h < inf)
    for place in range(1 if plant.bus.is_called else 0, len(ladder) - rung + 2):
        row = kept if place == 1 else rung + place - 2
        if place == 0:
            _change_all_off(gensets)
        elif row < 0 or not _take(gensets, ladder[row], False):
            continue
        best = _better_of(plant, how, request.store_order, place, True, best)
        if _is_faultless(best):
            break
    return best


@inner
def _best_set(plant: Machines, request: Request, sets: Mask, best: Priority) -> Priority:
    """Of every set. In a large fleet, of the likelier ones and those within one change."""
    how, gensets, place = request.strategy[0], plant.gensets, len(request.panel.ladder) + 2
    near = len(gensets) + 1 if len(gensets) > MOST_FREE_GENSETS else 0
    for turn in range(len(sets) + near):
        if turn >= len(sets):
            _change_one(gensets, turn - len(sets))
        elif not _take(gensets, sets[turn], True) and not near:
            continue
        best = _better_of(plant, how, request.store_order, place, False, best)
    return best


@inner
def _is_sound(rank: Priority) -> bool:
    return rank.breaks_a_limit + rank.lost_kw + rank.breaks_quiet <= SAME_KW


@inner
def _is_faultless(rank: Priority) -> bool:
    faults = rank.unfilled_kw + rank.is_last_stop + rank.unserved_contracts_kw + rank.curtailed_kw
    return _is_sound(rank) and faults + rank.lacks_reserve <= SAME_KW


@inner
def _take(gensets: Sequence[GensetRow], wanted: Mask, is_whole: bool) -> bool:
    """That set, as far as it can run. False if it cannot, or is to be whole and lacks one."""
    is_kept = True
    for number, genset in enumerate(gensets):
        genset.runs = genset.must_run or (wanted[number] and genset.may_run)
        is_kept &= genset.runs == wanted[number] or (genset.runs and not is_whole)
    return is_kept


@inner
def _change_one(gensets: Sequence[GensetRow], changed: int) -> None:
    for number, genset in enumerate(gensets):
        genset.runs = genset.must_run or (genset.is_on != (number == changed) and genset.may_run)


@inner
def _change_all_off(gensets: Sequence[GensetRow]) -> None:
    for genset in gensets:
        genset.runs = genset.must_run


@inner
def _better_of(
    plant: Machines, how: Strategy, order: Ints, place: int, is_rung: bool, best: Priority
) -> Priority:
    """`best`, or else the set that is being tried, which is then marked as chosen."""
    bus = plant.bus
    bus.holds_choice = False
    plain = _before_dispatch(plant, how, place, is_rung)
    if len(plant.curves):
        pick_curve(plant)
    if best.lost_kw < inf and not is_rung:
        lost_kw, cost = _at_best(plant)
        if not is_better(_joined(plain, lost_kw, 0.0, 0.0, 0.0, 0.0, cost), best):
            return best
    found = _after_dispatch(plant, how, plain, dispatch(plant, order, how.charges))
    if not is_better(found, best):
        return best
    mark_as_chosen(plant)
    return found


@inner
def _before_dispatch(plant: Machines, how: Strategy, place: int, is_rung: bool) -> Priority:
    """Puts the set into the merit order, and ranks it by all that needs no dispatch."""
    bus, gensets = plant.bus, plant.gensets
    can_share = stack(bus, gensets, plant.chords, plant.blocks)
    running, able, by_choice, loud, changes, rated_kw, hourly = 0, 0, 0, 0, 0.0, 0.0, 0.0
    for number, genset in enumerate(gensets):
        able += genset.may_run
        changes += genset.runs != genset.is_on
        if genset.runs:
            running, changes = running + 1, changes + 1e-4 * number
            by_choice += not genset.must_run
            loud += not genset.must_run and genset.surcharge > 0
            rated_kw, hourly = rated_kw + genset.max_kw, hourly + genset.least_cost
    keeps_quiet = fill_when_due(plant) or (how.keeps_quiet and not bus.least_on)
    departs = running == 0 if bus.is_called else bus.has_panel and by_choice > 0
    return Priority(
        breaks_a_limit=1.0 * (not can_share or running < min(bus.least_on, able)),
        lost_kw=0.0,
        breaks_quiet=1.0 * (keeps_quiet and loud > 0),
        unfilled_kw=0.0,
        is_last_stop=1.0 * is_last_stop(gensets, bus.consumers_kw),
        unserved_contracts_kw=0.0,
        curtailed_kw=0.0,
        lacks_reserve=0.0,
        departure=1.0 * (place + (departs and not is_rung)),
        uncovered_kw=max(bus.net_now_kw - rated_kw, 0.0) * (bus.has_panel and not is_rung),
        cost=changeover_cost(gensets, bus) + hourly * bus.has_panel,
        changes=changes,
    )


@inner
def _after_dispatch(plant: Machines, how: Strategy, plain: Priority, cost: float) -> Priority:
    bus, unfilled_kw, given_kw = plant.bus, 0.0, 0.0
    for store in plant.stores:
        unfilled_kw += (store.kw - store.low_kw) * store.is_forced
        given_kw += store.kw
    if not bus.has_panel:
        return _joined(plain, bus.lost_kw, unfilled_kw, 0.0, 0.0, 0.0, cost)
    unserved_kw = 0.0
    for block in plant.blocks:
        unserved_kw += block.taken_kw * (block.kind == FIRM)
    over_kw = bus.net_now_kw - given_kw - bus.gensets_most_kw - how.curtails_up_to_kw
    lacks = 1.0 * (how.keeps_reserve and bus.has_reserve and bus.short_kw > SAME_KW)
    return _joined(plain, bus.lost_kw, unfilled_kw, unserved_kw, over_kw * bus.curtails, lacks, 0.0)


@inner
def _joined(
    plain: Priority,
    lost_kw: float,
    unfilled_kw: float,
    unserved_kw: float,
    curtailed_kw: float,
    lacks_reserve: float,
    cost: float,
) -> Priority:
    return Priority(
        plain.breaks_a_limit,
        max(lost_kw, 0.0),
        plain.breaks_quiet,
        unfilled_kw,
        plain.is_last_stop,
        unserved_kw,
        max(curtailed_kw, 0.0),
        lacks_reserve,
        plain.departure,
        plain.uncovered_kw,
        plain.cost + cost,
        plain.changes,
    )


@inner
def mark_as_chosen(plant: Machines) -> None:
    for genset in plant.gensets:
        genset.is_chosen = genset.runs
    for store in plant.stores:
        store.chosen_kw = store.kw
    plant.bus.holds_choice = True


@inner
def _at_best(plant: Machines) -> tuple[float, float]:
    """No dispatch of the set loses less load, or costs less."""
    bus, cost, lowest = plant.bus, 0.0, inf if plant.bus.knots else 0.0
    for store in plant.stores:
        store.kw = store.ceiling_kw
        cost -= store.worth * level_after(store, store.low_kw, bus.hours)
    balance(bus, plant.stores, plant.blocks)
    for knot in plant.ahead[: bus.knots]:
        lowest = min(lowest, knot.cost)
    return bus.lost_kw, (bus.hours * bus.supply_cost + cost + lowest) * (not bus.has_panel)


@inner
def dispatch(plant: Machines, order: Ints, charges: bool) -> float:
    """Shares the load with the set that is stacked. Returns the cost from now on."""
    bus = plant.bus
    if bus.has_panel or bus.is_on_off:
        is_allowed = share_in_order(plant, order, charges or bus.is_on_off)
        # The plain order gives way if another share might serve more.
        if is_allowed and (bus.lost_kw <= SAME_KW or len(plant.stores) == 0):
            return 0.0 if bus.has_panel else cost_from_now(bus, plant.stores, plant.ahead)
    return share_at_least_cost(plant)


@inner
def fill_when_due(plant: Machines) -> bool:
    """A battery that nears its full charge takes spare power first. Once that is due, it takes
    what the running gensets can spare too. Returns whether one is due.
    """
    bus, is_any_forced = plant.bus, False
    spare_kw = bus.spare_kw - bus.due_kw
    for store in plant.stores:
        store.ceiling_kw, store.kw, store.is_forced = store.high_kw, 0.0, False
    for number, store in enumerate(plant.stores):
        if not store.full_every_days or is_waiting(plant.stores, plant.waits, number, bus.hours):
            continue
        left = days_left(store.full_every_days, store.days_since_full, bus.minute)
        store.is_forced = not bus.is_green and is_forced(left, bus.minute, store.forced_from_minute)
        is_any_forced |= store.is_forced
        own_kw = spare_kw + bus.gensets_most_kw * store.is_forced
        if own_kw + trapped_kw(store) > 0 and is_near(left, store.full_every_days):
            store.ceiling_kw = max(store.low_kw, -max(own_kw, 0.0) - trapped_kw(store))
            spare_kw += min(store.ceiling_kw + trapped_kw(store), 0.0)
    return is_any_forced

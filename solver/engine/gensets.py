"""A genset in one step: whether it may run, at what load, and what that costs and leads to."""

from collections.abc import Iterator, Sequence
from math import inf, nan
from typing import Any

import numpy as np

from solver.compiled import inner
from solver.devices.duty import alike
from solver.engine.bus import Bus
from solver.engine.structs import (
    FREE,
    ON,
    TINY,
    Entry,
    Slot,
    Struct,
    clip,
    has_lasted,
)
from solver.plant import Plant

LOAD_MARGIN = 1.5
"""The others must be able to give this many times the present load before a last stop."""


class GensetRow(Struct):
    column: int
    kind: int
    """The first genset that is just like it."""
    min_kw: float
    max_kw: float
    ramp_kw: float
    reserve_kw: float
    min_up_h: float
    min_down_h: float
    least_run_steps: int
    max_starts: float
    notice_h: float
    cost_per_h: float
    cost_per_kwh: float
    cost_per_kw2_h: float
    start_cost: float
    fuel_price: float
    least_l_per_h: float
    least_cost: float
    """For an hour at its least load."""

    # Its state.
    is_on: bool
    hours_in_state: float = nan
    power_kw: float = nan
    starts: float
    running_h: float
    asked_by: float = nan
    due_in_h: float = nan
    pending_s: float = nan

    # The present step.
    rating_kw: float
    surcharge: float
    order: int
    steps_on: float
    must_run: bool
    may_run: bool
    low_kw: float
    high_kw: float

    # The set that is being tried.
    runs: bool
    kw: float
    is_chosen: bool
    added: int
    """How many more of its kind run in one set than in another."""


class Chord(Struct):
    """A straight piece of a genset's cost and fuel curves."""

    genset: int
    block: int
    """Its place in the merit order."""
    from_kw: float
    span_kw: float
    price: float
    l_per_kwh: float

    free_kw: float
    """How much of it lies within the limits of the set that is being tried."""


def genset_rows(plant: Plant, columns: dict[str, int]) -> Iterator[dict[str, Any]]:
    hours, kinds = plant.step_minutes / 60, alike(plant.diesel)
    names = [each.name for each in plant.diesel]
    same = ("min_kw", "max_kw", "min_up_h", "min_down_h", "notice_h", "start_cost")
    costs = ("cost_per_h", "cost_per_kwh", "cost_per_kw2_h")
    for each in plant.diesel:
        yield {key: getattr(each, key) for key in (*same, *costs)} | {
            "column": columns[each.name],
            "kind": names.index(kinds[each.name][0].name),
            "ramp_kw": each.ramp_kw(hours),
            "reserve_kw": inf if each.reserve_kw is None else each.reserve_kw,
            "least_run_steps": each.least_run_steps(hours),
            "max_starts": each.max_starts_per_day or inf,
            "fuel_price": plant.fuel_price_per_l or 0,
            "running_h": each.initial_running_h,
            "least_l_per_h": each.fuel_points[1][0],
            "least_cost": each.hourly_cost(np.array(each.min_kw), plant.fuel_price_per_l),
        }


@inner
def limit_genset(genset: GensetRow, slot: Slot, minute: int, min_run_h: float) -> None:
    """Its own limits come before its order."""
    genset.rating_kw, genset.surcharge = slot.limit_kw, slot.surcharge
    may = slot.clear_steps > 0 and (genset.is_on or _may_start(genset, slot))
    may_stop = has_lasted(genset.hours_in_state, min_run_h) and _may_stop(genset, slot, minute)
    must = may and (slot.is_wanted or (genset.is_on and not may_stop))
    genset.must_run = may if genset.order == ON else must
    genset.may_run = may if genset.order in (ON, FREE) else must
    _limit_load(genset, min(slot.clear_steps, genset.steps_on))


@inner
def _may_start(genset: GensetRow, slot: Slot) -> bool:
    return (
        has_lasted(genset.hours_in_state, genset.min_down_h)
        and slot.clear_steps >= genset.least_run_steps
        and genset.starts < genset.max_starts
    )


@inner
def _may_stop(genset: GensetRow, slot: Slot, minute: int) -> bool:
    """Not if that would leave it unable to start for its next test run."""
    rest_minutes = 60 * genset.min_down_h
    if genset.starts >= genset.max_starts:
        rest_minutes = max(rest_minutes, 1440.0 - minute)
    return (
        has_lasted(genset.hours_in_state, genset.min_up_h)
        and not genset.power_kw > max(genset.ramp_kw, genset.min_kw) + 1e-7
        and slot.to_test_minutes >= rest_minutes
    )


@inner
def _limit_load(genset: GensetRow, steps_left: float) -> None:
    low, high, ramp, was_kw = genset.min_kw, genset.rating_kw, genset.ramp_kw, genset.power_kw
    if ramp < genset.max_kw:
        jump = max(ramp, genset.min_kw)
        if not genset.is_on:
            high = min(high, jump)
        elif was_kw >= 0:
            # A derating that finds it above its new limit takes the load off at once.
            if high >= min(was_kw - 1e-6, genset.max_kw):
                low = clip(was_kw - ramp, low, high)
            high = min(high, was_kw + ramp)
        # It must be able to ramp down before it has to be off.
        high = min(high, jump + ramp * (steps_left - 1))
    genset.low_kw, genset.high_kw = low, max(low, high)


@inner
def spare_kw(genset: GensetRow, power_kw: float) -> float:
    """The reserve that it holds while it runs."""
    return min(genset.rating_kw - power_kw, genset.reserve_kw)


@inner
def is_last_stop(gensets: Sequence[GensetRow], load_kw: float) -> bool:
    """Whether the set leaves too little running, or able to start again today."""
    left_kw, is_any_spent = 0.0, False
    for genset in gensets:
        has_start = genset.starts < genset.max_starts
        left_kw += genset.max_kw * (genset.runs or has_start)
        is_any_spent |= not has_start
    return is_any_spent and left_kw <= LOAD_MARGIN * load_kw


@inner
def changeover_cost(gensets: Sequence[GensetRow], bus: Bus) -> float:
    """The set's starts. A genset that runs out of its duty order costs a little more than one."""
    cost = 0.0
    for number, genset in enumerate(gensets):
        if genset.runs:
            cost += genset.start_cost * (not genset.is_on)
            if bus.has_duty_order and _is_out_of_turn(gensets, number, bus.changeover_h):
                cost += genset.start_cost + 1e-4
    return cost


@inner
def _is_out_of_turn(gensets: Sequence[GensetRow], number: int, changeover_h: float) -> bool:
    """A running genset counts as `changeover_h` younger, so it hands over only that far ahead."""
    own, running, ahead = gensets[number], 0, 0
    own_age = own.running_h - changeover_h * own.is_on
    for place, other in enumerate(gensets):
        if other.kind == own.kind:
            age = other.running_h - changeover_h * other.is_on
            is_first = place < number if other.is_on == own.is_on else other.is_on
            running += other.runs
            ahead += age < own_age or (age == own_age and is_first)
    return ahead >= running


@inner
def litres_per_h(genset: GensetRow, number: int, chords: Sequence[Chord], kw: float) -> float:
    litres = genset.least_l_per_h
    for chord in chords:
        if chord.genset == number:
            litres += chord.l_per_kwh * clip(kw - chord.from_kw, 0.0, chord.span_kw)
    return litres


@inner
def book_genset(genset: GensetRow, entry: Entry, fuel_l: float, hours: float) -> None:
    """Prices what it did, and moves its state on."""
    kw, on_h, starts = entry.power_kw, hours * entry.is_on, entry.is_on and not genset.is_on
    hourly = genset.cost_per_h + kw * (genset.cost_per_kwh + kw * genset.cost_per_kw2_h)
    entry.cost = on_h * hourly + genset.fuel_price * fuel_l
    entry.switching_cost, entry.extra_cost = genset.start_cost * starts, on_h * genset.surcharge
    genset.hours_in_state = genset.hours_in_state + hours if entry.is_on == genset.is_on else hours
    genset.is_on, genset.power_kw = entry.is_on, kw
    genset.starts += starts
    genset.running_h += on_h
    genset.due_in_h = nan if entry.is_on else genset.due_in_h - hours
    if genset.due_in_h < TINY:
        genset.due_in_h = 0.0

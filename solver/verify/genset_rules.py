"""Rules for when gensets must run, in which order, and how they share the load."""

from __future__ import annotations

import math
from collections.abc import Collection
from datetime import datetime, time, timedelta
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from solver.verify.audit import Audit, Table

if TYPE_CHECKING:
    from solver.arrays import Mask
    from solver.devices.diesel import Diesel


def rating_kw(audit: Audit, genset: Diesel) -> Table:
    """By step: its most load, if it may run."""
    allowed = audit.allowed_kw(genset.outages).clip(max=genset.max_kw)
    return np.where(allowed < max(genset.min_kw, 1e-12), genset.max_kw, allowed)


def _test_steps(audit: Audit, genset: Diesel) -> Table:
    clocks = [each.replace(tzinfo=None) for each in audit.times]
    found, length = np.zeros(len(clocks), bool), timedelta(hours=audit.hours)
    for run in genset.test_runs:
        start, end = (timedelta(hours=int(e[:2]), minutes=int(e[3:])) for e in (run.start, run.end))
        end += timedelta(days=end <= start)
        for n in range(-1, (clocks[-1] - clocks[0]).days + 3):
            day = datetime.combine(clocks[0].date() + timedelta(days=n), time())
            names = {["mon", "tue", "wed", "thu", "fri", "sat", "sun"][day.weekday()], str(day.day)}
            if not run.days or names & set(run.days):
                found |= [day + start < each + length and each < day + end for each in clocks]
    return found


def starts(
    audit: Audit, genset: Diesel, out: Table, was_on: bool | None, was_h: float | None
) -> None:
    """The cap on starts; and whether, given what it did before, it could have run in each step."""
    name, given = genset.name, audit.case.state.get(genset.name)
    is_on, steps = audit.plan.values[name]["is_on"] > 0.5, np.arange(audit.shape[1])
    before = audit.before(is_on, was_on is not False) > 0.5
    up, cap = max(math.ceil(genset.min_up_h / audit.hours - 1e-9), 1), genset.max_starts_per_day
    is_start = is_on & ~before
    count = np.hstack([is_start[:, first:last].cumsum(axis=1) for first, last in audit.days]) * 1.0
    count[:, : audit.days[0][1]] += (given.starts or 0) if given else 0
    excess = is_start * (count - (cap or count))
    rested_h = audit.hours_since(before & ((steps > 0) | (was_on is not None)))
    inherited_h = math.inf if was_on is None or was_h is None else was_h
    rested_h = np.where(np.isinf(rested_h), inherited_h + audit.hours * steps, rested_h)
    may_start = (rested_h >= genset.min_down_h - 1e-9) & (count - is_start < (cap or math.inf))
    bars = np.append(0, out.cumsum())
    is_clear = bars[(steps + up).clip(max=len(steps))] == bars[steps]
    able = 1.0 * np.where(before, ~out, may_start & is_clear)
    if audit.as_run and (genset.notice_h or genset.outages or genset.quiet_hours):
        # It may have been waiting out its notice, or have seen a bar that lies past these steps.
        is_unsure = steps > len(steps) - up
        able *= audit.before(is_on, bool(was_on)) + ~(is_unsure | bool(genset.notice_h)) > 0
    audit.at_most("daily_starts", name, excess, 0)
    audit.at_most("must_run", name, able * genset.must_run, is_on)
    if genset.test_runs:
        tests = _test_steps(audit, genset)
        audit.at_most("test_run", name, able * tests, is_on)
        if not audit.as_run:
            # Nor may a plan stop it beforehand, and so make it unable.
            could_stay_on = np.maximum.accumulate(able, axis=1) * (out.cumsum() == 0)
            audit.at_most("test_run", name, could_stay_on * tests, is_on)
    # After a bar, whether it could have run depends on choices that these steps do not show.
    is_tied = bool(cap) or genset.min_down_h > audit.hours
    audit.able_gensets += able * ~(is_tied & (out.cumsum() > 0))


def together(audit: Audit, ordered: Collection[str]) -> None:
    plant, values = audit.plant, audit.plan.values
    if plant.reserve:
        running = sum((values[each.name]["is_on"] for each in plant.diesel), audit.zeros())
        least = np.minimum(audit.able_gensets, plant.reserve.min_gensets_on)
        audit.at_most("min_gensets_on", "reserve", least, running)
    for one, other in combinations(plant.diesel, 2):
        first, second = values[one.name], values[other.name]
        if plant.coordination.share_load:
            apart = first["power_kw"] - second["power_kw"] * rating_kw(audit, one) / rating_kw(
                audit, other
            )
            error = (abs(apart) - 2e-6 * one.max_kw) * first["is_on"] * second["is_on"]
            if audit.as_run:
                error *= ~(_is_ramping(audit, one) | _is_ramping(audit, other))
            audit.at_most("share_load", one.name, error, 0, "kW")
        if plant.coordination.duty_order and not audit.as_run:
            _duty_order(audit, one, other, ordered)


def _is_ramping(audit: Audit, genset: Diesel) -> Mask:
    """As fast as it can. A replay cannot foresee a start, and make ready for an equal share."""
    given = audit.case.state.get(genset.name)
    power, ramp = audit.plan.values[genset.name]["power_kw"], genset.ramp_kw_per_h or math.inf
    before = audit.before(power, given.power_kw if given else genset.initial_kw)
    return np.asarray(abs(power - before) >= ramp * audit.hours - 1e-6)


def _duty_order(audit: Audit, one: Diesel, other: Diesel, ordered: Collection[str]) -> None:
    alike = [each for each in audit.plant.diesel if _is_like(one, each)]
    if not _is_like(one, other) or any(each.name in ordered for each in alike):
        return
    places, free_from = {}, 0
    for each in alike:
        given = audit.case.state.get(each.name)
        was_on, was_h, was_kw = (each.initial_on, each.initial_hours, each.initial_kw)
        meter = each.initial_running_h
        if given:
            was_on, was_h, was_kw = given.is_on, given.hours_in_state, given.power_kw
            meter = meter if given.running_h is None else given.running_h
            if each.max_starts_per_day and given.starts:
                free_from = max(free_from, audit.days[0][1])
        places[each.name] = meter - audit.plant.coordination.changeover_h * bool(was_on), not was_on
        least_h = each.min_up_h if was_on else each.min_down_h
        held_h = 0 if was_on is None or was_h is None else least_h - was_h
        hours = max(held_h, (was_kw or 0) / (each.ramp_kw_per_h or math.inf))
        free_from = max(free_from, math.ceil(hours / audit.hours - 1e-9))
    lead, lag = (
        audit.plan.values[name]["is_on"]
        for name in sorted([one.name, other.name], key=places.__getitem__)
    )
    audit.at_most("duty_order", other.name, lag * (np.arange(audit.shape[1]) >= free_from), lead)


def _is_like(one: Diesel, other: Diesel) -> bool:
    keys = (key for key in one.model_dump() | other.model_dump() if key != "name")
    keys = (key for key in keys if not key.startswith("initial_"))
    return not one.notice_h and all(getattr(one, key) == getattr(other, key) for key in keys)

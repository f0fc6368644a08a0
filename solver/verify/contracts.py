"""Rules for the shedding and energy contracts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from solver.verify.audit import Audit, Table, clock_face

if TYPE_CHECKING:
    from solver.devices.energy_contract import EnergyContract
    from solver.devices.quotas import DailyLoad
    from solver.devices.sheddable import Sheddable
    from solver.devices.standing_draw import StandingDraw
    from solver.devices.surplus import Surplus
    from solver.devices.switched import Switched


def sheddable(audit: Audit, consumer: Sheddable) -> None:
    name, values = consumer.name, audit.plan.values[consumer.name]
    is_on, load = audit.switch(name, "is_on"), audit.inputs[f"{name}_kw"]
    load = np.minimum(load, audit.allowed_kw(consumer.outages))
    audit.equal("sheddable_load", name, -values["power_kw"], load * is_on, "kW")
    audit.equal("reported", name, values["requested_kw"], load, "kW")
    off_h = audit.hours * (1 - is_on)
    if not audit.plant.demand_response.enabled:
        audit.at_most("demand_response_off", name, off_h, 0, "h")
    given = audit.case.state.get(name)
    for first, last in audit.days if consumer.max_shed_h is not None else ():
        shed_h = audit.at_step(off_h[:, first:last].sum(axis=1), last - 1)
        before = (given.shed_h or 0) if given and first == 0 else 0
        audit.at_most("shed_hours", name, shed_h, max((consumer.max_shed_h or 0) - before, 0), "h")
    audit.cost(name, "shedding", consumer.cost_per_h * off_h)
    audit.sheddable_kw += load * is_on


def _quotas(audit: Audit, load: DailyLoad, daily_kwh: float) -> Iterator[tuple[int, int, float]]:
    """Each calendar day's first step, the step after its last, and the kWh that it is owed."""
    name, windows = load.name, load.windows
    length, given = audit.plant.step_minutes, audit.case.state.get(name)
    open_by_clock = clock_face(windows).reshape(-1, length).all(axis=1) | (not windows)
    each_kwh, begins = daily_kwh / max(open_by_clock.sum(), 1), audit.times[0]
    for first, last in audit.days:
        owed = daily_kwh
        begins_day, ends_day = _is_edge(audit, first, -1), _is_edge(audit, last - 1, +1)
        if first == 0 and given and given.delivered_kwh is not None:
            owed = max(owed - given.delivered_kwh, 0)
        elif first == 0 and not begins_day:
            owed -= each_kwh * open_by_clock[: (begins.hour * 60 + begins.minute) // length].sum()
        elif first > 0 and not (begins_day and ends_day):
            owed = min(each_kwh * _is_open(audit, load)[first:last].sum(), owed)
        yield first, last, owed * _is_wanted(load, audit.times[first])


def _is_wanted(load: DailyLoad, time: datetime) -> bool:
    weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[time.weekday()]
    return not load.days or not {weekday, str(time.day)}.isdisjoint(load.days)


def _is_open(audit: Audit, load: DailyLoad) -> Table:
    is_wanted = [_is_wanted(load, each) for each in audit.times] if load.days else True
    return np.asarray((audit.minutes_in(load.windows).all(axis=1) | (not load.windows)) & is_wanted)


def switched(audit: Audit, load: Switched) -> None:
    name, is_on = load.name, audit.switch(load.name, "is_on")
    power, parts = (
        -audit.plan.values[name]["power_kw"],
        audit.plant.plan_minutes // audit.plant.step_minutes,
    )
    audit.equal("switched_load", name, power, load.power_kw * is_on, "kW")
    audit.at_most("switched_window", name, is_on, _may_run(audit, load))
    # Its orders may have been given before its outage was known.
    if not (audit.as_run and (audit.allowed_kw(load.outages) < load.power_kw).any()):
        ordered = is_on[:, ::parts]
        audit.equal(
            "switched_load", name, is_on, ordered.repeat(parts, axis=1)[:, : audit.shape[1]]
        )
        _runs(audit.on_plan_steps(), load, ordered)
    audit.contracted_kw += power


def _may_run(audit: Audit, load: Switched) -> Table:
    return _is_open(audit, load) & (audit.allowed_kw(load.outages) >= load.power_kw)


def _runs(audit: Audit, load: Switched, is_on: Table) -> None:
    """Each is long enough, and together they give each day its hours."""
    name, is_open, given = load.name, _may_run(audit, load), audit.case.state.get(load.name)
    up, carried = max(_steps(audit, load.min_up_h), 1), None
    if given and given.is_on and not _is_edge(audit, 0, -1) and is_open[0]:
        carried = (
            0
            if given.hours_in_state is None
            else _steps(audit, load.min_up_h - given.hours_in_state)
        )
    for first, last, owed in _quotas(audit, load, load.power_kw * load.hours):
        totals, too_short = {0}, audit.zeros()
        for start, length in _stretches(is_open[first:last]):
            lengths = {0, *range(up, length + 1)}
            if carried is not None and first + start == 0:
                carried = min(carried, length)
                lengths = set(range(carried, length + 1))
            totals = {total + more for total in totals for more in lengths}
        for row, history in enumerate(is_on[:, first:last] > 0.5):
            if carried and first == 0:
                too_short[row, 0] = carried - history[:carried].sum()
            for start, length in _stretches(history):
                if carried is None or first + start > 0:
                    too_short[row, first + start] = up - length
        audit.at_most("switched_min_up", name, audit.hours * too_short, 0, "h")
        enough = [total for total in totals if total >= _steps(audit, owed / load.power_kw)]
        extra = is_on[:, first:last].sum(axis=1) - min(enough, default=max(totals))
        audit.equal("switched_hours", name, audit.at_step(audit.hours * extra, last - 1), 0, "h")


def _steps(audit: Audit, hours: float) -> int:
    return max(math.ceil(hours / audit.hours - 1e-9), 0)


def _stretches(mask: Table) -> list[tuple[int, int]]:
    """The start and length of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(start), int(end - start)) for start, end in edges]


def energy_contract(audit: Audit, contract: EnergyContract) -> None:
    name, is_open = contract.name, _is_open(audit, contract)
    power = -audit.plan.values[name]["power_kw"]
    audit.within("contract_power", name, power, 0, contract.max_kw * is_open, "kW")
    for first, last, owed in _quotas(audit, contract, contract.energy_kwh):
        most_kw = is_open * audit.allowed_kw(contract.outages).clip(max=contract.max_kw)
        got = audit.hours * power[:, first:last].sum(axis=1)
        audit.at_most("contract_energy", name, audit.at_step(got, last - 1), owed, "kWh")
        if not audit.plant.demand_response.enabled:
            due = audit.at_step(min(owed, audit.hours * most_kw[first:last].sum()), last - 1)
            audit.at_most("demand_response_off", name, due, audit.at_step(got, last - 1), "kWh")
        payment = contract.shortfall_cost_per_kwh * (owed - got)
        audit.cost(name, "energy_shortfall", audit.at_step(payment, last - 1))
    audit.contracted_kw += power


def surplus(audit: Audit, load: Surplus) -> None:
    drawn = -audit.plan.values[load.name]["power_kw"]
    audit.within("surplus_load", load.name, drawn, 0, load.max_kw, "kW")
    audit.cost(load.name, "surplus", -audit.hours * load.value_per_kwh * drawn)


def standing_draw(audit: Audit, load: StandingDraw) -> None:
    drawn = -audit.plan.values[load.name]["power_kw"]
    audit.equal("standing_draw", load.name, drawn, load.power_kw, "kW")
    audit.contracted_kw += drawn


def _is_edge(audit: Audit, step: int, side: int) -> bool:
    """Whether the step before (-1) or after (+1) falls on another date."""
    time = audit.times[step]
    neighbour = datetime.fromtimestamp(time.timestamp() + side * 3600 * audit.hours, time.tzinfo)
    return neighbour.date() != time.date()

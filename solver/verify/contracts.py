"""Rules for the shedding and energy contracts."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from solver.verify.audit import Audit

if TYPE_CHECKING:
    from solver.devices.energy_contract import EnergyContract
    from solver.devices.sheddable import Sheddable


def sheddable(audit: Audit, consumer: Sheddable) -> None:
    name, values = consumer.name, audit.plan.values[consumer.name]
    is_on, load = audit.switch(name, "is_on"), audit.inputs[f"{name}_kw"]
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


def energy_contract(audit: Audit, contract: EnergyContract) -> None:
    name, length = contract.name, audit.plant.step_minutes
    power = -audit.plan.values[name]["power_kw"]
    by_minute = np.full(1440, not contract.windows)
    for window in contract.windows:
        start, end = (int(clock[:2]) * 60 + int(clock[3:]) for clock in (window.start, window.end))
        by_minute[np.arange(start, end if end > start else end + 1440) % 1440] = True
    begins = np.array([time.hour * 60 + time.minute for time in audit.times])
    is_open = by_minute[(begins[:, None] + np.arange(length)) % 1440].all(axis=1)
    audit.within("contract_power", name, power, 0, contract.max_kw * is_open, "kW")

    open_by_clock = by_minute.reshape(-1, length).all(axis=1)
    each_kwh, given = contract.energy_kwh / max(open_by_clock.sum(), 1), audit.case.state.get(name)
    for first, last in audit.days:
        open_steps, owed = is_open[first:last].sum(), contract.energy_kwh
        begins_day, ends_day = _is_edge(audit, first, -1), _is_edge(audit, last - 1, +1)
        if first == 0 and given and given.delivered_kwh is not None:
            owed = max(owed - given.delivered_kwh, 0)
        elif first == 0 and not begins_day:
            owed -= each_kwh * open_by_clock[: begins[0] // length].sum()
        elif first > 0 and not (begins_day and ends_day):
            owed = min(each_kwh * open_steps, owed)
        got = audit.hours * power[:, first:last].sum(axis=1)
        audit.at_most("contract_energy", name, audit.at_step(got, last - 1), owed, "kWh")
        if not audit.plant.demand_response.enabled:
            due = audit.at_step(min(owed, contract.max_kw * audit.hours * open_steps), last - 1)
            audit.at_most("demand_response_off", name, due, audit.at_step(got, last - 1), "kWh")
        payment = contract.shortfall_cost_per_kwh * (owed - got)
        audit.cost(name, "energy_shortfall", audit.at_step(payment, last - 1))
    audit.contracted_kw += power


def _is_edge(audit: Audit, step: int, side: int) -> bool:
    """Whether the step before (-1) or after (+1) falls on another date."""
    time = audit.times[step]
    neighbour = datetime.fromtimestamp(time.timestamp() + side * 3600 * audit.hours, time.tzinfo)
    return neighbour.date() != time.date()

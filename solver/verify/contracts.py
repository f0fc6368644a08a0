"""Rules for the shedding and energy contracts."""

from __future__ import annotations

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
    for first, last in audit.periods if consumer.max_shed_h is not None else ():
        shed_h = audit.at_step(off_h[:, first:last].sum(axis=1), last - 1)
        audit.at_most("shed_hours", name, shed_h, consumer.max_shed_h or 0, "h")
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

    open_a_day = max(by_minute.reshape(-1, length).all(axis=1).sum(), 1)
    for first, last in audit.periods:
        open_steps = is_open[first:last].sum()
        owed = contract.energy_kwh * (open_steps / open_a_day if first else 1)
        got = audit.hours * power[:, first:last].sum(axis=1)
        audit.at_most("contract_energy", name, audit.at_step(got, last - 1), owed, "kWh")
        if not audit.plant.demand_response.enabled:
            due = audit.at_step(min(owed, contract.max_kw * audit.hours * open_steps), last - 1)
            audit.at_most("demand_response_off", name, due, audit.at_step(got, last - 1), "kWh")
        payment = contract.shortfall_cost_per_kwh * (owed - got)
        audit.cost(name, "energy_shortfall", audit.at_step(payment, last - 1))
    audit.contracted_kw += power

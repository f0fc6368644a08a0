"""Rules for the plant as a whole. They run after the devices' rules, whose totals they use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solver.verify.audit import Audit, Table

if TYPE_CHECKING:
    from solver.devices.base import Device


def any_device(audit: Audit, device: Device) -> None:
    power = audit.plan.values[device.name]["power_kw"]
    if device.outages:
        allowed = audit.allowed_kw(device.outages).clip(max=1e12)
        audit.at_most("outage", device.name, abs(power), allowed, "kW")
    if getattr(device, "counts_as_reserve", False):
        audit.headroom_kw -= power


def balance(audit: Audit) -> None:
    """(3), (4) and (8), with unserved and dumped energy."""
    plant, values, demand = audit.plant, audit.plan.values, audit.inputs["demand_kw"]
    audit.equal("reported", "demand", -values["demand"]["power_kw"], demand, "kW")

    def priced(asset: str, price: float | None, sign: int, most: Table) -> Table:
        amount = sign * values[asset]["power_kw"] if asset in values else audit.zeros()
        audit.within(asset, asset, amount, 0, 0 if price is None else most, "kW")
        audit.cost(asset, asset, audit.hours * (price or 0) * amount)
        return amount

    response = plant.demand_response
    price = response.curtailment_cost_per_kwh if response.enabled else None
    curtailed = priced("curtailment", price, 1, demand)
    load = demand - curtailed + audit.sheddable_kw + audit.contracted_kw
    unserved = priced("unserved", plant.unserved_cost_per_kwh, 1, load)

    powers = np.array([demand * 0, *(values[device.name]["power_kw"] for device in plant.devices)])
    supply, use = powers.clip(0).sum(axis=0), -powers.clip(None, 0).sum(axis=0)
    dumped = priced("dump", plant.dump_cost_per_kwh, -1, supply + curtailed + unserved)
    audit.equal("balance", "plant", supply + curtailed + unserved, use + demand + dumped, "kW")


def coordination(audit: Audit) -> None:
    """(33) to (44)."""
    plant, values, rules = audit.plant, audit.plan.values, audit.plant.coordination
    surplus = audit.surplus_kw - audit.sheddable_kw - audit.contracted_kw
    audit.equal("reported", "demand", values["demand"]["surplus_kw"], surplus, "kW")
    y1 = _signal(audit, "demand", "y1", surplus, 1e-3)
    if rules.renewable_charging_only:
        charges = {
            name: (values[name]["charge_kw"] - audit.trapped_kw.get(name, 0)).clip(0)
            for name in audit.fractions
        }
        if not audit.is_published:
            charges = {"stores": sum(charges.values(), audit.zeros())}
        for name, charge in charges.items():
            audit.at_most("green_charging", name, charge, surplus.clip(0), "kW")

    waits = [(rule.store, rule.after, rule.above_fraction) for rule in rules.priority]
    if (fraction := rules.pump_above_battery_fraction) is not None:
        waits += [(h.name, b.name, fraction) for h in plant.pumped_hydro for b in plant.battery]
    for name in dict.fromkeys(store for store, _, _ in waits):
        margins = [audit.fractions[after] - above for store, after, above in waits if store == name]
        margin = np.min(margins, axis=0)
        audit.at_most("priority", name, values[name]["charge_kw"] * (margin < -2e-6), 0, "kW")
        y2a = _signal(audit, name, "y2a", margin, 2e-6)
        both = y2a * (y1 if rules.renewable_charging_only else 1)
        audit.equal("signals", name, values[name]["y2"], both)


def _signal(audit: Audit, asset: str, name: str, margin: Table, tie: float) -> Table:
    """1 where `margin` is positive, 0 where it is negative, and either at a tie."""
    signal = audit.switch(asset, name)
    audit.within("signals", asset, signal, 1.0 * (margin > tie), 1.0 * (margin > -tie))
    return signal


def reserve(audit: Audit) -> None:
    if (rule := audit.plant.reserve) is None:
        return
    values = audit.plan.values["reserve"]
    load = audit.inputs["demand_kw"] + audit.sheddable_kw
    required = rule.demand_fraction * load + audit.renewable_reserve_kw + rule.fixed_kw
    audit.equal("reported", "reserve", values["required_kw"], required, "kW")
    short, price = values["shortfall_kw"], rule.shortfall_cost_per_kwh
    audit.within("reserve", "reserve", short, 0, 0 if price is None else abs(short), "kW")
    audit.at_most("reserve", "reserve", required, audit.headroom_kw + short, "kW")
    if rule.largest_unit:
        audit.at_most("trip_cover", "reserve", audit.most_lost_kw, audit.headroom_kw + short, "kW")
    audit.cost("reserve", "reserve", audit.hours * (price or 0) * short)


def orders(audit: Audit, issued: Mapping[str, Table]) -> None:
    for asset, values in audit.plan.values.items():
        if "is_on" not in values:
            continue
        if audit.case.options.mode == "two_stage":
            audit.equal("shared_orders", asset, values["is_on"], values["is_on"][0])
        if asset in issued:
            held, given = values["is_on"].copy(), np.asarray(issued[asset], float)
            steps = np.flatnonzero(~np.isnan(given))
            held[:, steps] = given[steps]
            audit.equal("issued_orders", asset, values["is_on"], held)


def costs(audit: Audit) -> None:
    """Each term of (1) to (7)."""
    plan = audit.plan
    for asset, term in sorted(audit.costs.keys() | plan.costs.keys()):
        claimed = plan.costs.get((asset, term), audit.zeros())
        audit.equal("cost", f"{asset} ({term})", claimed, audit.costs.get((asset, term), 0))


def objective(audit: Audit) -> None:
    """As the MILP should have seen it."""
    plan, options = audit.plan, audit.case.options
    totals = sum(audit.costs.values(), audit.chord_excess).sum(axis=1) + plan.steering
    probability = audit.case.scenarios.probability
    cvar = min(
        edge + probability @ (totals - edge).clip(0) / (1 - options.cvar_level) for edge in totals
    )
    objective = (1 - options.cvar_weight) * probability @ totals + options.cvar_weight * cvar
    error = audit.zeros()
    error[0, -1] = abs(plan.objective - objective)
    audit.at_most("objective", "plant", error, 1e-3 + 1e-5 * abs(objective))

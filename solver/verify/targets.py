"""Rules for the stores' end targets. They run after the devices' rules, whose totals they use."""

import numpy as np

from solver.verify.audit import Audit, Table, Tank


def end_targets(audit: Audit) -> None:
    """A firm target is met. A priced one adds exactly its price for each kWh missed."""
    plant, gave_way = audit.plant, audit.plan.gave_way
    firmness = np.array([gave_way.get(row, "firm") for row in range(audit.shape[0])])
    steering, slack = np.zeros(audit.shape[0]), np.full(audit.shape[0], 1e-3)
    for tank in audit.tanks:
        store, end, highest = tank.store, tank.level[:, -1], _highest(audit, tank)
        final = store.initial_fraction if store.final_fraction is None else store.final_fraction
        target = 0 if final == "auto" else max(final * tank.full, tank.floor)
        price = store.shortfall_cost_per_kwh
        at_end = np.full(len(end), price or 0.0)
        for fraction, worth in audit.case.end_values[store.name] if final == "auto" else ():
            missed = (np.minimum(fraction * tank.full, highest[:, -1]) - end).clip(0)
            steering += worth * missed / tank.loss_per_kwh
        if price is None:
            price = plant.default_shortfall_price
            at_end = np.select(
                [firmness == "soft", firmness == "stiff"], [price, plant.stiff_shortfall_price]
            )
            firm = audit.at_step(target * (firmness == "firm"), -1)
            audit.at_most("end_target", store.name, firm, audit.at_step(end, -1), tank.unit)
        steering += at_end * (np.minimum(target, highest[:, -1]) - end).clip(0) / tank.loss_per_kwh
        below = (np.minimum(tank.floor, highest) - tank.level).clip(0).sum(axis=1)
        steering += price * below * audit.hours / 24 / tank.loss_per_kwh
        slack += 1e-6 * (at_end + price)
        if every := getattr(store, "full_charge_every_days", None):
            steering += _full_charge(audit, tank, every, highest, firmness)
    error = (abs(audit.plan.steering - steering) - slack - 1e-6 * steering).clip(0)
    audit.at_most("end_price", "stores", audit.at_step(error, -1), 0)


def _full_charge(audit: Audit, tank: Tank, every: int, highest: Table, firmness: Table) -> Table:
    """By scenario: what the objective adds for it."""
    name, plant, first, day = tank.store.name, audit.plant, audit.times[0], slice(*audit.days[0])
    given = audit.case.state.get(name)
    since = given.days_since_full if given else getattr(tank.store, "initial_days_since_full", None)
    at_midnight = every if since is None else since + 1 - (first.hour + first.minute / 60) / 24
    if (days_left := round(every - at_midnight, 6)) > every // 2:
        return np.zeros(len(highest))
    is_peak, top = audit.switch(name, "is_peak")[:, day], highest[:, day].max(axis=1)
    count, peak = is_peak.sum(axis=1), (is_peak * tank.level[:, day]).sum(axis=1)
    audit.within("full_charge", name, audit.at_step(count, 0), audit.at_step(days_left <= 0, 0), 1)
    is_full = count * ((firmness == "firm") | (days_left > 0))
    wanted, reached = (audit.at_step(each, day.stop - 1) for each in (tank.full * is_full, peak))
    audit.at_most("full_charge", name, wanted, reached, tank.unit)
    if days_left > 0:
        could = top >= tank.full - 1e-6 * tank.loss_per_kwh
        kwh = 0.01 * tank.full / tank.loss_per_kwh
        return np.asarray(plant.default_shortfall_price * kwh * could * (1 - count))
    prices = [plant.default_shortfall_price, plant.stiff_shortfall_price]
    price = np.select([firmness == "soft", firmness == "stiff"], prices)
    return np.asarray(price * (top - peak).clip(0) / tank.loss_per_kwh)


def _highest(audit: Audit, tank: Tank) -> Table:
    """The level if it charged all that it may. What lies above is no plan's fault."""
    least_kw, most_kw = audit.machine_kw[tank.store.name, "charge"]
    power = audit.zeros() + most_kw
    if audit.plant.coordination.renewable_charging_only:
        spare = audit.surplus_kw.clip(0) + audit.trapped_kw.get(tank.store.name, 0)
        power = np.minimum(spare, power)
    power[power < least_kw] = 0
    level, found = np.full(len(power), tank.start), audit.zeros()
    leak = tank.store.self_discharge_per_day / 24
    for step in range(audit.shape[1]):
        gain = tank.gain_per_kwh * power[:, step] - leak * (level - tank.floor).clip(0)
        hours = audit.hours * (step > 0 or not audit.is_published)
        level = np.minimum(level + hours * gain, tank.taper(level) if tank.taper else tank.full)
        found[:, step] = level
    return found

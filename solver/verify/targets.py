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
    error = (abs(audit.plan.steering - steering) - slack - 1e-6 * steering).clip(0)
    audit.at_most("end_price", "stores", audit.at_step(error, -1), 0)


def _highest(audit: Audit, tank: Tank) -> Table:
    """The level if it charged all that it may. What lies above is no plan's fault."""
    least_kw, most_kw = audit.machine_kw[tank.store.name, "charge"]
    power = audit.zeros() + most_kw
    if audit.plant.coordination.renewable_charging_only:
        power = audit.surplus_kw.clip(0, most_kw)
    power[power < least_kw] = 0
    if audit.is_published:
        power[:, 0] = 0
    gained = audit.hours * tank.gain_per_kwh * power.cumsum(axis=1)
    return np.asarray(np.minimum(tank.start + gained, tank.full))

"""A trace's entries as a plan, which the verifier checks and every figure is read from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.base import Device
from solver.devices.store import Store
from solver.engine.action import SIDES
from solver.engine.loads import Loads
from solver.engine.machines import columns_of
from solver.plan.outcome import Outcome, Plan
from solver.plan.signals import add_signals
from solver.plant import Plant
from solver.verify import verify

_COSTS = ("cost", "switching_cost", "extra_cost")

Values = dict[str, dict[str, Floats]]


def verified_outcome(case: Case, loads: Loads, entries: Any) -> Outcome:
    """Of a fully priced plant, with entries by scenario, step and asset. Raises `PlanRejected`."""
    plant = case.plant
    own = {name: entries[..., column] for name, column in columns_of(plant).items()}
    values = {name: {"power_kw": each["power_kw"] + 0.0} for name, each in own.items()}
    for device in plant.ordered:
        values[device.name]["is_on"] = own[device.name]["is_on"] * 1.0
    for store in plant.stores:
        values[store.name] |= _store_values(store, own[store.name])
    _add_loads(case, loads, values)
    for device in plant.devices:
        values[device.name] |= device.derived(case, values[device.name])
    short_kw = values.pop("reserve")["power_kw"]
    if plant.reserve:
        values["reserve"] = {"required_kw": own["reserve"]["level"] + 0.0, "shortfall_kw": short_kw}
    add_signals(case, values)
    costs = {
        (name, term): own[name][field] + 0.0
        for name, terms in _terms(plant).items()
        for field, term in zip(_COSTS, terms, strict=False)
    }
    total = sum(case.scenarios.probability @ each.sum(axis=1) for each in costs.values())
    plan = Plan(values, costs, np.zeros(len(entries)), float(total))
    verify(case, plan, as_run=True)
    return Outcome(case, "feasible", plan)


def _terms(plant: Plant) -> dict[str, Sequence[str]]:
    """By asset: what the store calls each of an entry's costs."""
    response = plant.demand_response
    balance = ("curtailment", "unserved", "dump", *["reserve"] * bool(plant.reserve))
    return {
        **{each.name: ("diesel", "starts", "quiet_hours") for each in plant.diesel},
        **{name: (offer.term,) for name, offer in plant.offers.items()},
        **{each.name: ("storage", "switching", "degradation") for each in plant.stores},
        **{each.name: ("shedding",) for each in response.sheddable},
        **{each.name: ("energy_shortfall",) for each in response.energy},
        **{name: (name,) for name in balance},
    }


def _store_values(store: Store, entries: Any) -> dict[str, Floats]:
    tank, power = store.tank, entries["power_kw"]
    values = {"charge_kw": (-power).clip(0), "discharge_kw": power.clip(0)}
    for (key, sign), machine in zip(SIDES.items(), (tank.charger, tank.discharger), strict=True):
        if machine.has_state:
            values[key] = 1.0 * ((sign * power > 0) | (entries["idling"] == sign))
    return values | {store.level_key: tank.capacity * entries["level"]}


def _add_loads(case: Case, loads: Loads, values: Values) -> None:
    plant = case.plant

    def total(devices: Sequence[Device]) -> Floats:
        return sum((values[e.name]["power_kw"] for e in devices), np.zeros_like(loads.demand))

    for number, each in enumerate(plant.renewables):
        values[each.name]["available_kw"] = loads.available[..., number]
    for number, consumer in enumerate(plant.demand_response.sheddable):
        values[consumer.name]["requested_kw"] = loads.asked[..., number]
    trapped = case.trapped_kw({e.name: values[e.name]["available_kw"] for e in plant.renewables})
    surplus = loads.available.sum(axis=-1) - loads.demand + total(plant.consumers)
    surplus -= plant.standing_kw + sum(trapped.values())
    values["demand"] = {"power_kw": -loads.demand, "surplus_kw": surplus}

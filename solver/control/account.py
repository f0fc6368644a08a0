"""The one accountant: what a plant did, step by step, as a priced and verified plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.books import Books
from solver.case import Case
from solver.control.loads import Loads
from solver.control.policy import Action
from solver.control.prices import fully_priced
from solver.devices.base import Device
from solver.inputs.state import State
from solver.plan.outcome import Outcome, Plan
from solver.plan.signals import add_signals
from solver.verify import verify


def account(
    case: Case, loads: Loads, actions: Sequence[Sequence[Action]], states: Sequence[Sequence[State]]
) -> Outcome:
    """Each has a row for each of the case's scenarios. Raises `PlanRejected`."""
    case = replace(case, plant=fully_priced(case.plant))
    books = Books(case, _done(case, actions), states)
    for device in case.plant.devices:
        device.account(books)
        if device.is_reserve:
            books.headroom.append(-books.values[device.name]["power_kw"])
        books.values[device.name] |= device.derived(case, books.values[device.name])
    _busbar(case, loads, books)
    add_signals(case, books.values)
    total = sum(case.scenarios.probability @ each.sum(axis=1) for each in books.costs.values())
    plan = Plan(books.values, books.costs, np.zeros(len(actions)), float(total))
    verify(case, plan, as_run=True)
    return Outcome(case, "feasible", plan)


def _done(case: Case, actions: Sequence[Sequence[Action]]) -> dict[str, dict[str, Floats]]:
    names = [*(each.name for each in case.plant.devices), "curtailment", "unserved", "dump"]
    values = {
        name: {"power_kw": np.array([[e.power_kw.get(name, 0.0) for e in row] for row in actions])}
        for name in names
    }
    for name in actions[0][0].is_on:
        values[name]["is_on"] = np.array([[e.is_on[name] for e in row] for row in actions], float)
    for name, key in {pair for row in actions for each in row for pair in each.idling.items()}:
        values[name][key] = (
            np.array([[e.idling.get(name) == key for e in r] for r in actions]) * 1.0
        )
    return values


def _busbar(case: Case, loads: Loads, books: Books) -> None:
    plant, response, values = case.plant, case.plant.demand_response, books.values
    nothing = np.zeros_like(loads.demand)

    def total(devices: Sequence[Device]) -> Floats:
        return sum((values[each.name]["power_kw"] for each in devices), nothing)

    for number, each in enumerate(plant.renewables):
        values[each.name]["available_kw"] = loads.available[..., number]
    load = loads.demand - total(response.sheddable)
    surplus = loads.available.sum(axis=-1) - load + total([*response.energy, *response.switched])
    surplus -= plant.standing_kw
    trapped = case.trapped_kw({e.name: values[e.name]["available_kw"] for e in plant.renewables})
    surplus -= sum(trapped.values())
    values["demand"] = {"power_kw": -loads.demand, "surplus_kw": surplus}
    for name, price in (
        ("curtailment", response.curtailment_cost_per_kwh),
        ("unserved", plant.unserved_cost_per_kwh),
        ("dump", plant.dump_cost_per_kwh),
    ):
        books.charge(name, {name: case.hours * (price or 0) * abs(values[name]["power_kw"])})
    if reserve := plant.reserve:
        required = reserve.for_load(load)
        required += sum(e.reserve_share * values[n]["power_kw"] for n, e in plant.offers.items())
        covered = [required, *(books.lost_in_a_trip if reserve.largest_unit else ())]
        short = (np.max(covered, axis=0) - sum(books.headroom, nothing)).clip(0)
        values["reserve"] = {"required_kw": required, "shortfall_kw": short}
        price = reserve.shortfall_cost_per_kwh or 0
        books.charge("reserve", {"reserve": case.hours * price * short})

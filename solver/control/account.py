"""The one accountant: what a plant did, step by step, as a priced and verified plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.control.dispatch import Action
from solver.control.loads import Loads
from solver.control.prices import fully_priced
from solver.devices.base import Device
from solver.devices.pumped_hydro import PumpedHydro
from solver.devices.store import Store
from solver.inputs.state import AssetState
from solver.plan.outcome import Outcome, Plan
from solver.plan.signals import add_signals
from solver.plant import Plant
from solver.verify import verify

Values = dict[str, dict[str, Floats]]
Costs = dict[tuple[str, str], Floats]


def actions_of(plan: Plan, steps: int) -> list[Action]:
    """The first scenario's."""
    assets = {
        name: each for name, each in plan.values.items() if "power_kw" in each and name != "demand"
    }
    return [
        Action(
            {
                name: round(float(each["power_kw"][0, step]), 9) + 0.0
                for name, each in assets.items()
            },
            {
                name: bool(each["is_on"][0, step])
                for name, each in assets.items()
                if "is_on" in each
            },
            {
                name: key
                for name, each in assets.items()
                for key in ("is_charging", "is_discharging")
                if key in each and each[key][0, step] and abs(each["power_kw"][0, step]) < 1e-9
            },
        )
        for step in range(steps)
    ]


def account(case: Case, actions: Sequence[Action]) -> Outcome:
    """`case` has the one scenario that came, and a complete state. Raises `PlanRejected`."""
    case = replace(case, plant=fully_priced(case.plant)).with_options(
        rules="physical", cvar_weight=0
    )
    plant, loads = case.plant, Loads.of(case.plant, case.scenarios)
    names = [*(each.name for each in plant.devices), "curtailment", "unserved", "dump"]
    values = {
        name: {"power_kw": np.array([[e.power_kw.get(name, 0.0) for e in actions]])}
        for name in names
    }
    for name in actions[0].is_on:
        values[name]["is_on"] = np.array([[each.is_on[name] for each in actions]], float)
    costs: Costs = {}
    headroom, most_lost = _gensets(case, values, costs)
    for store in plant.stores:
        headroom = headroom + _store(case, store, actions, values[store.name], costs)
    _consumers(case, loads, values, costs)
    _busbar(case, loads, values, costs, headroom, most_lost)
    add_signals(case, values)
    plan = Plan(values, costs, np.zeros(1), float(sum(each.sum() for each in costs.values())))
    verify(case, plan, as_run=True)
    return Outcome(case, "feasible", plan)


def stored_kwh(plant: Plant, state: Mapping[str, AssetState]) -> float:
    """What the stores could deliver, down to empty."""
    return sum((state[e.name].fraction or 0) * e.tank.capacity_kwh for e in plant.stores)


def _changes(is_on: Floats, was_on: bool | None) -> Floats:
    return np.diff(is_on, prepend=is_on[0, 0] if was_on is None else float(was_on))


def _gensets(case: Case, values: Values, costs: Costs) -> tuple[Floats, Floats]:
    """Returns their reserve, and the output and reserve that the worst trip would take."""
    headroom = most_lost = np.zeros((1, case.steps))
    for each in case.plant.diesel:
        own = values[each.name]
        power, is_on = own["power_kw"], own["is_on"]
        costs[each.name, "diesel"] = (
            case.hours * is_on * each.hourly_cost(power, case.plant.fuel_price_per_l)
        )
        costs[each.name, "starts"] = each.start_cost * _changes(
            is_on, case.start[each.name].is_on
        ).clip(0)
        offer = (each.max_kw * is_on - power).clip(0, each.reserve_kw)
        headroom, most_lost = headroom + offer, np.maximum(most_lost, power + offer)
        own |= each.derived(case, own)
    return headroom, most_lost


def _store(
    case: Case, store: Store, actions: Sequence[Action], own: dict[str, Floats], costs: Costs
) -> Floats:
    """Returns the reserve that it holds."""
    tank, power, was_kw = store.tank, own["power_kw"], case.start[store.name].power_kw
    charge, discharge = own["charge_kw"], own["discharge_kw"] = (-power).clip(0), power.clip(0)
    gain = case.hours * (charge / tank.kwh_to_fill_unit - discharge / tank.kwh_from_unit)
    level = own[store.level_key] = store.start_level(case) + gain.cumsum(axis=1)
    costs[store.name, "storage"] = case.hours * tank.charger.cost_per_kwh * abs(power)
    costs[store.name, "degradation"] = case.hours * getattr(store, "cost_per_kw2_h", 0) * power**2
    switches = np.zeros_like(power)
    for key, machine, sign in (
        ("is_charging", tank.charger, -1),
        ("is_discharging", tank.discharger, 1),
    ):
        if machine.has_state:
            own[key] = 1.0 * (
                (sign * power > 0) | [key == each.idling.get(store.name) for each in actions]
            )
            switches += abs(_changes(own[key], None if was_kw is None else sign * was_kw > 0))
    costs[store.name, "switching"] = tank.charger.switch_cost * switches
    if isinstance(store, PumpedHydro):
        own["pump_flow_m3_s"] = charge / (3600 * tank.kwh_to_fill_unit)
        own["turbine_flow_m3_s"] = discharge / (3600 * tank.kwh_from_unit)
        own["lower_volume_m3"] = store.min_volume_m3 + store.max_volume_m3 - level
    backed_kwh = (np.minimum(level, level - gain) - tank.floor).clip(0) * tank.kwh_from_unit
    duration_h = case.plant.reserve.duration_h if case.plant.reserve else 1
    return np.asarray(np.minimum(tank.discharger.max_kw - discharge, backed_kwh / duration_h))


def _consumers(case: Case, loads: Loads, values: Values, costs: Costs) -> None:
    response = case.plant.demand_response
    for number, consumer in enumerate(response.sheddable):
        own = values[consumer.name]
        own["requested_kw"] = loads.asked[..., number]
        costs[consumer.name, "shedding"] = case.hours * consumer.cost_per_h * (1 - own["is_on"])
    for contract in response.energy:
        paid = costs[contract.name, "energy_shortfall"] = np.zeros((1, case.steps))
        for day, owed in contract.quotas(case):
            missed = owed + case.hours * values[contract.name]["power_kw"][0, day].sum()
            paid[0, day.stop - 1] = contract.shortfall_cost_per_kwh * missed


def _busbar(
    case: Case, loads: Loads, values: Values, costs: Costs, headroom: Floats, most_lost: Floats
) -> None:
    plant, response = case.plant, case.plant.demand_response

    def total(devices: Sequence[Device]) -> Floats:
        return sum((values[each.name]["power_kw"] for each in devices), np.zeros((1, case.steps)))

    for number, each in enumerate(plant.renewables):
        values[each.name]["available_kw"] = loads.available[..., number]
        costs[each.name, "renewables"] = case.hours * each.cost_per_kwh * total([each])
    load = loads.demand - total(response.sheddable)
    surplus = loads.available.sum(axis=-1) - load + total([*response.energy, *response.switched])
    values["demand"] = {"power_kw": -loads.demand, "surplus_kw": surplus}
    for name, price in (
        ("curtailment", response.curtailment_cost_per_kwh),
        ("unserved", plant.unserved_cost_per_kwh),
        ("dump", plant.dump_cost_per_kwh),
    ):
        costs[name, name] = case.hours * (price or 0) * abs(values[name]["power_kw"])
    if reserve := plant.reserve:
        required = reserve.demand_fraction * load + reserve.fixed_kw
        required += sum(reserve.share_of(each.kind) * total([each]) for each in plant.renewables)
        short = (np.maximum(required, most_lost * reserve.largest_unit) - headroom).clip(0)
        values["reserve"] = {"required_kw": required, "shortfall_kw": short}
        costs["reserve", "reserve"] = case.hours * (reserve.shortfall_cost_per_kwh or 0) * short

"""The state of a running plant: complete before a step, and moved on by the step's action."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from solver.control.dispatch import Action
from solver.inputs.state import AssetState
from solver.plant import Plant


def complete_state(plant: Plant, state: Mapping[str, AssetState]) -> dict[str, AssetState]:
    """What `state` leaves out is as the plant describes it, with a genset off unless it says."""
    whole = {
        e.name: state.get(e.name) or e.initial_state()
        for e in plant.devices
        if e not in plant.renewables
    }
    for genset in plant.diesel:
        if whole[genset.name].is_on is None:
            whole[genset.name] = AssetState(is_on=False, power_kw=0)
    for store in plant.stores:
        if whole[store.name].fraction is None:
            whole[store.name] = replace(whole[store.name], fraction=store.initial_fraction)
    return whole


def state_after(
    plant: Plant, time: datetime, state: Mapping[str, AssetState], action: Action
) -> dict[str, AssetState]:
    hours, zone, after = plant.step_minutes / 60, ZoneInfo(plant.timezone), {}
    ends = time.astimezone(UTC) + timedelta(hours=hours)
    is_same_day = ends.astimezone(zone).date() == time.astimezone(zone).date()
    for genset in plant.diesel:
        was, is_on, held = state[genset.name], action.is_on[genset.name], None
        if is_on != was.is_on:
            held = hours
        elif was.hours_in_state is not None:
            held = was.hours_in_state + hours
        after[genset.name] = AssetState(None, is_on, held, action.power_kw[genset.name])
    for store in plant.stores:
        tank, power = store.tank, action.power_kw[store.name]
        spent = hours * power * (tank.round_trip if power < 0 else 1) / tank.capacity_kwh
        fraction = min(max((state[store.name].fraction or 0) - spent, 0), 1)
        after[store.name] = AssetState(fraction, power_kw=power)
    for consumer in plant.demand_response.sheddable:
        shed_h = (state[consumer.name].shed_h or 0) + hours * (not action.is_on[consumer.name])
        after[consumer.name] = AssetState(shed_h=shed_h * is_same_day)
    for contract in plant.demand_response.energy:
        had = (state[contract.name].delivered_kwh or 0) - hours * action.power_kw[contract.name]
        after[contract.name] = AssetState(delivered_kwh=max(had, 0) * is_same_day)
    return after

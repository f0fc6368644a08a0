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
            whole[genset.name] = replace(
                whole[genset.name], is_on=False, hours_in_state=None, power_kw=0
            )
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
        was, is_on = state[genset.name], action.is_on[genset.name]
        after[genset.name] = replace(
            _switched(was, is_on, hours),
            power_kw=action.power_kw[genset.name],
            starts=((was.starts or 0) + (is_on and not was.is_on)) * is_same_day,
            running_h=genset.hour_meter(was) + hours * is_on,
        )
    for store in plant.stores:
        tank, power = store.tank, action.power_kw[store.name]
        spent = hours * power * (tank.round_trip if power < 0 else 1) / tank.capacity_kwh
        fraction = min(max((state[store.name].fraction or 0) - spent, 0), 1)
        after[store.name] = AssetState(fraction, power_kw=power)
    for consumer in plant.demand_response.sheddable:
        shed_h = (state[consumer.name].shed_h or 0) + hours * (not action.is_on[consumer.name])
        after[consumer.name] = AssetState(shed_h=shed_h * is_same_day)
    for contract in (*plant.demand_response.energy, *plant.demand_response.switched):
        had = (state[contract.name].delivered_kwh or 0) - hours * action.power_kw[contract.name]
        after[contract.name] = AssetState(delivered_kwh=max(had, 0) * is_same_day)
    for name in (each.name for each in plant.demand_response.switched):
        mode = _switched(state[name], action.is_on[name], hours)
        after[name] = replace(mode, delivered_kwh=after[name].delivered_kwh)
    return after


def _switched(was: AssetState, is_on: bool, hours: float) -> AssetState:
    held = was.hours_in_state if is_on == bool(was.is_on) else 0
    return AssetState(is_on=is_on, hours_in_state=None if held is None else held + hours)

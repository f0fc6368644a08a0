"""The words for a starting state that had to be assumed."""

from collections.abc import Iterable, Mapping

from solver import AssetState
from solver.devices.base import Device
from solver.devices.store import Store


def assumed(devices: Iterable[Device], state: Mapping[str, AssetState]) -> str:
    """Such as: genset is on for 2 h, at 60 kW; battery holds 50.0 kWh (50%)."""
    return "; ".join(f"{each.name} {_values(each, state[each.name])}" for each in devices)


def _values(device: Device, state: AssetState) -> str:
    if isinstance(device, Store):
        assert state.fraction is not None
        level = state.fraction * device.tank.capacity
        return f"holds {level:,.1f} {device.unit} ({state.fraction:.0%})"
    if state.is_on is None:
        return "may be on or off, with no start cost or minimum time"
    text = "is on" if state.is_on else "is off"
    if state.hours_in_state is not None:
        text += f" for {state.hours_in_state:g} h"
    if state.is_on and state.power_kw is not None:
        text += f", at {state.power_kw:,.0f} kW"
    return text

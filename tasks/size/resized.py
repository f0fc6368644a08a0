"""A device at another size, and a site whose other keys fit the devices that are left."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from solver.devices.base import Device
from solver.devices.battery import Battery
from solver.devices.energy_contract import EnergyContract
from solver.devices.quotas import is_open
from solver.devices.sheddable import Sheddable
from solver.devices.store import Store
from solver.fields import Settings
from solver.inputs.panel import Panel
from solver.policies.makes import cannot_hold
from tasks.site.model import Site

_Section = TypeVar("_Section", bound=Settings)

_WITH_POWER = {
    "diesel": "min_kw max_kw ramp_kw_per_h reserve_kw initial_kw "
    "cost_per_h start_cost fuel_l_per_h",
    "pv": "rated_kw inverter_kw",
    "wind": "rated_kw alpha power_curve_kw",
    "battery": "power_kw charge_kw discharge_kw charge_taper_kw",
    "pumped_hydro": "min_flow_m3_s max_flow_m3_s max_pump_flow_m3_s ramp_kw_per_h switch_cost",
    "hydrogen": "electrolyser_min_kw electrolyser_kw fuel_cell_min_kw fuel_cell_kw switch_cost",
    "surplus": "max_kw",
}
_WITH_ENERGY = {
    "battery": "capacity_kwh",
    "pumped_hydro": "min_volume_m3 max_volume_m3",
    "hydrogen": "min_kg tank_kg",
}


def rating(device: Device | None) -> tuple[float, float]:
    """Its kW and kWh, as it is priced. A contract has neither."""
    if isinstance(device, Battery):
        power_kw = device.power_kw or device.capacity_kwh / (device.duration_h or 1)
        return device.discharge_kw or power_kw, device.capacity_kwh
    if isinstance(device, Store):
        return device.tank.discharger.max_kw, device.tank.capacity_kwh
    if device and device.kind in _WITH_POWER:
        return getattr(device, "rated_kw", None) or getattr(device, "max_kw"), 0  # noqa: B009
    return 0, 0


def scaled(device: Device, power: float, energy: float) -> Device:
    """With so many times its power and its capacity. A battery's inverter stays as it is."""
    changes: dict[str, Any] = {}
    for keys, times in ((_WITH_POWER, power), (_WITH_ENERGY, energy)):
        for key in keys.get(device.kind, "").split() if times != 1 else ():
            if isinstance(value := getattr(device, key), dict):
                changes[key] = {at: times * kw for at, kw in value.items()}
            elif value:
                changes[key] = round(times * value, 9)
    if curve := getattr(device, "fuel_curve_l_per_h", None):
        changes["fuel_curve_l_per_h"] = {round(power * k, 9): power * v for k, v in curve.items()}
    for key, times in (("cost_per_kw2_h", 1 / power), ("duration_h", energy / power)):
        if value := getattr(device, key, None):
            changes[key] = times * value
    return device.model_copy(update=changes)


def without_contract(device: Device, site: Site) -> list[Device]:
    """A consumer with no contract still has its load, which can no longer be moved or shed."""
    if isinstance(device, Sheddable):
        return [device.model_copy(update={"max_shed_h": 0.0})]
    if not isinstance(device, EnergyContract):
        return []
    length = site.step_minutes
    open_h = length / 60 * sum(is_open(device.windows, e, length) for e in range(0, 1440, length))
    changes = {
        "max_kw": min(device.energy_kwh / open_h, device.max_kw) if open_h else device.max_kw,
        "shortfall_cost_per_kwh": site.stiff_shortfall_price,
    }
    return [device.model_copy(update=changes)] if device.energy_kwh else [device]


def with_replaced(site: Site, instead: Mapping[str, Sequence[Device]]) -> Site:
    """Each named device gives way to none, one or several."""

    def changed(section: _Section) -> _Section:
        lists = {
            key: tuple(new for each in items for new in instead.get(each.name, [each]))
            for key, items in section
            if isinstance(items, tuple) and items and isinstance(items[0], Device)
        }
        return section.model_copy(update=lists)

    site = changed(site).model_copy(update={"demand_response": changed(site.demand_response)})
    if gone := {name for name, own in instead.items() if not own}:
        site = _forgetting(site, gone)
    return site.model_copy(update={"controller": _controller(site)})


def _forgetting(site: Site, gone: set[str]) -> Site:
    def kept(entries: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(each for each in entries if each.name not in gone)

    rules, logs = site.coordination, site.measured
    waits = tuple(each for each in rules.priority if not {each.store, each.after} & gone)
    arrays = (
        each.model_copy(update={"dc_coupled_to": None}) if each.dc_coupled_to in gone else each
        for each in site.pv
    )
    own = {key: kept(value) for key, value in logs or () if isinstance(value, tuple)}
    logs = logs and logs.model_copy(update=own)
    changes = {
        "pv": tuple(arrays),
        "series": kept(site.series),
        "coordination": rules.model_copy(update={"priority": waits}),
        "measured": logs if logs and any(dict(logs).values()) else None,
    }
    return site.model_copy(update=changes)


def _controller(site: Site) -> Panel | None:
    """Today's, as far as it can run this plant. Otherwise one of no known make."""
    if (today := site.controller) is None or not site.diesel:
        return None
    if any(site.panel_faults()):
        return Panel(accepts=today.accepts, margins=today.margins)
    return today if fits(today, site) else today.bare()


def fits(settings: Panel, site: Site) -> bool:
    """Whether the site's controller can hold those settings, and they use all its gensets."""
    names = [each.name for each in site.diesel]
    if settings.bare() != site.panel or any(settings.faults(names, has_stores=bool(site.stores))):
        return False
    return not any(cannot_hold(settings, site))

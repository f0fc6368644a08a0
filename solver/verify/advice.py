"""Checks live advice against the site's parameters, with none of the engine's code."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from solver.verify.audit import clock_face

if TYPE_CHECKING:
    from solver.devices.diesel import Diesel
    from solver.devices.store import Store
    from solver.inputs.state import State
    from solver.inputs.time_windows import Outage
    from solver.plant import Plant

SLACK_KW = 0.05


@dataclass(frozen=True)
class Moment:
    """A plant as it is measured, and what it could give for the next `hours`."""

    plant: Plant
    time: datetime
    hours: float
    load_kw: Mapping[str, float]
    """Of the `demand`, and of each sheddable consumer."""
    available_kw: Mapping[str, float]
    state: State
    failed: Collection[str] = ()
    """Gensets that have tripped or failed to start. They are still the last resort."""

    def left_kw(self, outages: Collection[Outage]) -> float:
        spans = ((each.max_kw, *each.timestamps(self.plant.timezone)) for each in outages)
        return min((kw for kw, a, b in spans if a <= self.time.timestamp() < b), default=1e30)

    def most_kw(self, genset: Diesel) -> float:
        """0 if it may not run. One that is running can go on, whatever is said of it."""
        was, left_kw = self.state[genset.name], min(self.left_kw(genset.outages), genset.max_kw)
        is_out = left_kw < max(genset.min_kw, 1e-9)
        if was.is_on or genset.name in self.failed:
            return genset.max_kw if is_out else left_kw
        clock = self.time.astimezone(ZoneInfo(self.plant.timezone))
        is_quiet = (
            genset.quiet_hours and clock_face(genset.quiet_hours)[60 * clock.hour + clock.minute]
        )
        has_rested = was.hours_in_state is None or was.hours_in_state + 1e-9 >= genset.min_down_h
        has_start = (was.starts or 0) < (genset.max_starts_per_day or 1e30)
        is_barred = is_out or (is_quiet and genset.quiet_hours_cost_per_h is None)
        return left_kw * (has_rested and has_start and not is_barred)

    def range_kw(self, store: Store) -> tuple[float, float]:
        """From its most charge, which is negative, to its most discharge."""
        tank, left_kw = store.tank, self.left_kw(store.outages)
        held_kwh = (self.state[store.name].fraction or 0) * tank.capacity_kwh
        sun_kw = sum(self.available_kw[name] for name in self.plant.dc_arrays.get(store.name, ()))
        passing_kw = min(tank.inverter_kw, left_kw if tank.inverter_kw < 1e30 else 1e30)
        room_kw = (tank.capacity_kwh - held_kwh) / tank.round_trip / self.hours
        most_kw = min(
            tank.discharger.max_kw, left_kw, max(held_kwh - tank.floor_kwh, 0) / self.hours
        )
        most_kw *= most_kw >= tank.discharger.min_kw
        # What its own PV gives beyond the inverter cannot reach the load.
        taken_kw = min(tank.charger.max_kw, tank.intake_kw + sun_kw, left_kw, room_kw)
        return -taken_kw, min(most_kw, passing_kw - sun_kw)

    def firm_kw(self, is_on: Mapping[str, bool]) -> float:
        """The load that is left to the gensets and stores, with no switched load running."""
        plant, response = self.plant, self.plant.demand_response
        load_kw = sum(kw for name, kw in self.load_kw.items() if is_on.get(name, True))
        if response.enabled and response.curtailment_cost_per_kwh is not None:
            load_kw -= self.load_kw["demand"]
        offers = (e for name, e in plant.offers.items() if name not in self.available_kw)
        return load_kw - sum(self.available_kw.values()) - sum(each.most_kw for each in offers)

    def short_kw(self, is_on: Mapping[str, bool]) -> float:
        """The load that would be lost, whatever the powers."""
        plant = self.plant
        load_kw = self.firm_kw(is_on) - sum(self.range_kw(each)[1] for each in plant.stores)
        load_kw += sum(e.power_kw for e in plant.demand_response.switched if is_on[e.name])
        return max(load_kw - sum(self.most_kw(e) for e in plant.diesel if is_on[e.name]), 0)


def advice_faults(
    now: Moment, is_on: Mapping[str, bool], power_kw: Mapping[str, float]
) -> Iterator[str]:
    """Each as what following it would do."""
    plant = now.plant
    for genset in plant.diesel:
        name, was, kw = genset.name, now.state[genset.name], power_kw[genset.name]
        if is_on[name] and not now.most_kw(genset):
            yield f"start {name} when it may not run"
        elif (
            not genset.min_kw * is_on[name] - SLACK_KW
            <= kw
            <= now.most_kw(genset) * is_on[name] + SLACK_KW
        ):
            yield f"load {name} outside its limits"
        is_young = was.is_on and (was.hours_in_state or 0) + 1e-9 < genset.min_up_h
        if (
            is_young
            and not is_on[name]
            and not (genset.outages or genset.quiet_hours or name in now.failed)
        ):
            yield f"stop {name} before its minimum run time"
    for store in plant.stores:
        low_kw, high_kw = now.range_kw(store)
        if not low_kw - SLACK_KW <= power_kw[store.name] <= max(high_kw, 0) + SLACK_KW:
            yield f"take {store.name} outside its limits"
    everything = {e.name: True for e in plant.diesel if is_on[e.name] or not e.notice_h}
    everything |= {each.name: False for each in plant.demand_response.switched}
    if (lost_kw := now.short_kw(is_on) - now.short_kw({**is_on, **everything})) > SLACK_KW:
        yield f"lose {lost_kw:,.0f} kW of load that can be served"

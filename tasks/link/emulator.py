"""An emulated plant, for trying the link. Its physics share nothing with skerry's controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solver.plant import Plant

START_S = 60.0
SAFETY_MARGIN = 0.01
"""Its own controller starts a genset once the stores are this far below their floor."""


def topics_of(plant: Plant) -> dict[str, dict[str, str]]:
    """The site file's `link.readings` for it."""
    names = ["demand_kw", *(f"{e.name}_kw" for e in (*plant.renewables, *plant.diesel))]
    names += [f"{each.name}.fraction" for each in plant.stores]
    return {name: {"topic": f"emulated/{number}"} for number, name in enumerate(names)}


@dataclass
class Emulator:
    """One genset bus and the first store. Powers are in kW, and `totals` sums what happened."""

    plant: Plant
    fraction: float
    running: dict[str, float] = field(default_factory=dict)
    """By genset that has been started: the seconds since. It takes load after `START_S`."""
    broken: set[str] = field(default_factory=set)
    totals: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(("cost", "starts", "lost_kwh", "own_starts"), 0.0)
    )

    def step(
        self, seconds: float, loads: Mapping[str, float], advice: Mapping[str, Any] | None
    ) -> dict[str, float]:
        """Its meters after that long. With no advice, the gensets stay as they are."""
        plant, hours, tank = self.plant, seconds / 3600, self.plant.stores[0].tank.in_kwh
        self._switch(advice["is_on"] if advice else {})
        on = [e for e in plant.diesel if self.running.get(e.name, 0) >= START_S]
        least, most = (np.array([getattr(e, key) for e in on]) for key in ("min_kw", "max_kw"))
        free = sum(loads[f"{each.name}_kw"] for each in plant.renewables)
        switched = (
            e for e in plant.demand_response.switched if advice and advice["is_on"].get(e.name)
        )
        load = loads["demand_kw"] + sum(each.power_kw for each in switched)
        held = self.fraction * tank.full_kwh
        room = min(tank.charge_kw, (tank.full_kwh - held) / tank.round_trip / hours)
        reach = min(tank.discharge_kw, held / hours)
        wanted = np.array([advice["power_kw"].get(e.name, 0) if advice else 0 for e in on])
        wanted = most if plant.is_on_off else wanted.clip(least, most)
        # The gensets leave their set-points where the store may not make up the rest.
        spare = reach * (held > tank.floor_kwh)
        total = np.clip(
            np.clip(wanted.sum(), load - free - spare, load - free + room), least.sum(), most.sum()
        )
        slack = most - wanted if total > wanted.sum() else wanted - least
        kw = wanted + (total - wanted.sum()) * slack / max(slack.sum(), 1e-9)
        given = float(np.clip(load - free - total, -room, reach))
        lost = max(load - free - total - given, 0)
        held -= hours * given * (1 if given > 0 else tank.round_trip)
        self.fraction = held / tank.full_kwh

        self.totals["lost_kwh"] += hours * lost
        self.totals["cost"] += hours * tank.cost_per_kwh * abs(given)
        if reserve := plant.reserve:
            shares = (reserve.share_of(e.kind) * loads[f"{e.name}_kw"] for e in plant.renewables)
            used = np.clip((load - total - given) / free, 0, 1) if free else 0
            stock = max(held - tank.floor_kwh, 0)
            backed = min(tank.discharge_kw - max(given, 0), stock / reserve.duration_h)
            short = reserve.for_load(load) + used * sum(shares) - (most.sum() - total) - backed
            self.totals["cost"] += hours * (reserve.shortfall_cost_per_kwh or 0) * max(short, 0)
        power = {each.name: float(own) for each, own in zip(on, kw, strict=True)}
        for each in (each for each in plant.diesel if each.name in self.running):
            hourly = each.hourly_cost(np.array(power.get(each.name, 0.0)), plant.fuel_price_per_l)
            self.totals["cost"] += hours * float(hourly)
            self.running[each.name] += seconds
        is_low = given > 0 and held < tank.floor_kwh - SAFETY_MARGIN * tank.full_kwh
        if (lost > 1e-6 or is_low) and len(on) == len(self.running):
            idle = [e.name for e in plant.diesel if e.name not in {*self.running, *self.broken}]
            self._switch(dict.fromkeys(idle[:1], True))
            self.totals["own_starts"] += len(idle[:1])
        meters = {f"{each.name}_kw": power.get(each.name, 0.0) for each in plant.diesel}
        return {**loads, **meters, f"{plant.stores[0].name}.fraction": self.fraction}

    def _switch(self, is_on: Mapping[str, bool]) -> None:
        """A genset is let go only once those that replace it have taken load."""
        for each in self.plant.diesel:
            if is_on.get(each.name) and each.name not in {*self.running, *self.broken}:
                self.running[each.name] = 0
                self.totals["starts"] += 1
                self.totals["cost"] += each.start_cost
        is_ready = all(age >= START_S for age in self.running.values())
        for name in list(self.running):
            if name in self.broken or (is_ready and is_on.get(name) is False):
                del self.running[name]

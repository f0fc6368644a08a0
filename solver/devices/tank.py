"""A store's physics: its level, its two machines, and what it can do in a step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.devices.machine import Machine


@dataclass(frozen=True, eq=False)
class Storage:
    """In the kWh that a store can deliver. A field is a number, or an array with one a store."""

    floor_kwh: Any
    full_kwh: Any
    round_trip: Any
    charge_kw: Any
    discharge_kw: Any
    cost_per_kwh: Any
    cost_per_kw2_h: Any
    leak_per_h: Any
    """The share of the energy above the floor that is lost."""

    def level_after(self, level_kwh: Any, power_kw: Any, hours: float) -> Floats:
        kept = level_kwh - hours * self.leak_per_h * np.maximum(level_kwh - self.floor_kwh, 0)
        return np.asarray(kept - hours * np.where(power_kw < 0, self.round_trip, 1) * power_kw)

    def power_for(self, drop_kwh: Any, hours: float) -> Floats:
        """The power that lowers the level by so much in a step."""
        return np.asarray(drop_kwh / hours / np.where(drop_kwh < 0, self.round_trip, 1))

    def reserve_kw(
        self, before: Floats, after: Floats, power: Floats, duration_h: float, most: Any = np.inf
    ) -> Floats:
        """Spare discharge power, as far as the energy for it is there all through the step."""
        backed_kw = np.minimum(
            (np.minimum(before, after) - self.floor_kwh).clip(0) / duration_h, most
        )
        return np.asarray(np.minimum(self.discharge_kw - power.clip(0), backed_kw))

    def hourly_costs(self, power_kw: Floats) -> dict[str, Floats]:
        wear = self.cost_per_kw2_h * power_kw**2
        return {"storage": self.cost_per_kwh * abs(power_kw), "degradation": wear}


@dataclass(frozen=True)
class Tank:
    """A store in its own unit: kWh, m³ or kg."""

    capacity: float
    floor: float
    kwh_to_fill_unit: float
    kwh_from_unit: float
    charger: Machine
    discharger: Machine
    cost_per_kw2_h: float = 0
    leak_per_h: float = 0
    taper: tuple[tuple[float, float], ...] = ()
    """From empty to full: the kWh at which the charge slows, each with the hours to get there."""
    inverter_kw: float = math.inf
    """What it and any PV on its DC side may pass to the grid together."""
    intake_kw: float = math.inf
    """What they may take from the grid."""

    @property
    def capacity_kwh(self) -> float:
        return self.capacity * self.kwh_from_unit

    @property
    def floor_kwh(self) -> float:
        return self.floor * self.kwh_from_unit

    @property
    def round_trip(self) -> float:
        return self.kwh_from_unit / self.kwh_to_fill_unit

    @property
    def in_kwh(self) -> Storage:
        powers = self.charger.max_kw, self.discharger.max_kw
        costs = self.charger.cost_per_kwh, self.cost_per_kw2_h
        return Storage(
            self.floor_kwh, self.capacity_kwh, self.round_trip, *powers, *costs, self.leak_per_h
        )

    def kept_kwh(self, level_kwh: float, hours: float) -> float:
        return level_kwh - hours * self.leak_per_h * max(level_kwh - self.floor_kwh, 0)

    def highest_kwh(self, level_kwh: Any, hours: float) -> Any:
        """The level that its size and its taper let it rise to."""
        if not self.taper:
            return self.capacity_kwh
        kwh, clock = np.transpose(self.taper)
        return np.interp(np.interp(level_kwh, kwh, clock) + hours, clock, kwh)

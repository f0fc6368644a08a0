"""A battery: equations (15) to (19), and its degradation in (5)."""

import math
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from solver.devices.machine import Machine
from solver.devices.store import Store
from solver.devices.tank import Tank
from solver.fields import Count, Efficiency, Fraction, Number, Price, Size, added
from solver.grid import Grid, StoreVariables


class Battery(Store):
    kind: ClassVar[str] = "battery"
    level_key: ClassVar[str] = "level_kwh"

    capacity_kwh: Size
    """The energy that it holds when full, as on its nameplate."""
    duration_h: Annotated[Number, Field(ge=0.01, le=1000)] | None = None
    """How long it lasts at full power. Give this or `power_kw`."""
    power_kw: Size | None = added(None)
    """The most power, charging or discharging."""
    charge_kw: Size | None = added(None)
    """The most charging power, where it differs from `power_kw` or `duration_h`."""
    discharge_kw: Size | None = added(None)
    """The most discharging power, where it differs from `power_kw` or `duration_h`."""
    efficiency: Efficiency
    """The share kept in charging, and again in discharging. 0.95 gives a round trip of 90 %."""
    depth_of_discharge: Fraction = 1
    """The usable share of the capacity. At 0.8 it is never drawn below 20 %."""
    cost_per_kwh: Price = 0
    """The cost of wear, for each kWh in and each kWh out."""
    cost_per_kw2_h: Price = 0
    """Extra wear from working it hard: each hour costs this times the kW squared. It is μ in
    (5)."""
    wear_segments: Annotated[Count, Field(ge=1, le=100)] | None = None
    """How many straight pieces stand for `cost_per_kw2_h`. By default enough to price a day to
    within 0.01, and at most ten."""

    @model_validator(mode="after")
    def _one_power(self) -> Self:
        both_ways = [each for each in (self.duration_h, self.power_kw) if each]
        if len(both_ways) > 1:
            raise ValueError("give power_kw or duration_h, not both")
        if not both_ways and not (self.charge_kw and self.discharge_kw):
            raise ValueError("needs power_kw, duration_h, or both charge_kw and discharge_kw")
        return self

    @property
    def tank(self) -> Tank:
        rated = self.power_kw or self.capacity_kwh / (self.duration_h or 1)
        charger, inverter = (
            Machine(kw or rated, cost_per_kwh=self.cost_per_kwh)
            for kw in (self.charge_kw, self.discharge_kw)
        )
        floor = (1 - self.depth_of_discharge) * self.capacity_kwh
        losses = 1 / self.efficiency, self.efficiency
        return Tank(self.capacity_kwh, floor, *losses, charger, inverter, self.cost_per_kw2_h)

    @property
    def most_kw(self) -> float:
        return max(self.tank.charger.max_kw, self.tank.discharger.max_kw)

    @property
    def chords(self) -> int:
        one_chord_error = 24 * self.cost_per_kw2_h * (self.most_kw / 2) ** 2
        return self.wear_segments or min(10, max(1, math.ceil(math.sqrt(one_chord_error / 0.01))))

    def extend(self, grid: Grid, store: StoreVariables) -> None:
        # One of the two is always zero, so the square of their sum is the sum of their squares.
        power = store.charge_kw + store.discharge_kw
        knots = np.linspace(0, self.most_kw, self.chords + 1)
        grid.charge_square(self.name, "degradation", self.cost_per_kw2_h, power, knots)

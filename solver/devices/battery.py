"""A battery: equations (15) to (19), and its degradation in (5)."""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from solver.devices.machine import Machine
from solver.devices.store import Store, Tank
from solver.fields import Count, Efficiency, Fraction, Number, Price, Size
from solver.grid import Grid, StoreVariables


class Battery(Store):
    kind: ClassVar[str] = "battery"
    level_key: ClassVar[str] = "level_kwh"

    capacity_kwh: Size
    """Nominal energy."""
    duration_h: Annotated[Number, Field(ge=0.01, le=1000)]
    """Capacity over the most power, charging or discharging."""
    efficiency: Efficiency
    """Each way."""
    depth_of_discharge: Fraction = 1
    """The usable share of the capacity."""
    cost_per_kwh: Price = 0
    """Wear for each kWh in and each kWh out."""
    cost_per_kw2_h: Price = 0
    """Wear that grows with the square of the power: μ in (5)."""
    wear_segments: Annotated[Count, Field(ge=1, le=100)] | None = None
    """Chords for that square. By default enough to be within 0.01 a day, and at most ten."""

    @property
    def tank(self) -> Tank:
        inverter = Machine(self.capacity_kwh / self.duration_h, cost_per_kwh=self.cost_per_kwh)
        floor = (1 - self.depth_of_discharge) * self.capacity_kwh
        return Tank(
            self.capacity_kwh, floor, 1 / self.efficiency, self.efficiency, inverter, inverter
        )

    @property
    def chords(self) -> int:
        one_chord_error = 24 * self.cost_per_kw2_h * (self.capacity_kwh / self.duration_h / 2) ** 2
        return self.wear_segments or min(10, max(1, math.ceil(math.sqrt(one_chord_error / 0.01))))

    def extend(self, grid: Grid, store: StoreVariables) -> None:
        # One of the two is always zero, so the square of their sum is the sum of their squares.
        power = store.charge_kw + store.discharge_kw
        knots = np.linspace(0, self.tank.charger.max_kw, self.chords + 1)
        grid.charge_square(self.name, "degradation", self.cost_per_kw2_h, power, knots)

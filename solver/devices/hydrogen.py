"""Hydrogen storage: an electrolyser, a tank and a fuel cell."""

from typing import Annotated, ClassVar

from pydantic import Field

from solver.devices.machine import Machine
from solver.devices.store import Store
from solver.devices.tank import Tank
from solver.fields import Amount, Number, Price, Size, at_least

# A kilogram holds 39.4 kWh (higher heating value): no electrolyser needs less, no cell gives more.
HEATING_VALUE_KWH_KG = 39.4


class Hydrogen(Store):
    kind: ClassVar[str] = "hydrogen"
    level_key: ClassVar[str] = "mass_kg"

    min_kg: Amount = 0
    """The minimum mass of hydrogen that stays in the tank."""
    tank_kg: Annotated[Size, at_least("min_kg")]
    """The hydrogen in a full tank."""
    electrolyser_min_kw: Amount = 0
    """The electrolyser's minimum power while on."""
    electrolyser_kw: Annotated[Size, at_least("electrolyser_min_kw")]
    """The electrolyser's rated power."""
    electrolyser_kwh_per_kg: Annotated[Number, Field(ge=HEATING_VALUE_KWH_KG, le=1000)]
    """The energy used to make a kilogram, including compression."""
    fuel_cell_min_kw: Amount = 0
    """The fuel cell's minimum power while on."""
    fuel_cell_kw: Annotated[Size, at_least("fuel_cell_min_kw")]
    """The fuel cell's rated power."""
    fuel_cell_kwh_per_kg: Annotated[Number, Field(ge=1, le=HEATING_VALUE_KWH_KG)]
    """The energy generated from a kilogram."""
    cost_per_kwh: Price = 0
    """The running cost of each kWh in and each kWh out."""
    switch_cost: Price = 0
    """The cost of each start and each stop of either machine."""

    @property
    def tank(self) -> Tank:
        costs = {"cost_per_kwh": self.cost_per_kwh, "switch_cost": self.switch_cost}
        return Tank(
            self.tank_kg,
            self.min_kg,
            self.electrolyser_kwh_per_kg,
            self.fuel_cell_kwh_per_kg,
            Machine(self.electrolyser_kw, self.electrolyser_min_kw, **costs),
            Machine(self.fuel_cell_kw, self.fuel_cell_min_kw, **costs),
            leak_per_h=self.self_discharge_per_day / 24,
        )

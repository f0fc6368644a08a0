"""What PV and wind share: any output up to what the weather makes available."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from solver.arrays import Floats
from solver.devices.base import Device, Offer
from solver.fields import Price, Size
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.rules import PlantRules


class Renewable(Device):
    rated_kw: Size
    """Nameplate power; for PV, of the panels."""
    cost_per_kwh: Price = 0
    """The cost of operation and maintenance, for each kWh used."""

    @abstractmethod
    def available_kw(self, case: Horizon) -> Floats:
        """What it can deliver, by scenario and step."""

    def usable_kw(self, case: Horizon) -> Floats:
        """The same, as far as its outages allow."""
        return np.asarray(np.minimum(self.available_kw(case), self.outage_limits(case)))

    def from_series(self, case: Horizon) -> Floats:
        return np.asarray(case.scenarios.values[f"{self.name}_kw"].clip(0, self.rated_kw))

    def counted_kw(self, case: Horizon, available_kw: Floats) -> Floats:
        """What it adds to the surplus (33)."""
        return available_kw

    def offer(self, plant: PlantRules) -> Offer:
        """In a step, what the weather makes available takes the place of its rating."""
        share = plant.reserve.share_of(self.kind) if plant.reserve else 0
        return Offer(self.rated_kw, self.cost_per_kwh, "renewables", reserve_share=share)

    def build(self, grid: Grid) -> None:
        available = grid.available_kw[self.name]
        power = grid.variable(high=available, name="power_kw")
        grid.charge(self.name, "renewables", grid.hours * self.cost_per_kwh * power)
        grid.report(self.name, power_kw=power, available_kw=available)

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        if self.outage_limits(case)[step] == 0:
            return "is out of service"
        return f"has {values['available_kw'][step]:,.0f} kW available"

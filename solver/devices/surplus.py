"""A load that takes whatever power is worth giving it, such as a village's boiler."""

from typing import ClassVar

from solver.devices.base import Load, Offer
from solver.fields import Price, Size
from solver.grid import Grid
from solver.inputs.rules import PlantRules


class Surplus(Load):
    kind: ClassVar[str] = "surplus"

    counts_as_reserve: bool = True
    """It can be dropped at once when power is short, so its consumption counts as operating
    reserve."""
    max_kw: Size
    """Its maximum power. It needs no minimum energy."""
    value_per_kwh: Price
    """The value of each kWh, such as the heating oil that it saves. This is subtracted from the
    cost."""

    def offer(self, plant: PlantRules) -> Offer:
        return Offer(0, self.value_per_kwh, "surplus", -self.max_kw, drops_out=self.is_reserve)

    def build(self, grid: Grid) -> None:
        drawn = grid.variable(high=self.max_kw, name="power_kw")
        grid.charge(self.name, "surplus", -grid.hours * self.value_per_kwh * drawn)
        grid.supply[self.name] = 0.0
        grid.report(self.name, power_kw=-drawn)

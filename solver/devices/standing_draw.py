"""What a store's inverter, pumps and controls draw for themselves."""

from typing import ClassVar

import numpy as np

from solver.devices.base import Device, Offer
from solver.fields import Size
from solver.grid import Grid
from solver.inputs.rules import PlantRules
from solver.milp.expressions import Expr


class StandingDraw(Device):
    """A load on the grid, so that a store at its floor is not drawn below it."""

    kind: ClassVar[str] = "standing_draw"

    power_kw: Size

    def offer(self, plant: PlantRules) -> Offer:
        return Offer(-self.power_kw, 0, "storage", -self.power_kw)

    def build(self, grid: Grid) -> None:
        kw = np.full(grid.steps, self.power_kw)
        grid.flexible_loads.append((Expr.of(kw, grid.steps), kw))
        grid.supply[self.name] = 0.0
        grid.report(self.name, power_kw=-kw)

"""One side of a store: a pump or a turbine, a charger or an inverter."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.devices.base import falls, ramp_rows
from solver.grid import Cost, Grid
from solver.milp.expressions import Expr


@dataclass(frozen=True)
class Machine:
    max_kw: float
    min_kw: float = 0
    ramp_kw_per_h: float | None = None
    cost_per_kwh: float = 0
    switch_cost: float = 0

    @property
    def has_state(self) -> bool:
        """Whether being on differs from being off at no load, and so needs a binary."""
        return self.min_kw > 0 or self.switch_cost > 0

    def run(
        self,
        grid: Grid,
        asset: str,
        side: str,
        power: Expr,
        is_on: Expr,
        was_kw: float | None,
        moved_kwh: Expr,
        run_kwh: Floats,
        limits_kw: Floats,
    ) -> None:
        """Least load (22), running cost, switching (24) and ramps (30).

        `run_kwh` is the most that one unbroken run, begun in each step, can move.
        """
        was_on = None if was_kw is None else was_kw > 0
        is_first = np.arange(grid.steps) == 0
        grid.model.require(power >= self.min_kw * is_on, name=f"least_{side}")
        if self.cost_per_kwh:
            grid.charge(asset, "storage", grid.hours * self.cost_per_kwh * power)
        if self.switch_cost:
            change = is_on - is_on.previous(None if was_on is None else float(was_on))
            both = (self.switch_cost * change, -self.switch_cost * change)
            switches = grid.add_cost(Cost(asset, "switching", both)) / self.switch_cost
            # Each start buys one run's energy. Without this the relaxation empties the store
            # with a machine that is a fifth on, and pays a fifth of the start.
            starts = (switches + change) / 2 * ~is_first + is_on * is_first
            left_kwh = grid.variable(high=run_kwh.max(), name="run_left_kwh")
            grid.model.require(
                left_kwh <= left_kwh.previous(0) + run_kwh * starts - moved_kwh,
                name="energy_of_a_run",
            )
        if self.ramp_kw_per_h and (ramp := self.ramp_kw_per_h * grid.hours) < self.max_kw:
            up, down = ramp_rows(power, is_on, was_kw, was_on, ramp, self.min_kw)
            # Yesterday's load may always be dropped: the surplus or the water may be gone.
            grid.model.require(up, name=f"{side}_ramp_up", rarely_binds=True)
            down = down.where(~(is_first | falls(limits_kw)))
            grid.model.require(down, name=f"{side}_ramp_down", rarely_binds=True)

"""A consumer owed an amount of energy at times of the plan's choosing: (7), (31) and (32)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from solver.arrays import Floats
from solver.devices.base import Device
from solver.fields import Amount, Price, Size
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.time_windows import Window


class EnergyContract(Device):
    kind: ClassVar[str] = "energy_contract"

    energy_kwh: Amount
    """Owed each day: E in (7)."""
    max_kw: Size
    """The most that it draws."""
    shortfall_cost_per_kwh: Price
    """Paid for each kWh not delivered."""
    windows: tuple[Window, ...] = ()
    """It is served only in steps that lie wholly inside these. By default at any time."""

    def _is_open(self, minute: int, length: int) -> bool:
        return not self.windows or all(
            any(window.holds((minute + late) % 1440) for window in self.windows)
            for late in range(length)
        )

    def _most_kw(self, case: Horizon) -> Floats:
        minutes = [60 * time.hour + time.minute for time in case.local_times]
        length = case.plant.step_minutes
        return np.array([self.max_kw * self._is_open(minute, length) for minute in minutes], float)

    def build(self, grid: Grid) -> None:
        case, most_kw = grid.case, self._most_kw(grid.case)
        power = grid.variable(high=most_kw)
        length = case.plant.step_minutes
        open_steps = sum(self._is_open(minute, length) for minute in range(0, 1440, length))
        for period in case.periods:
            owed = self.energy_kwh
            if period.start > 0:
                # The look-ahead is owed its share of the next day's energy.
                owed *= np.count_nonzero(most_kw[period]) / max(open_steps, 1)
            delivered = grid.hours * power[period].sum()
            grid.model.require(delivered <= owed)
            if not case.plant.demand_response.enabled:
                grid.model.require(delivered >= min(owed, grid.hours * most_kw[period].sum()))
            payment = self.shortfall_cost_per_kwh * (owed - delivered)
            grid.charge(self.name, "energy_shortfall", payment.at(period.stop - 1, grid.steps))
        grid.supply[self.name] = 0.0
        grid.flexible_loads.append((power, most_kw))
        grid.report(self.name, power_kw=-power)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[str]:
        fits = case.hours * self._most_kw(case)[: case.day_steps].sum()
        if fits < self.energy_kwh - 1e-6:
            yield (
                f"{self.name} is owed {self.energy_kwh:,.0f} kWh, but at most {fits:,.0f} kWh fit "
                f"at {self.max_kw:,.0f} kW. The rest is paid for as a shortfall."
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str | None:
        load = -values["power_kw"][step]
        return f"takes {load:,.0f} kW to be met in full" if load > 1e-4 else None

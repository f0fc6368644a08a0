"""A consumer owed an amount of energy at times of the plan's choosing: (7), (31) and (32)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from solver.arrays import Floats
from solver.devices.quotas import DailyLoad, daily_quotas
from solver.fields import Amount, Price, Size
from solver.findings import Finding
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState


class EnergyContract(DailyLoad):
    kind: ClassVar[str] = "energy_contract"
    remembers = ("delivered_kwh",)

    energy_kwh: Amount
    """The energy that it must receive each day, at any power up to `max_kw`: E in (7)."""
    max_kw: Size
    """Its maximum power."""
    shortfall_cost_per_kwh: Price
    """The penalty for each kWh not delivered."""

    def most_kw(self, case: Horizon) -> Floats:
        most_kw = np.minimum(self.max_kw, self.outage_limits(case))
        return np.asarray(most_kw * self.open_steps(case))

    def quotas(self, case: Horizon) -> list[tuple[slice, float]]:
        return daily_quotas(case, self, self.energy_kwh)

    def later_kwh(self, case: Horizon, power_kw: Floats) -> Floats:
        """By step: what a schedule of its power, supply positive, leaves for later in that day."""
        days = [power_kw[day].cumsum() - power_kw[day].sum() for day in case.days]
        return np.asarray(case.hours * np.concatenate(days).clip(0))

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        return AssetState(delivered_kwh=max((was.delivered_kwh or 0) - hours * power_kw, 0))

    def build(self, grid: Grid) -> None:
        case, most_kw = grid.case, self.most_kw(grid.case)
        power = grid.variable(high=most_kw, name="power_kw")
        for day, owed in self.quotas(case):
            delivered = grid.hours * power[day].sum()
            grid.model.require(delivered <= owed, name="daily_energy")
            if not case.plant.demand_response.enabled:
                fits = grid.hours * most_kw[day].sum()
                grid.model.require(delivered >= min(owed, fits), name="met_in_full")
            payment = self.shortfall_cost_per_kwh * (owed - delivered)
            grid.charge(self.name, "energy_shortfall", payment.at(day.stop - 1, grid.steps))
        grid.supply[self.name] = 0.0
        grid.flexible_loads.append((power, most_kw))
        grid.report(self.name, power_kw=-power)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        quotas = [(day, owed) for day, owed in self.quotas(case) if day.start < case.day_steps]
        if not case.is_midnight(0) and case.start[self.name].delivered_kwh is None:
            yield (
                Finding(
                    "delivery_assumed",
                    f"{self.name} is assumed to have received "
                    f"{self.energy_kwh - quotas[0][1]:,.0f} kWh since midnight, its share of the "
                    "day so far. Give delivered_kwh in the state.",
                )
            )
        for day, owed in quotas:
            if (fits := case.hours * self.most_kw(case)[day].sum()) < owed - 1e-6:
                yield (
                    Finding(
                        "contract_cannot_fit",
                        f"{self.name} needs {owed:,.0f} kWh, but can receive at most {fits:,.0f} "
                        f"kWh at {self.max_kw:,.0f} kW. The rest is paid for as a shortfall.",
                    )
                )
                return

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str | None:
        load = -values["power_kw"][step]
        return f"takes {load:,.0f} kW to receive all its energy" if load > 1e-4 else None

"""A battery's full charge every so many days: when it is due, and its rows in the MILP."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Mask
from solver.compiled import inner
from solver.grid import Cost, Grid
from solver.inputs.horizon import Horizon
from solver.inputs.time_windows import minutes_of
from solver.milp.expressions import Expr

FULL = 0.999
"""A level that counts as full."""
FULL_BY_GAUGE = 0.99
"""The same for a reading. Some gauges never show 100 %, and a genset would then never stop."""
SOONER = 1e-6
EARLY_SHARE = 0.01
"""In the second half of the interval, a full charge is worth this share of the store at the price
of a missed target: a tenth of a store of diesel. That pays for the wear of a sunny day's charge,
and for a short top-up, but not for a charge by genset."""


@inner
def days_left(every_days: int, days_since_full: float, minute: int) -> float:
    """As the calendar day ends. At 0 or less it is due, and below -1 a day late. NaN is unknown."""
    if math.isnan(days_since_full):
        return 0.0
    return every_days - days_since_full - (1 - minute / 1440) - 5e-7


@inner
def is_near(left: float, every_days: int) -> bool:
    return left <= every_days // 2


@inner
def is_forced(left: float, minute: int, from_minute: int) -> bool:
    """Whether gensets are to charge it then, where they may."""
    return left < -1 - 1e-6 or (left <= 0 and minute >= from_minute)


@dataclass(frozen=True, eq=False)
class Peak:
    """What a full charge asks of one scenario."""

    top_kwh: float
    can_be: Mask
    """The steps at whose end it may be made."""
    price: float | None
    """For each kWh by which it falls short. With none, it may not."""
    skip_cost: float
    """Infinite if it is due."""


@dataclass(frozen=True)
class FullCharge:
    every_days: int
    forced_from: str
    """On the day that it is due, gensets see to it from this local time."""

    def days_left(self, case: Horizon, name: str) -> float:
        """On the case's first day, as are the next three."""
        since = case.start[name].days_since_full
        return days_left(self.every_days, math.nan if since is None else since, _minute(case))

    def is_near(self, case: Horizon, name: str) -> bool:
        return is_near(self.days_left(case, name), self.every_days)

    def is_forced(self, case: Horizon, name: str) -> bool:
        """From the first step."""
        return is_forced(self.days_left(case, name), _minute(case), minutes_of(self.forced_from))

    def is_due(self, case: Horizon, name: str) -> bool:
        return self.days_left(case, name) <= 0

    def peak(self, grid: Grid, name: str) -> Peak:
        """For one that is near."""
        case, store, plant = grid.case, grid.stores[name], grid.case.plant
        is_due, most_kwh, price = self.is_due(case, name), store.most_kwh[case.days[0]], None
        if is_due and grid.firmness != "firm":
            is_stiff = grid.firmness == "stiff"
            price = plant.stiff_shortfall_price if is_stiff else plant.default_shortfall_price
        top = store.capacity_kwh if price is None else most_kwh.max()
        can_be = np.pad(most_kwh >= top - 1e-6, (0, grid.steps - len(most_kwh)))
        worth = EARLY_SHARE * store.capacity_kwh * plant.default_shortfall_price * can_be.any()
        return Peak(top, can_be, price, math.inf if is_due else float(worth))

    def steer(self, grid: Grid, name: str) -> None:
        if not self.is_near(grid.case, name):
            return
        peak = self.peak(grid, name)
        store, is_peak = grid.stores[name], grid.binary(peak.can_be, name="is_peak")
        grid.report(name, is_peak=is_peak)
        short = store.least_kwh + (peak.top_kwh - store.least_kwh) * is_peak - store.level_kwh
        if peak.skip_cost == math.inf:
            grid.model.equate(is_peak.sum(), 1.0, name="full_charge")
            # Of equal plans, the one that leaves most of the day for a cloud.
            grid.model.minimise(SOONER * np.arange(grid.steps) * is_peak)
        else:
            grid.model.require(is_peak.sum() <= 1.0, name="full_charge")
            missed = (peak.skip_cost * (1 - is_peak.sum())).at(0, grid.steps)
            grid.add_cost(Cost(name, "full_charge", (missed,), is_money=False))
        if peak.price is None:
            grid.model.require(short <= 0.0, name="full_level")
        else:
            pieces = peak.price * short, Expr.of(0.0, grid.steps)
            grid.add_cost(Cost(name, "full_charge", pieces, is_money=False))


def _minute(case: Horizon) -> int:
    return 60 * case.local_times[0].hour + case.local_times[0].minute

"""What a design pays and when, and the figures that follow. It knows nothing of the plant."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pyxirr

from solver.arrays import Floats

Kind = Literal["purchase", "replacement", "upkeep", "fuel", "salvage"]


class Payments(NamedTuple):
    device: str
    kind: Kind
    """`upkeep` is all the yearly costs but fuel."""
    years: Floats
    """When each falls, counted from the start."""
    amounts: Floats


@dataclass(frozen=True)
class Asset:
    """Equipment that wears out, by age or by use, whichever ends it first."""

    price: float
    wear: Floats
    """By year of the project: the share of a life that its running hours or cycles take."""
    life_years: float = math.inf
    is_owned: bool = False
    age_years: float = 0
    worn: float = 0
    """The share of a life that its use has taken so far."""

    def payments(self, device: str) -> Iterator[Payments]:
        """What is owned was paid for, and has no salvage value unless it is replaced."""
        end, used = len(self.wear), np.append(0, self.wear.cumsum())
        years = np.arange(end + 1.0)
        born, base, renewals = -self.age_years, -self.worn, []
        while True:
            worn_out = np.interp(base + 1, used, years, left=0) if base + 1 < used[-1] else end
            if (ends := max(min(born + self.life_years, float(worn_out)), 0)) >= end - 1e-9:
                break
            renewals.append(ends)
            born, base = ends, float(np.interp(ends, years, used))
        if not self.is_owned:
            yield once(device, "purchase", 0, self.price)
        if renewals:
            prices = np.full(len(renewals), self.price)
            yield Payments(device, "replacement", np.array(renewals), prices)
        if renewals or not self.is_owned:
            left = 1 - max((end - born) / self.life_years, used[-1] - base)
            yield once(device, "salvage", end, -self.price * max(left, 0))


def once(device: str, kind: Kind, year: float, amount: float) -> Payments:
    return Payments(device, kind, np.array([year]), np.array([amount]))


def yearly(device: str, kind: Kind, amounts: Floats) -> Payments:
    """Each is paid at the end of its year."""
    return Payments(device, kind, np.arange(1.0, len(amounts) + 1), amounts)


class Costs:
    def __init__(self, payments: Iterable[Payments], rate: float, years: int) -> None:
        self.payments, self.rate, self.years = [*payments], rate, years
        self.present: dict[tuple[str, Kind], float] = defaultdict(float)
        """By device and kind: the payments, discounted to the start."""
        for each in self.payments:
            self.present[each.device, each.kind] += float(each.amounts @ (1 + rate) ** -each.years)

    def of(self, kind: Kind) -> float:
        return sum((each for (_, own), each in self.present.items() if own == kind), 0.0)

    @property
    def net_present_cost(self) -> float:
        return sum(self.present.values(), 0.0)

    def annuity(self, amounts: Floats | None = None) -> float:
        """The even yearly amount that has the same present value. By default of all the costs."""
        factors = (1 + self.rate) ** -np.arange(1.0, self.years + 1)
        present = self.net_present_cost if amounts is None else amounts @ factors
        return float(present / factors.sum())

    def by_year(self, *kinds: Kind) -> Floats:
        """Undiscounted, from the start (0) to the last year. By default of every kind."""
        totals = np.zeros(self.years + 1)
        for each in self.payments:
            if each.kind in kinds or not kinds:
                np.add.at(totals, np.ceil(each.years - 1e-9).astype(int), each.amounts)
        return totals


def payback_years(design: Costs, baseline: Costs) -> float | None:
    """Simple payback: when its savings have repaid the extra outlay for good, salvage aside."""
    kinds: tuple[Kind, ...] = "purchase", "replacement", "upkeep", "fuel"
    ahead = (baseline.by_year(*kinds) - design.by_year(*kinds)).cumsum()
    if ahead[0] >= 0 or ahead[-1] < 0:
        return None
    last = int(np.flatnonzero(ahead < 0)[-1])
    return float(last + ahead[last] / (ahead[last] - ahead[last + 1]))


def internal_rate(design: Costs, baseline: Costs) -> float | None:
    """Of the yearly differences from the baseline. None where nothing more is invested."""
    saved = baseline.by_year() - design.by_year()
    return pyxirr.irr(saved, silent=True) if saved[0] < 0 else None

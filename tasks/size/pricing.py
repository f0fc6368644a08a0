"""A design's years of operation and its equipment, turned into payments."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from tasks.site.sizing import Sizing, Terms, WhatIf
from tasks.size.designs import Design, Designs
from tasks.size.economics import Asset, Costs, Payments, once, yearly
from tasks.size.year import Year

_SIMULATED_YEARS = 4


def growth_factors(sizing: Sizing) -> list[float]:
    """The multiples of today's demand at which a design is run. Other years lie between them."""
    years = np.linspace(0, sizing.years - 1, _SIMULATED_YEARS)
    return sorted({round((1 + sizing.demand_growth) ** each, 9) for each in years.tolist()})


def cost_of_use(designs: Designs, design: Design, year: Year) -> float:
    """What settings can change: a year's running, and the lives that it uses up."""
    worn = (
        part.price(item.terms) * year.wear(part.device, item.terms)
        for item, size in designs.sized(design)
        for part in item.parts(size)
    )
    return round(year.cost + sum(worn), 6)


@dataclass(frozen=True, eq=False)
class Priced:
    designs: Designs
    design: Design
    years: Sequence[Year]
    """At each of the `growth_factors`."""
    usual: Year
    """The baseline's first year, by which owned equipment is taken to have been used so far."""
    what_if: WhatIf | None = None

    @cached_property
    def _weights(self) -> Floats:
        """By year of the project and simulated year."""
        sizing, count = self.designs.sizing, len(self.years)
        if count == 1:
            return np.ones((sizing.years, 1))
        demand, factors = (
            (1 + sizing.demand_growth) ** np.arange(sizing.years),
            growth_factors(sizing),
        )
        return np.stack([np.interp(demand, factors, each) for each in np.eye(count)], axis=1)

    def by_year(self, figure: Callable[[Year], float]) -> Floats:
        return np.asarray(self._weights @ [figure(each) for each in self.years])

    @property
    def unserved_fraction(self) -> float:
        """In the worst year."""
        return max(each.unserved_fraction for each in self.years)

    @cached_property
    def excess(self) -> float:
        """How far it is beyond the caps on lost load and investment. 0 if it keeps them."""
        sizing = self.designs.sizing
        lost, spent = sizing.max_unserved_fraction, sizing.max_investment
        over = 0 if lost is None else max(self.unserved_fraction - lost - 1e-9, 0)
        return over + (spent is not None and self.costs.of("purchase") > spent + 1e-6)

    @cached_property
    def costs(self) -> Costs:
        sizing = self.designs.sizing
        return Costs([*self._equipment(), *self._operation()], sizing.discount_rate, sizing.years)

    def _operation(self) -> Iterator[Payments]:
        for kind, key in (("upkeep", "running"), ("fuel", "fuel")):
            tables = [getattr(each, key) for each in self.years]
            amounts = self._weights @ np.array([[*each.values()] for each in tables])
            for name, own in zip(tables[0], amounts.T, strict=True):
                if own.any():
                    yield yearly(name, "fuel" if kind == "fuel" else "upkeep", own)

    def _equipment(self) -> Iterable[Payments]:
        count = self.designs.sizing.years
        for item, size in self.designs.sized(self.design):
            terms, parts = item.terms, [*item.parts(size)]
            if terms.install_price and not all(each.is_owned for each in parts):
                yield once(item.name, "purchase", 0, terms.install_price)
            for part in parts:
                if upkeep := part.upkeep(terms):
                    yield yearly(part.device, "upkeep", np.full(count, upkeep))
                wear = self._weights @ [each.wear(part.device, terms) for each in self.years]
                if price := part.price(terms):
                    asset = self._asset(part.device, terms, price, wear, part.is_owned)
                    yield from asset.payments(part.device)
        if extra := self.what_if:
            asset = Asset(extra.price, np.zeros(count), extra.life_years or count)
            yield from asset.payments(extra.name)
            yield yearly(extra.name, "upkeep", np.full(count, extra.upkeep_per_year))

    def _asset(self, name: str, terms: Terms, price: float, wear: Floats, is_owned: bool) -> Asset:
        is_used_up = terms.life_h or terms.life_cycles
        life = terms.life_years or (math.inf if is_used_up or is_owned else len(wear))
        if not is_owned:
            return Asset(price, wear, life)
        age = terms.age_years or 0
        worn = age * self.usual.wear(name, terms)
        if terms.age_h is not None and terms.life_h:
            worn = terms.age_h / terms.life_h
        return Asset(price, wear, life, True, age, worn)

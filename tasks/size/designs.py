"""The designs that a site's `sizing` allows, and the plant that each of them is."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from solver.devices.base import Device
from solver.devices.battery import Battery
from tasks.site.model import Site
from tasks.site.sizing import CURTAILMENT, Sizing, Terms
from tasks.size.resized import rating, scaled, with_replaced, without_contract

Design = tuple[float, ...]
"""A size for each item: in kW, kWh or units, as its keys give it."""


class Part(NamedTuple):
    """What is bought, or was, at one time."""

    device: str
    kw: float
    kwh: float
    units: float
    is_owned: bool

    def price(self, terms: Terms) -> float:
        rates = terms.price_per_kw, terms.price_per_kwh, terms.price_per_unit
        return sum(rate * each for rate, each in zip(rates, self[1:4], strict=True))

    def upkeep(self, terms: Terms) -> float:
        rates = terms.upkeep_per_kw_year, terms.upkeep_per_kwh_year, terms.upkeep_per_unit_year
        return sum(rate * each for rate, each in zip(rates, self[1:4], strict=True))


@dataclass(frozen=True, eq=False)
class Item:
    """An entry of `sizing.devices`."""

    name: str
    device: Device | None
    """None for the contract for demand curtailment."""
    terms: Terms
    is_candidate: bool

    @cached_property
    def _rating(self) -> tuple[float, float]:
        return rating(self.device)

    @property
    def is_genset(self) -> bool:
        return bool(self.device and self.device.kind == "diesel")

    @property
    def unit(self) -> str:
        """In which its size is shown. A contract has none."""
        return "kWh" if self._rating[1] and not self.terms.sizes_kw else "kW" * any(self._rating)

    @cached_property
    def _shown(self) -> float:
        return {"kW": self._rating[0], "kWh": self._rating[1]}.get(self.unit, 1)

    @cached_property
    def described(self) -> float:
        """Its size as the site file describes it."""
        return 1 if self.terms.units else self._shown

    def shown(self, size: float) -> float:
        return round(size / self.described * self._shown, 9)

    def factors(self, size: float) -> tuple[float, float]:
        """Its power and its capacity, as multiples of those described."""
        times = size / self.described
        return times, float(times > 0) if self.terms.sizes_kw else times

    def devices(self, size: float, site: Site) -> list[Device]:
        assert self.device
        if not size:
            return without_contract(self.device, site)
        if self.is_genset and self.terms.units:
            return [self.device.model_copy(update={"name": e.device}) for e in self.parts(size)]
        return [self.device if size == self.described else scaled(self.device, *self.factors(size))]

    def parts(self, size: float) -> Iterator[Part]:
        """A larger size buys the difference. A genset, though, is only ever bought whole."""
        (kw, kwh), (power, energy), has = self._rating, self.factors(size), self.terms.is_owned
        if self.is_genset and self.terms.units:
            for number in range(round(size)):
                name = f"{self.name} ({number + 1})" if number else self.name
                yield Part(name, kw, 0, 1, has and not number)
            return
        kept = float(has and not (self.is_genset and power != 1))
        old = min(power, kept), min(energy, kept)
        for (a, b), is_owned in ((old, True), ((power - old[0], energy - old[1]), False)):
            if a or b:
                yield Part(self.name, a * kw, b * kwh, a, is_owned)


class Designs:
    def __init__(self, site: Site, sizing: Sizing) -> None:
        self.sizing, self.whole = sizing, sizing.candidates.added_to(site)
        """The site with every candidate, at the size described."""
        self._site, devices = site, {each.name: each for each in self.whole.devices}
        self.items = [
            Item(n, devices.get(n), _with_life(e, devices.get(n)), n in sizing.candidates.names)
            for n, e in sizing.devices.items()
        ]
        self.terms = {each.name: each.terms for each in self.items}
        unbought = {each.name for each in self.items if not each.terms.is_owned}
        self.is_new = all(
            e.name in unbought for e in (*site.diesel, *site.renewables, *site.stores)
        )
        self.baseline: Design = tuple(map(self._today, self.items))
        self.options = [
            sorted({today, *(each.terms.sizes or [each.described])})
            for each, today in zip(self.items, self.baseline, strict=True)
        ]
        """By item: its sizes."""

    def _today(self, item: Item) -> float:
        """A new plant has no today, so its baseline is the least that its sizes allow."""
        if item.terms.is_owned or not (item.terms.sizes or item.is_candidate):
            return item.described
        return min(item.terms.sizes, default=0) if self.is_new else 0

    def sized(self, design: Design) -> Iterator[tuple[Item, float]]:
        return zip(self.items, design, strict=True)

    def shown(self, design: Design) -> dict[str, float]:
        """By name, each in its item's `unit`."""
        return {item.name: item.shown(size) for item, size in self.sized(design)}

    def investment(self, design: Design) -> float:
        total = 0.0
        for item, size in self.sized(design):
            new = [each.price(item.terms) for each in item.parts(size) if not each.is_owned]
            total += sum(new) + item.terms.install_price * bool(new)
        return total

    def scales(self, design: Design) -> dict[str, float]:
        """By PV array or turbine: its output, as a multiple of that described."""
        names = {each.name for each in self.whole.renewables}
        return {e.name: e.factors(size)[0] for e, size in self.sized(design) if e.name in names}

    def site(self, design: Design) -> Site:
        whole, scales = self.whole, self.scales(design)
        series = tuple(
            each.model_copy(update={"scale": each.scale * times}) if times != 1 else each
            for each in whole.series
            for times in [scales.get(each.name, 1)]
        )
        changes: dict[str, Any] = {"series": series, "sizing": None}
        if any(each.name == CURTAILMENT and not size for each, size in self.sized(design)):
            unpaid = {"curtailment_cost_per_kwh": None}
            changes["demand_response"] = whole.demand_response.model_copy(update=unpaid)
        instead = {e.name: e.devices(size, whole) for e, size in self.sized(design) if e.device}
        site = with_replaced(whole.model_copy(update=changes), instead)
        if [e.name for e in site.devices] != [e.name for e in self._site.devices]:
            # Its topics are those of today's devices.
            site = site.model_copy(update={"link": None})
        return site

    def overrides(self, site: Site) -> list[str]:
        """What `--set` takes to turn the site file into that variant of it."""
        keys = [key for key, value in site if value != getattr(self._site, key)]
        keys += ["simulate"] * (site.acting_minutes != site.step_minutes)
        if site.link != self._site.link:
            keys += ["demand", "series", "measured"]
        dump = TypeAdapter(Any).dump_python
        values = {key: dump(getattr(site, key), mode="json", exclude_unset=True) for key in keys}
        return [f"{key}={json.dumps(each, ensure_ascii=False)}" for key, each in values.items()]


def _with_life(terms: Terms, device: Device | None) -> Terms:
    if not isinstance(device, Battery):
        return terms
    own = {
        key: getattr(terms, key) or getattr(device, key) for key in ("life_years", "life_cycles")
    }
    return terms.model_copy(update=own)

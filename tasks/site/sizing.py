"""The keys of `sizing`: what may be bought, at what price, and how long it lasts."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from solver.devices.battery import Battery, CycleLife
from solver.devices.diesel import Diesel
from solver.devices.hydrogen import Hydrogen
from solver.devices.pumped_hydro import PumpedHydro
from solver.devices.pv import PV
from solver.devices.surplus import Surplus
from solver.devices.wind import Wind
from solver.fields import Amount, Count, Fraction, Name, Number, Settings
from solver.plant import Plant
from tasks.ingest.keys.source import NamedSource

CURTAILMENT = "curtailment"
"""The name under which the contract for demand curtailment is a candidate."""
MOST_CHOICES, MOST_SIZES, MOST_GENSETS = 8, 5000, 12
_STEPS = 400
"""A range with no step is searched in about this many, at round numbers."""

_Plant = TypeVar("_Plant", bound=Plant)
_Range = dict[Literal["from", "to", "step"], Amount]


def _list_or_range(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        sizes = handler([value] if isinstance(value, str | int | float) else value)
    except ValidationError:
        sizes = None
    if not sizes or (isinstance(sizes, dict) and not {"from", "to"} <= {*sizes}):
        raise ValueError(
            "should be a list such as [0, 30, 60], or a range such as {from: 0, to: 100, step: 5}"
        )
    if isinstance(sizes, dict) and (sizes["from"] > sizes["to"] or sizes.get("step") == 0):
        raise ValueError("`to` should be at least `from`, and `step` above 0")
    count = len(sizes)
    if isinstance(sizes, dict) and "step" in sizes:
        count = math.floor((sizes["to"] - sizes["from"]) / sizes["step"]) + 1
    if count > MOST_SIZES:
        raise ValueError(f"has {count:,} sizes, and a search takes at most {MOST_SIZES:,}")
    return sizes


Sizes = Annotated[_Range | tuple[Amount, ...], WrapValidator(_list_or_range)]
Life = Annotated[Number, Field(ge=0.1, le=1e9)]


class Terms(Settings):
    price_per_kw: Amount = 0
    """The installed price of each kW. For storage, of each kW of discharge."""
    price_per_kwh: Amount = 0
    """The installed price of each kWh of storage: a battery's nameplate, or what a full reservoir
    or tank can deliver."""
    price_per_unit: Amount = 0
    """The price of one whole unit as the site file describes it, or of signing a contract."""
    install_price: Amount = 0
    """Paid once if any of it is bought, whatever the size: for shipping or civil works."""
    upkeep_per_kw_year: Amount = 0
    """Yearly operation and maintenance, for each kW."""
    upkeep_per_kwh_year: Amount = 0
    """Yearly operation and maintenance, for each kWh of storage."""
    upkeep_per_unit_year: Amount = 0
    """Yearly operation and maintenance, for each whole unit. For a contract, its yearly fee."""
    life_years: Life | None = None
    """Its calendar life. For a battery, by default that of the battery's own key."""
    life_h: Annotated[Life, Field(ge=100)] | None = None
    """A genset's life in running hours."""
    life_cycles: CycleLife | None = None
    """A battery's life in full cycles, or a data sheet's cycles by depth of discharge. By default
    that of the battery's own key."""
    age_years: Amount | None = None
    """Its age. With this or `age_h` it is already owned, and its price is paid only when it is
    replaced."""
    age_h: Amount | None = None
    """The running hours that a genset already has."""
    sizes_kw: Sizes | None = None
    """The sizes to choose from, counting what is owned: a list, or `{from: 0, to: 100}` with an
    optional `step`. At 0 it is not bought, or is retired."""
    sizes_kwh: Sizes | None = None
    """The storage capacities to choose from, as a list or a range. Power grows in proportion."""
    units: Sizes | None = None
    """The numbers of whole units to choose from, such as gensets, turbines or battery racks, as
    a list or a range. A contract has 0 or 1."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if sum(each is not None for each in (self.sizes_kw, self.sizes_kwh, self.units)) > 1:
            raise ValueError("give only one of sizes_kw, sizes_kwh and units")
        given = self.units.values() if isinstance(self.units, dict) else self.units or ()
        if any(each % 1 or each > MOST_SIZES for each in given):
            raise ValueError(f"units should be whole numbers, up to {MOST_SIZES:,}")
        return self

    @property
    def is_owned(self) -> bool:
        return self.age_years is not None or self.age_h is not None

    @property
    def has_price(self) -> bool:
        return bool(self.price_per_kw or self.price_per_kwh or self.price_per_unit)

    @property
    def sizes(self) -> list[float]:
        given = self.sizes_kw or self.sizes_kwh or self.units or ()
        if not isinstance(given, dict):
            return sorted({*given})
        low, high = given["from"], given["to"]
        if step := given.get("step", 1 if self.units else 0):
            return [round(e, 9) for e in np.arange(low, high + step / 1e6, step).tolist()]
        power = 10.0 ** math.floor(math.log10((high - low or 1) / _STEPS))
        step = next(power * e for e in (1, 2, 5, 10) if power * e * _STEPS >= high - low)
        inner = range(math.ceil(low / step), math.floor(high / step) + 1)
        return sorted({low, high, *(round(each * step, 9) for each in inner)})


class Candidates(Settings):
    diesel: tuple[Diesel, ...] = ()
    pv: tuple[PV, ...] = ()
    wind: tuple[Wind, ...] = ()
    battery: tuple[Battery, ...] = ()
    pumped_hydro: tuple[PumpedHydro, ...] = ()
    hydrogen: tuple[Hydrogen, ...] = ()
    surplus: tuple[Surplus, ...] = ()
    series: tuple[NamedSource, ...] = ()

    @property
    def names(self) -> list[str]:
        return [each.name for key, own in self if key != "series" for each in own]

    def added_to(self, plant: _Plant) -> _Plant:
        own, response = dict(self), plant.demand_response
        response = response.model_copy(update={"surplus": response.surplus + own.pop("surplus")})
        lists = {key: getattr(plant, key) + more for key, more in own.items()}
        return plant.model_copy(update=lists | {"demand_response": response})


class WhatIf(Settings):
    name: Name
    """What the table of designs calls it."""
    set: tuple[str, ...] = Field(min_length=1)
    """Changes to the site file, each as `--set` takes it, such as `diesel.genset.min_kw=5`."""
    price: Amount = 0
    """What the changes cost to make."""
    upkeep_per_year: Amount = 0
    """What they add to the yearly operation and maintenance."""
    life_years: Life | None = None
    """After this long the price is paid again. By default it is paid once."""


class Sizing(Settings):
    years: Annotated[Count, Field(ge=1, le=100)]
    """The project's lifetime."""
    discount_rate: Annotated[Number, Field(ge=0, le=0.5)]
    """The real rate, net of inflation, as a share: 0.08 is 8 %."""
    policy: Literal["tuned", "as_set", "load_following", "cycle_charging", "combined_dispatch"] = (
        "tuned"
    )
    """How each design is run: with controller settings that are tuned for it, with the current
    settings, or by a standard dispatch strategy."""
    demand_growth: Annotated[Number, Field(ge=-0.2, le=0.3)] = 0
    """The share by which demand grows in each year after the first."""
    max_investment: Amount | None = None
    """The most that may be spent at the start."""
    max_unserved_fraction: Fraction | None = None
    """The largest share of any year's load that may be lost."""
    devices: dict[Name, Terms] = Field(default_factory=dict)
    """By the device's name. One that is not listed is kept, and lasts at no cost. The contract
    for demand curtailment is called `curtailment`."""
    candidates: Candidates = Field(default_factory=Candidates)
    """Equipment that the plant lacks, under the same keys as the plant's own. Only `skerry size`
    reads it."""
    what_ifs: Annotated[tuple[WhatIf, ...], Field(max_length=20)] = ()
    """Other changes to compare with the purchases."""

    def faults(self, plant: Plant) -> Iterator[str]:
        """Conflicts with the plant, which does not yet have the candidates."""
        whole = self.candidates.added_to(plant)
        kinds = {each.name: each.kind for each in whole.devices}
        if plant.demand_response.curtailment_cost_per_kwh is not None:
            kinds[CURTAILMENT] = CURTAILMENT
        for name in self.candidates.names:
            if name not in self.devices or self.devices[name].is_owned:
                yield f"sizing.devices.{name}: a candidate needs its price here, and has no age"
        for name, terms in self.devices.items():
            causes = [f"no device has that name; there are {', '.join(kinds)}"]
            for cause in _unfit(terms, kinds[name]) if name in kinds else causes:
                yield f"sizing.devices.{name}: {cause}"
        counts = [len(each.sizes) for each in self.devices.values() if len(each.sizes) > 1]
        if len(counts) > MOST_CHOICES:
            yield (
                f"sizing.devices: {len(counts)} devices with a choice of size make "
                f"{math.prod(counts):.2g} designs, too many to search. Give sizes for at most "
                f"{MOST_CHOICES}"
            )
        units = (self.devices.get(each.name, Terms()) for each in whole.diesel)
        most = sum(max(each.sizes) if each.units else 1 for each in units)
        if most > max(MOST_GENSETS, len(plant.diesel)):
            yield f"sizing.devices: a design may have {MOST_GENSETS} gensets, not {most:g}"
        if len({each.name for each in self.what_ifs}) < len(self.what_ifs):
            yield "sizing.what_ifs: each needs its own name"


_POWER = {"price_per_kw", "upkeep_per_kw_year", "sizes_kw"}
_STORAGE = _POWER | {"price_per_kwh", "upkeep_per_kwh_year", "sizes_kwh"}
_KEYS = {
    "diesel": _POWER | {"life_h", "age_h"},
    "battery": _STORAGE | {"life_cycles"},
    **dict.fromkeys(("pumped_hydro", "hydrogen"), _STORAGE),
    **dict.fromkeys(("pv", "wind", "surplus"), _POWER),
}
"""By kind of device: the keys that not every kind takes. Any other kind is a contract."""


def _unfit(terms: Terms, kind: str) -> Iterator[str]:
    given = {key for key in terms.model_fields_set if getattr(terms, key) is not None}
    for key in sorted(given & {*_KEYS["diesel"], *_KEYS["battery"]} - _KEYS.get(kind, set())):
        yield f"{key} does not apply to a device of kind {kind}"
    is_priced = given & {"price_per_kw", "price_per_kwh", "price_per_unit"}
    if kind == "switched":
        yield "a switched load cannot be sized; compare its hours or windows as what_ifs"
    elif kind not in _KEYS and max(terms.sizes, default=1) > 1:
        yield "a contract takes units: [0, 1]"
    elif kind in _KEYS and not is_priced and (terms.sizes or not terms.is_owned):
        yield "needs price_per_kw, price_per_kwh or price_per_unit"
    if terms.age_h is not None and terms.life_h is None:
        yield "age_h needs life_h"

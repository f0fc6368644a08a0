"""The plant: its devices, its contracts and the rules that tie them together."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from solver.devices.base import Device, Offer
from solver.devices.battery import Battery
from solver.devices.data_sheet import LITRES_PER_GAL
from solver.devices.diesel import Diesel
from solver.devices.energy_contract import EnergyContract
from solver.devices.hydrogen import Hydrogen
from solver.devices.pumped_hydro import PumpedHydro
from solver.devices.pv import PV
from solver.devices.renewable import Renewable
from solver.devices.sheddable import Sheddable
from solver.devices.store import Store
from solver.devices.surplus import Surplus
from solver.devices.switched import Switched
from solver.devices.wind import Wind
from solver.fields import Count, Number, Price, Settings, Zone, added
from solver.inputs.panel import Panel
from solver.inputs.rules import Coordination, Priority, Reserve

RESERVED_NAMES = ("demand", "curtailment", "unserved", "dump", "reserve")
"""The assets that the balance itself adds to a plan."""

_Section = TypeVar("_Section", bound=Settings)
_Kind = TypeVar("_Kind")


class DemandResponse(Settings):
    enabled: bool = True
    """When false, nothing is curtailed or shed, and energy contracts are met in full."""
    curtailment_cost_per_kwh: Price | None = None
    """Demand curtailment: the payment to customers for each kWh by which they agree to reduce their
    demand: (3). Without it, demand is never curtailed."""
    sheddable: tuple[Sheddable, ...] = ()
    energy: tuple[EnergyContract, ...] = ()
    switched: tuple[Switched, ...] = added(())
    surplus: tuple[Surplus, ...] = added(())

    @property
    def curtails(self) -> bool:
        return self.enabled and self.curtailment_cost_per_kwh is not None


def _of_kind(kind: Callable[..., _Kind], items: Iterable[Any]) -> list[_Kind]:
    """`isinstance` is slow on abstract classes, and a search lists the devices of many plants."""
    return [each for each in items if kind in type(each).__mro__]


def _step(minutes: int) -> int:
    if minutes not in (15, 30, 60):
        raise ValueError("should be 15, 30 or 60")
    return minutes


class Plant(Settings):
    """The devices and rules of a site, under the site file's keys."""

    timezone: Zone
    """The site's time zone, such as `Atlantic/Canary`. All days and times of day are in this
    zone."""
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Degrees north. Needed with weather."""
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Degrees east. Needed with weather."""
    step_minutes: Annotated[Count, AfterValidator(_step)] = 30
    """The length of each step of a plan: 15, 30 or 60. Longer steps solve faster."""
    unserved_cost_per_kwh: Price | None = None
    """The value of lost load: the penalty for each kWh not supplied. Without it, a day on which
    load would be lost has no plan."""
    dump_cost_per_kwh: Price | None = None
    """The cost of each surplus kWh sent to a dump load. Without it there is no dump load. PV and
    wind can always be curtailed, at no cost."""
    fuel_price_per_l: Price | None = added(None)
    """The price of each litre that a genset uses. It is added to the genset's own `cost_` keys."""
    fuel_price_per_gal: Price | None = Field(None, exclude=True)
    """In place of `fuel_price_per_l`: the price of a US gallon."""

    diesel: tuple[Diesel, ...] = ()
    pv: tuple[PV, ...] = ()
    wind: tuple[Wind, ...] = ()
    battery: tuple[Battery, ...] = ()
    pumped_hydro: tuple[PumpedHydro, ...] = ()
    hydrogen: tuple[Hydrogen, ...] = ()

    demand_response: DemandResponse = Field(default_factory=DemandResponse)
    coordination: Coordination = Field(default_factory=Coordination)
    reserve: Reserve | None = None
    controller: Panel | None = added(None)
    """The site's own genset controller, with its current settings."""
    _plan_minutes: int | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _in_litres(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("fuel_price_per_gal") is None:
            return given
        if given.get("fuel_price_per_l") is not None:
            raise ValueError("fuel_price_per_gal: give it or fuel_price_per_l, not both")
        # A price that is wrong is reported under its own key.
        with suppress(TypeError, ValueError):
            price = max(float(given["fuel_price_per_gal"]), 0)
            return given | {"fuel_price_per_l": price / LITRES_PER_GAL}
        return given

    @property
    def is_on_off(self) -> bool:
        return self.controller is not None and self.controller.accepts == "on_off"

    @property
    def panel(self) -> Panel:
        """Whoever carries out the settings, with nothing set."""
        return self.controller.bare() if self.controller else Panel()

    @property
    def plan_minutes(self) -> int:
        """The steps on which orders are given and a person acts, even where it runs on finer."""
        return self._plan_minutes or self.step_minutes

    def run_every(self, minutes: int) -> Self:
        finer = self.model_copy(update={"step_minutes": minutes})
        finer._plan_minutes = self.plan_minutes
        return finer

    @property
    def devices(self) -> list[Device]:
        values = *vars(self).values(), *vars(self.demand_response).values()
        listed = _of_kind(Device, (e for value in values if type(value) is tuple for e in value))
        return listed + [e.standing_draw for e in _of_kind(Store, listed) if e.standing_kw]

    def with_devices(self, changes: Callable[[Device], dict[str, Any]]) -> Self:
        """With each device's keys changed as the function says."""

        def changed(section: _Section) -> _Section:
            lists = {
                key: tuple(each.model_copy(update=changes(each)) for each in items)
                for key, items in section
                if isinstance(items, tuple) and items and isinstance(items[0], Device)
            }
            return section.model_copy(update=lists)

        return changed(self).model_copy(update={"demand_response": changed(self.demand_response)})

    def without_outages(self) -> Self:
        if not any(each.outages for each in self.devices):
            return self
        return self.with_devices(lambda _: {"outages": ()})

    @property
    def dc_arrays(self) -> dict[str, list[str]]:
        """By battery that has an `inverter_kw`: the PV on its DC side."""
        shared = (each.name for each in self.battery if each.inverter_kw)
        return {name: [e.name for e in self.pv if e.dc_coupled_to == name] for name in shared}

    @property
    def standing_kw(self) -> float:
        return sum(each.standing_kw for each in self.stores)

    @property
    def stores(self) -> list[Store]:
        return _of_kind(Store, self.devices)

    @property
    def ordered(self) -> list[Device]:
        """The devices that get on/off orders."""
        return [*self.diesel, *self.demand_response.sheddable, *self.demand_response.switched]

    @property
    def consumers(self) -> list[Sheddable | Switched | EnergyContract]:
        """The loads that have a state."""
        response = self.demand_response
        return [*response.sheddable, *response.switched, *response.energy]

    @property
    def needing_notice(self) -> list[Diesel | Sheddable | Switched]:
        """The devices whose on/off orders bind."""
        slow, response = [each for each in self.diesel if each.notice_h], self.demand_response
        return [*slow, *response.sheddable, *response.switched]

    @property
    def renewables(self) -> list[Renewable]:
        return _of_kind(Renewable, self.devices)

    @property
    def offers(self) -> dict[str, Offer]:
        """Of the devices that have no state, by name. The renewables come first."""
        devices = sorted(self.devices, key=lambda each: not isinstance(each, Renewable))
        return {each.name: offer for each in devices if (offer := each.offer(self))}

    @property
    def takers(self) -> list[Offer]:
        """The offers of loads that take power only where it is worth their price."""
        return [each for each in self.offers.values() if each.least_kw < each.most_kw <= 0]

    @property
    def milp_only(self) -> list[str]:
        """The devices that state their rows and nothing else, so that no policy can run them."""
        return [each.name for each in self.devices if not (each.remembers or each.offer(self))]

    @property
    def columns(self) -> tuple[str, ...]:
        """The scenario columns that the plant needs."""
        needed = [column for device in self.devices for column in device.columns]
        return tuple(dict.fromkeys(["demand_kw", *needed]))

    @property
    def priorities(self) -> list[Priority]:
        fraction = self.coordination.pump_above_battery_fraction
        return [*self.coordination.priority] + [
            Priority(store=pump.name, after=battery.name, above_fraction=fraction)
            for pump in self.pumped_hydro
            for battery in self.battery
            if fraction is not None
        ]

    @property
    def default_shortfall_price(self) -> float:
        """Above any other way to find a kWh, but below leaving load unserved."""
        prices = [device.dearest_kwh for device in self.devices]
        prices += [
            e.dearest_kwh + (self.fuel_price_per_l or 0) * e.most_l_per_kwh for e in self.diesel
        ]
        price = 10 * (max([self.demand_response.curtailment_cost_per_kwh or 0, *prices]) or 1)
        unserved = self.unserved_cost_per_kwh
        return price if unserved is None else min(price, unserved / 2)

    @property
    def stiff_shortfall_price(self) -> float:
        """So high that nothing but unserved load is worth missing a target for."""
        unserved = self.unserved_cost_per_kwh
        return 100 * self.default_shortfall_price if unserved is None else 0.999 * unserved

    @property
    def cheapest_diesel_kwh(self) -> float:
        """A kWh's cost from the best genset at its best load. With none, the dearest offer's."""
        prices = [each.cheapest_kwh(self.fuel_price_per_l) for each in self.diesel]
        others = list(self.offers.values())[len(self.renewables) :]
        return min(prices, default=max((each.price for each in others), default=0))

    def fully_priced(self) -> Self:
        """A plan may refuse a day, but a policy must get through each step, whatever it brings."""
        high, reserve = self.default_shortfall_price, self.reserve
        unserved, dump = self.unserved_cost_per_kwh, self.dump_cost_per_kwh
        if reserve and reserve.shortfall_cost_per_kwh is None:
            reserve = reserve.model_copy(update={"shortfall_cost_per_kwh": high})
        changes = {
            "unserved_cost_per_kwh": 2 * high if unserved is None else unserved,
            "dump_cost_per_kwh": high if dump is None else dump,
            "reserve": reserve,
        }
        return self.model_copy(update=changes)

    def without_movable_loads(self) -> Self:
        """Switched loads and energy contracts, which are owed a quota in each day."""
        response = self.demand_response.model_copy(update={"switched": (), "energy": ()})
        return self.model_copy(update={"demand_response": response})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if faults := list(self.faults()):
            raise ValueError("\n".join(faults))
        return self

    def faults(self) -> Iterator[str]:
        """Conflicts between sections, each as `key: cause`."""
        for name, count in Counter(device.name.casefold() for device in self.devices).items():
            if count > 1:
                yield f"name: {count} devices are called {name!r}; each needs its own name"
            if name in RESERVED_NAMES:
                yield f"name: {name!r} is reserved by skerry; give the device another name"
        if None in (self.latitude, self.longitude) and any(pv.model == "pvwatts" for pv in self.pv):
            yield "latitude, longitude: needed by the pvwatts model"
        for each in self.pv:
            if each.dc_coupled_to and each.dc_coupled_to not in self.dc_arrays:
                is_known = each.dc_coupled_to in [cells.name for cells in self.battery]
                cause = "needs inverter_kw" if is_known else "is not a battery"
                yield f"pv.{each.name}.dc_coupled_to: {each.dc_coupled_to!r} {cause}"
        for name, offer in self.offers.items() if self.unserved_cost_per_kwh else ():
            if offer.drops_out and offer.price >= (self.unserved_cost_per_kwh or 0):
                yield f"unserved_cost_per_kwh: set it above the value of a kWh to {name}"
        yield from self._priority_faults()
        yield from self._genset_faults()
        if self.controller:
            names = [each.name for each in self.diesel]
            yield from self.controller.faults(names, has_stores=bool(self.stores))
            yield from self.panel_faults()
        if self.reserve and self.reserve.asks_for_power and self.unserved_cost_per_kwh is not None:
            price = self.reserve.shortfall_cost_per_kwh
            if price is None or price >= self.unserved_cost_per_kwh:
                yield (
                    "reserve.shortfall_cost_per_kwh: set it below unserved_cost_per_kwh, or a "
                    "plan would drop load to keep its reserve"
                )

    def panel_faults(self) -> Iterator[str]:
        make, count = self.panel.panel, len(self.diesel)
        if make == "victron" and not (count == 1 and 0 < len(self.battery) == len(self.stores)):
            yield (
                "controller.panel: a Victron GX starts one genset on battery state of charge, so "
                "it needs exactly one genset, and batteries as the only storage"
            )
        if make == "victron" and self.coordination.renewable_charging_only:
            yield (
                "controller.panel: with a Victron GX, the genset charges the battery. "
                "Set coordination.renewable_charging_only to false"
            )
        if make == "deep_sea" and count < 2:
            yield "controller.panel: Deep Sea's load demand scheme needs two gensets or more"

    def _genset_faults(self) -> Iterator[str]:
        if self.fuel_price_per_l is None and any(each.fuel_curve_l_per_h for each in self.diesel):
            yield "fuel_price_per_l: needed to price a genset's fuel_curve_l_per_h"
        for each in self.diesel if self.fuel_price_per_l is not None else ():
            if not each.has_litres:
                yield f"diesel.{each.name}: fuel_price_per_l needs its fuel_curve_l_per_h"
        if self.reserve and self.reserve.min_gensets_on > len(self.diesel):
            yield f"reserve.min_gensets_on: the plant has only {len(self.diesel)} gensets"
        if (
            "changeover_h" in self.coordination.model_fields_set
            and not self.coordination.duty_order
        ):
            yield "coordination.changeover_h: has no effect without duty_order: true"

    def _priority_faults(self) -> Iterator[str]:
        stores = [store.name for store in self.stores]
        order: TopologicalSorter[str] = TopologicalSorter()
        for rule in self.priorities:
            order.add(rule.store, rule.after)
            for name in (rule.store, rule.after):
                if name not in stores:
                    yield (
                        "coordination.priority: "
                        f"no storage unit is called {name!r}; there are {stores}"
                    )
        try:
            order.prepare()
        except CycleError as error:
            yield (
                "coordination.priority: storage units wait for each other: "
                f"{' > '.join(error.args[1])}"
            )

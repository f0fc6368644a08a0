"""The rules that hold for the plant as a whole."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Protocol

from pydantic import Field

from solver.fields import Amount, Count, Fraction, Hours, Name, Number, Price, Settings, added

Firmness = Literal["firm", "soft", "stiff", "elastic"]
"""How a scenario treats the end targets that have no price of their own.

`firm` holds them. `soft` prices them, where no orders could meet them and serve all load. `stiff`
prices them almost as high as unserved load, where only the orders stand in the way. `elastic` also
lets the balance give way, to explain a day with no plan.
"""


class Priority(Settings):
    store: Name
    """The storage unit that waits."""
    after: Name
    """The storage unit that charges first."""
    above_fraction: Fraction
    """The state of charge that the unit named in `after` must have at the end of the step."""


class Coordination(Settings):
    renewable_charging_only: bool = True
    """Storage charges only from PV and wind that exceed the demand, as in the paper's (43) and
    (44). Set it to false if gensets may charge it too. Otherwise a site with little surplus leaves
    its battery empty."""
    pump_above_battery_fraction: Fraction | None = None
    """Pumps run only while every battery has at least this state of charge: φ in (37)."""
    priority: tuple[Priority, ...] = ()
    """Makes one storage unit wait to charge until another is full enough."""
    share_load: bool = added(False)
    """Gensets that run together all run at the same share of their `max_kw`."""
    duty_order: bool = added(False)
    """Identical gensets take turns: those already running come first, then those with the fewest
    running hours."""
    changeover_h: Hours = added(100)
    """With `duty_order`, a running genset hands over when it has run this many hours more than
    another."""


class Reserve(Settings):
    demand_fraction: Fraction = 0
    """The operating reserve to keep on running gensets and storage, as a share of the demand plus
    the connected sheddable load."""
    renewable_fraction: Fraction = 0
    """Extra reserve for a sudden drop in PV or wind, as a share of their output."""
    pv_fraction: Fraction | None = added(None)
    """The share of the PV output, where it differs from `renewable_fraction`."""
    wind_fraction: Fraction | None = added(None)
    """The share of the wind output, where it differs from `renewable_fraction`."""
    fixed_kw: Amount = added(0)
    """Extra reserve at all times, such as for starting a large motor."""
    largest_unit: bool = added(False)
    """Keep enough reserve on other units to take over the load of any one genset that trips
    (N-1)."""
    min_gensets_on: Annotated[Count, Field(ge=0, le=1000)] = added(0)
    """The minimum number of running gensets. If fewer are available, all of them run."""
    duration_h: Annotated[Number, Field(gt=0, le=24)] = 0.5
    """Storage counts as reserve only for the power that it can supply for this long."""
    shortfall_cost_per_kwh: Price | None = None
    """The penalty per hour for each kW of reserve shortfall. Without it, a day that cannot keep its
    reserve has no plan."""

    def share_of(self, kind: str) -> float:
        own = {"pv": self.pv_fraction, "wind": self.wind_fraction}.get(kind)
        return self.renewable_fraction if own is None else own

    def for_load(self, load_kw: Any) -> Any:
        """What the demand and the connected consumers call for. Each source adds its share."""
        return self.demand_fraction * load_kw + self.fixed_kw

    @property
    def inverter_share(self) -> float:
        """Of DC-coupled PV's output, the share that takes inverter power from the reserve.

        A battery that makes up for a cloud over its own array needs no more of the inverter. One
        that makes up for a genset does.
        """
        return 1 if self.largest_unit else 1 - self.share_of("pv")

    @property
    def asks_for_power(self) -> bool:
        shares = (self.demand_fraction, self.share_of("pv"), self.share_of("wind"))
        return any((*shares, self.fixed_kw, self.largest_unit))


class ResponseRules(Protocol):
    @property
    def enabled(self) -> bool: ...


class PlantRules(Protocol):
    """What a device may know of the plant that it is part of. `Plant` describes each."""

    @property
    def timezone(self) -> str: ...
    @property
    def latitude(self) -> float | None: ...
    @property
    def longitude(self) -> float | None: ...
    @property
    def step_minutes(self) -> int: ...
    @property
    def fuel_price_per_l(self) -> float | None: ...
    @property
    def demand_response(self) -> ResponseRules: ...
    @property
    def coordination(self) -> Coordination: ...
    @property
    def reserve(self) -> Reserve | None: ...
    @property
    def dc_arrays(self) -> Mapping[str, Sequence[str]]: ...
    @property
    def default_shortfall_price(self) -> float: ...
    @property
    def stiff_shortfall_price(self) -> float: ...

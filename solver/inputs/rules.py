"""The rules that hold for the plant as a whole."""

from typing import Annotated, Literal, Protocol

from pydantic import Field

from solver.fields import Fraction, Name, Number, Price, Settings

Stance = Literal["firm", "soft", "stiff", "elastic"]
"""How a scenario treats the end targets that have no price of their own.

`firm` holds them. `soft` prices them, where no orders could meet them and serve all load. `stiff`
prices them almost as high as unserved load, where only the orders stand in the way. `elastic` also
lets the balance give way, to explain a day with no plan.
"""


class Priority(Settings):
    store: Name
    """The store that waits."""
    after: Name
    """The store that fills first."""
    above_fraction: Fraction
    """How full that one must be, at the end of the step."""


class Coordination(Settings):
    renewable_charging_only: bool = True
    """Stores charge only from the renewable surplus: (43) and (44)."""
    pump_above_battery_fraction: Fraction | None = None
    """Pumps run only while every battery is at least this full: φ in (37)."""
    priority: tuple[Priority, ...] = ()
    """The same rule between any two stores."""


class Reserve(Settings):
    demand_fraction: Fraction = 0
    """Spinning reserve, as a share of demand and connected sheddable load."""
    renewable_fraction: Fraction = 0
    """Added to it: this share of the PV and wind output."""
    duration_h: Annotated[Number, Field(gt=0, le=24)] = 0.5
    """A store counts only for the power that it could keep up this long."""
    shortfall_cost_per_kwh: Price | None = None
    """For each kW of reserve missing for an hour. Without it the reserve is firm."""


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
    def demand_response(self) -> ResponseRules: ...
    @property
    def coordination(self) -> Coordination: ...
    @property
    def reserve(self) -> Reserve | None: ...
    @property
    def default_shortfall_price(self) -> float: ...
    @property
    def stiff_shortfall_price(self) -> float: ...

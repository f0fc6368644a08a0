"""What every store shares: its keys, its end target, and how it goes from step to step."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from solver.devices.base import Device
from solver.devices.full_charge import FullCharge
from solver.devices.standing_draw import StandingDraw
from solver.devices.tank import Tank
from solver.fields import Amount, Fraction, Price, added
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState


def _share_or_auto(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError("should be auto, or a share from 0 to 1") from None


class StoreKeys(Device):
    remembers = ("fraction", "power_kw", "days_since_full")
    level_key: ClassVar[str]
    """The level's name, with its unit."""

    initial_fraction: Fraction = 1
    """The starting state of charge, from 0 to 1, if no state is known."""
    final_fraction: Annotated[Fraction | Literal["auto"] | None, WrapValidator(_share_or_auto)] = (
        None
    )
    """The state of charge required at the end of the day. Use `auto` for daily planning: skerry
    then calculates the value of the remaining energy for the following days. By default
    `initial_fraction`; 0 sets no target."""
    shortfall_cost_per_kwh: Price | None = None
    """Lets the day end below `final_fraction`, at this penalty for each kWh below it. Without this
    key, the target is missed only to avoid lost load."""
    standing_kw: Amount = added(0)
    """The standby consumption of its inverter and controls, drawn from the grid at all times."""
    self_discharge_per_day: Fraction = added(0)
    """The share of the energy above its minimum state of charge that it loses in a day."""

    @model_validator(mode="after")
    def _one_valuation(self) -> Self:
        if self.final_fraction == "auto" and self.shortfall_cost_per_kwh is not None:
            raise ValueError(
                "final_fraction: auto sets its own price; remove shortfall_cost_per_kwh"
            )
        return self

    @property
    def has_firm_target(self) -> bool:
        return self.final_fraction != "auto" and self.shortfall_cost_per_kwh is None

    @property
    @abstractmethod
    def tank(self) -> Tank: ...

    @property
    def full_charge(self) -> FullCharge | None:
        return None

    @property
    def standing_draw(self) -> StandingDraw:
        """Of one that has `standing_kw`."""
        name = f"{self.name} standing draw"
        return StandingDraw.model_construct(name=name, power_kw=self.standing_kw)

    def may_give_way(self, case: Horizon) -> bool:
        """Whether the case asks something of it that has no price."""
        rule = self.full_charge
        return self.has_firm_target or bool(rule and rule.is_due(case, self.name))

    def counted(self, now: AssetState, was: AssetState, hours: float) -> AssetState:
        """A new level, with any count that it carries over from the state so long before."""
        return now

    @property
    def target(self) -> float:
        fraction = self.initial_fraction if self.final_fraction is None else self.final_fraction
        return max(0 if fraction == "auto" else fraction * self.tank.capacity, self.tank.floor)

    def initial_state(self) -> AssetState:
        return AssetState(fraction=self.initial_fraction)

    def start_level(self, case: Horizon) -> float:
        fraction = case.start[self.name].fraction
        return (self.initial_fraction if fraction is None else fraction) * self.tank.capacity

    def running_state(self, was: AssetState) -> AssetState:
        return replace(was, fraction=self.initial_fraction) if was.fraction is None else was

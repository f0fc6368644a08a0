"""A wind turbine: equations (13) and (14), a maker's power curve, or a given series."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solver.arrays import Floats
from solver.devices.renewable import Renewable
from solver.fields import Amount, Efficiency, Fraction, Number, at_least, keys_of_model
from solver.findings import Finding
from solver.inputs.horizon import Horizon

Speed = Annotated[Number, Field(ge=0, le=100)]


class Wind(Renewable):
    kind: ClassVar[str] = "wind"

    model: Literal["cubic", "curve", "series"] = "cubic"
    """How its output is found. `curve` reads the data sheet's `power_curve_kw`, and is the default
    where that is given. `series` needs no weather: it reads the `series` entry of the same name, or
    a scenario table's `<name>_kw`. `cubic` is the paper's formula, (13)."""
    cut_in_m_s: Speed | None = None
    """`cubic`: no power below this speed."""
    rated_m_s: Annotated[Speed | None, at_least("cut_in_m_s")] = None
    """`cubic`: full power above this speed."""
    cut_out_m_s: Annotated[Speed | None, at_least("rated_m_s")] = None
    """`cubic`: no power above this speed."""
    alpha: Amount | None = None
    """`cubic`: below `rated_m_s`, the power in kW is this times the speed cubed, minus `beta` times
    `rated_kw`."""
    beta: Fraction | None = None
    """`cubic`: the share of `rated_kw` that is subtracted from `alpha` times the speed cubed."""
    power_curve_kw: Annotated[dict[Speed, Amount], Field(min_length=2)] | None = None
    """`curve`: the power curve, in kW at each hub wind speed in m/s. It is interpolated linearly,
    and is zero outside its range."""
    efficiency: Efficiency = 1
    """The share of the curve's power that reaches the grid."""
    hub_height_m: Annotated[Number, Field(gt=0, le=400)] | None = None
    """The height of the hub above ground. By default that at which the wind is given."""
    shear_exponent: Fraction = 1 / 7
    """How quickly the wind speed increases with height: the exponent of the power law. The default
    suits open, flat land."""

    @model_validator(mode="before")
    @classmethod
    def _curve_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("power_curve_kw"):
            return {"model": "curve", **given}
        return given

    @model_validator(mode="after")
    def _keys(self) -> Self:
        cubic = {"cut_in_m_s", "rated_m_s", "cut_out_m_s", "alpha", "beta"}
        from_speed = {"efficiency", "hub_height_m", "shear_exponent"}
        needed = {"cubic": cubic, "curve": {"power_curve_kw"}}
        keys_of_model(self, self.model, needed, {"cubic": from_speed, "curve": from_speed})
        if self.power_curve_kw and max(self.power_curve_kw.values()) > 1.1 * self.rated_kw:
            raise ValueError("power_curve_kw goes over 10 % above rated_kw; is it in kW?")
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        return (f"{self.name}_kw",) if self.model == "series" else ("wind_m_s",)

    def available_kw(self, case: Horizon) -> Floats:
        scenarios = case.scenarios
        if self.model == "series":
            return self.from_series(case)
        lift = (self.hub_height_m or scenarios.wind_height_m) / scenarios.wind_height_m
        speed = scenarios.values["wind_m_s"] * lift**self.shear_exponent
        if self.power_curve_kw:
            speeds, powers = zip(*sorted(self.power_curve_kw.items()), strict=True)
            return np.asarray(self.efficiency * np.interp(speed, speeds, powers, left=0, right=0))
        cut_in, rated, cut_out, alpha, beta = np.array(
            [self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s, self.alpha, self.beta], float
        )
        rising = np.clip(alpha * speed**3 - beta * self.rated_kw, 0, self.rated_kw)
        potential = np.where(speed <= rated, rising, self.rated_kw)
        return np.where((speed < cut_in) | (speed > cut_out), 0, self.efficiency * potential)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        if self.power_curve_kw and (top := max(self.power_curve_kw.values())) < self.rated_kw / 2:
            yield (
                Finding(
                    "power_curve_doubt",
                    f"{self.name}'s power_curve_kw peaks at {top:g} kW, but its rated_kw is "
                    f"{self.rated_kw:g}. Is the curve in per unit, per cent or MW? It is read as "
                    "kW.",
                )
            )

    def counted_kw(self, case: Horizon, available_kw: Floats) -> Floats:
        return available_kw / self.efficiency if case.options.rules == "published" else available_kw

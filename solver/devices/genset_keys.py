"""A genset's keys, and the fuel and the costs that follow from them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    SerializerFunctionWrapHandler,
    WrapValidator,
    model_serializer,
    model_validator,
)

from solver.arrays import Floats
from solver.devices.base import Device
from solver.devices.data_sheet import USUAL_POWER_FACTOR, in_kw_and_litres, looks_like_per_cent
from solver.devices.fuel_curve import check_curve, each_load_once, points_between
from solver.fields import Amount, Count, Date, Efficiency, Hours, Price, Size, added, at_least
from solver.findings import Finding
from solver.inputs.time_windows import Appointment, Outage, Window

FuelCurve = Annotated[
    dict[Amount, Amount], Field(min_length=2, max_length=30), WrapValidator(each_load_once)
]


class GensetKeys(Device):
    kind: ClassVar[str] = "diesel"

    min_kw: Amount = 0
    """The minimum load while running. With a fuel curve, the default is its first point."""
    max_kw: Annotated[Size, at_least("min_kw")]
    """The rated power. Or give `rated_kva`. With a fuel curve, the default is its last point."""
    rated_kva: Size | None = Field(None, exclude=True)
    """The prime rating on its nameplate, in place of `max_kw`."""
    power_factor: Efficiency = Field(USUAL_POWER_FACTOR, exclude=True)
    """The power factor that converts `rated_kva` to kW."""
    ramp_kw_per_h: Size | None = None
    """The ramp rate: how fast its output may rise or fall. By default there is no limit."""
    reserve_kw: Amount | None = added(None)
    """The maximum operating reserve that it provides: the load that it can pick up in time. By
    default all its unused capacity."""
    cost_per_h: Price = 0
    """The cost of each running hour, at any load: a in (2). If `fuel_price_per_l` is set, then
    this, `cost_per_kwh` and `cost_per_kw2_h` cover maintenance only."""
    cost_per_kwh: Price
    """The cost of each kWh: b in (2). It may be left out if there is a fuel curve."""
    cost_per_kw2_h: Price = 0
    """For a cost that rises faster than the load: each hour costs this times the kW squared. It is
    c in (2). A fuel curve is usually easier."""
    fuel_segments: Annotated[Count, Field(ge=1, le=100)] = 10
    """The number of linear segments that approximate `cost_per_kw2_h`. More are more accurate, but
    slower."""
    start_cost: Price = 0
    """The cost of each start, in fuel and wear."""
    min_up_h: Hours = 0
    """The minimum run time after a start."""
    min_down_h: Hours = 0
    """The minimum time off after a stop."""
    notice_h: Hours = added(0)
    """How much notice it needs before a start. With any notice, it follows the plan's on/off
    schedule. With none, it is started and stopped as the day requires."""
    outages: tuple[Outage, ...] = ()
    """When it is out of service, or derated. An outage applies to every step that it overlaps."""
    quiet_hours: tuple[Window, ...] = added(())
    """Times of day at which it may not run. It is off in every step that they overlap."""
    quiet_hours_cost_per_h: Annotated[Price, Field(gt=0)] | None = added(None)
    """Lets it run in its quiet hours, at this penalty per hour."""
    test_runs: tuple[Appointment, ...] = added(())
    """When it does a test run, at whatever load there is. It is on in every step that they overlap,
    unless an outage or its quiet hours prevent that."""
    must_run: bool = added(False)
    """It runs whenever its outages, quiet hours, minimum times and limit on starts allow."""
    max_starts_per_day: Annotated[Count, Field(ge=1, le=100)] | None = added(None)
    """The maximum number of starts in a calendar day."""
    fuel_curve_l_per_h: FuelCurve | None = added(None)
    """The data sheet's fuel curve, in litres per hour at each kW, such as `{125: 42, 250: 72, 500:
    139}`. It is interpolated linearly. A load such as `25%` is a share of the rated power. It needs
    `fuel_price_per_l`, and replaces `fuel_l_per_h` and `fuel_l_per_kwh`."""
    fuel_curve_gal_per_h: FuelCurve | None = Field(None, exclude=True)
    """In place of `fuel_curve_l_per_h`: a fuel curve in US gallons per hour."""
    fuel_l_per_h: Amount = 0
    """The fuel curve's intercept: fuel used in each running hour, at any load."""
    fuel_l_per_kwh: Amount | None = None
    """The fuel curve's slope: fuel used for each kWh. Without it, litres and CO2 are reported as
    unknown."""
    co2_kg_per_l: Amount = 2.68
    """CO2 from a litre of fuel."""
    initial_on: bool | None = None
    """Whether it is running at the start of the day, if there is no measured state or earlier
    plan."""
    initial_hours: Hours | None = None
    """How long it has been on, or off, at the start of the day."""
    initial_kw: Amount | None = None
    """Its output at the start of the day."""
    initial_running_h: Amount = added(0)
    """Its hour meter at the start of the day, for `coordination.duty_order`."""
    # These change no result, so they are no part of what results are filed under.
    service_every_h: Size | None = Field(None, exclude=True)
    """The running hours between services. With `serviced_on`, skerry says when the next is due."""
    serviced_on: Date | None = Field(None, exclude=True)
    """The date of its last service."""

    @model_validator(mode="wrap")
    @classmethod
    def _from_the_data_sheet(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return handler(given)
        given = in_kw_and_litres(given)
        if not isinstance(curve := given.get("fuel_curve_l_per_h"), dict):
            return handler(given)
        ends = {"max_kw": 1.0}
        # A curve that is wrong is reported under its own key.
        with suppress(TypeError, ValueError):
            ends = {"min_kw": min(map(float, curve)), "max_kw": max(map(float, curve))}
        genset = handler({"cost_per_kwh": 0, **ends, **given})
        genset.model_fields_set.difference_update({"max_kw"} - given.keys())
        return genset

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fuel_curve_l_per_h:
            if self.fuel_l_per_h or self.fuel_l_per_kwh is not None:
                raise ValueError("give fuel_curve_l_per_h, or fuel_l_per_h and fuel_l_per_kwh")
            check_curve(self.fuel_curve_l_per_h, self.min_kw, self.max_kw)
        if self.fuel_l_per_h and self.fuel_l_per_kwh is None:
            raise ValueError("fuel_l_per_h needs fuel_l_per_kwh")
        if self.quiet_hours_cost_per_h is not None and not self.quiet_hours:
            raise ValueError("quiet_hours_cost_per_h needs quiet_hours")
        if self.initial_on is None and (self.initial_hours, self.initial_kw) != (None, None):
            raise ValueError("initial_hours and initial_kw need initial_on")
        if (self.initial_kw or 0) > self.max_kw:
            raise ValueError("initial_kw should not exceed max_kw")
        if self.initial_kw and not self.initial_on:
            raise ValueError("initial_kw should be 0 while initial_on is false")
        return self

    @model_serializer(mode="wrap")
    def _in_the_released_order(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Checkpoints are filed under the hash of a dump, in which `outages` follow the times."""
        data, keys = handler(self), [key for key in type(self).model_fields if key != "outages"]
        keys.insert(keys.index("quiet_hours"), "outages")
        return {key: data[key] for key in keys if key in data}

    def doubts(self) -> Iterator[Finding]:
        is_stated = "max_kw" in self.model_fields_set and self.max_kw == 100
        if looks_like_per_cent(self.fuel_curve_l_per_h or ()) and not is_stated:
            yield (
                Finding(
                    "fuel_table_doubt",
                    f"{self.name}'s fuel table looks like per cent, but its loads are read as kW. "
                    "If they are per cent, write 25% and so on, and give rated_kva or max_kw. "
                    "If it is a 100 kW genset, give max_kw: 100.",
                )
            )

    @property
    def dearest_kwh(self) -> float:
        idling = self.cost_per_h / (self.min_kw or self.max_kw)
        return idling + self.cost_per_kwh + 2 * self.cost_per_kw2_h * self.max_kw

    @property
    def has_litres(self) -> bool:
        return bool(self.fuel_curve_l_per_h) or self.fuel_l_per_kwh is not None

    @property
    def fuel_table(self) -> tuple[Floats, Floats]:
        """Rising loads, and the litres an hour at each: the curve, or the ends of the line."""
        loads, litres = np.transpose(self._fuel_rows)
        return loads, litres

    @property
    def _fuel_rows(self) -> tuple[tuple[float, float], ...]:
        ends = (0, self.max_kw)
        line = {kw: self.fuel_l_per_h + (self.fuel_l_per_kwh or 0) * kw for kw in ends}
        return tuple(sorted((self.fuel_curve_l_per_h or line).items()))

    @property
    def fuel_points(self) -> tuple[Floats, Floats]:
        """Loads from `min_kw` to `max_kw`, and the litres an hour at each."""
        loads, litres = points_between(self._fuel_rows, self.min_kw, self.max_kw).copy()
        return loads, litres

    @property
    def most_l_per_kwh(self) -> float:
        loads, litres = self.fuel_points
        return float((litres[loads > 0] / loads[loads > 0]).max())

    def hourly_cost(self, power_kw: Floats, fuel_price: float | None) -> Floats:
        """While it runs."""
        own = self.cost_per_h + self.cost_per_kwh * power_kw + self.cost_per_kw2_h * power_kw**2
        return np.asarray(own + (fuel_price or 0) * np.interp(power_kw, *self.fuel_points))

    def cheapest_kwh(self, fuel_price: float | None) -> float:
        """At its best load."""
        load = np.linspace(max(self.min_kw, self.max_kw / 100), self.max_kw, 100)
        return float((self.hourly_cost(load, fuel_price) / load).min())

    @property
    def reserve_from_kw(self) -> float:
        """The load above which more of it leaves less reserve."""
        return max(0 if self.reserve_kw is None else self.max_kw - self.reserve_kw, self.min_kw)

    def spare_kw(self, power_kw: Floats | float) -> Floats:
        """The reserve that it holds while it runs."""
        return np.asarray(self.max_kw - np.maximum(power_kw, self.reserve_from_kw))

    @property
    def knots_kw(self) -> Floats:
        """The loads between which its reserve, and the chords of its cost, are straight."""
        count = self.fuel_segments if self.cost_per_kw2_h else 1
        even = np.linspace(self.min_kw, self.max_kw, count + 1)
        return np.union1d(even, [*self.fuel_points[0], self.reserve_from_kw])

    @property
    def traits(self) -> dict[str, Any]:
        """Gensets with the same can stand in for each other. One that needs notice never can."""
        own = {
            key for key in type(self).model_fields if key == "name" or key.startswith("initial_")
        }
        return self.model_dump(exclude=None if self.notice_h else own)

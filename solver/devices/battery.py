"""A battery: equations (15) to (19), and its degradation in (5)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from solver.arrays import Floats
from solver.devices.fuel_curve import each_load_once
from solver.devices.full_charge import FULL, FullCharge
from solver.devices.machine import Machine
from solver.devices.store import Store
from solver.devices.tank import Tank
from solver.fields import Amount, Count, Efficiency, Fraction, Number, Price, Size, added
from solver.findings import Finding
from solver.grid import Grid, StoreVariables
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
from solver.inputs.time_windows import Clock
from solver.milp.expressions import total

AFTER_SUN_H = 15
_Cycles = Annotated[Size, Field(ge=10)]
CycleLife = _Cycles | Annotated[dict[Efficiency, _Cycles], Field(min_length=1)]


class Battery(Store):
    kind: ClassVar[str] = "battery"
    level_key: ClassVar[str] = "level_kwh"

    capacity_kwh: Size
    """The nameplate capacity: the energy that it holds when full."""
    duration_h: Annotated[Number, Field(ge=0.01, le=1000)] | None = None
    """How long it lasts at full power. Give this or `power_kw`."""
    power_kw: Size | None = added(None)
    """The maximum power, charging or discharging."""
    charge_kw: Size | None = added(None)
    """The maximum charging power, where it differs from `power_kw` or `duration_h`."""
    discharge_kw: Size | None = added(None)
    """The maximum discharging power, where it differs from `power_kw` or `duration_h`."""
    efficiency: Efficiency
    """The one-way efficiency, applied in charging and again in discharging. 0.95 gives a round-trip
    efficiency of 90 %."""
    depth_of_discharge: Fraction = 1
    """The usable share of the capacity. At 0.8 the minimum state of charge is 20 %."""
    cost_per_kwh: Price = 0
    """The cost of wear, for each kWh in and each kWh out."""
    cost_per_kw2_h: Price = 0
    """Extra wear at high power: each hour costs this times the kW squared. It is μ in (5)."""
    wear_segments: Annotated[Count, Field(ge=1, le=100)] | None = None
    """The number of linear segments that approximate `cost_per_kw2_h`. By default enough to price a
    day to within 0.01, and at most ten."""
    inverter_kw: Size | None = added(None)
    """The inverter's rating: the maximum AC power of the battery and its DC-coupled PV together, in
    either direction."""
    charger_kw: Size | None = added(None)
    """The maximum charging power from the AC side, if that is less than `inverter_kw`. DC-coupled
    PV is not limited by it."""
    charge_taper_kw: (
        Annotated[
            dict[Annotated[Number, Field(gt=0, lt=1)], Size],
            Field(min_length=1, max_length=5),
            WrapValidator(each_load_once),
        ]
        | None
    ) = added(None)
    """The maximum charging power above each state of charge: `{0.8: 10}` is 10 kW above 80 %."""
    full_charge_every_days: Annotated[Count, Field(ge=1, le=366)] | None = added(None)
    """The maximum number of days between full charges. PV and wind do the charge if there is enough
    in time."""
    full_charge_from: Clock | None = added(None)
    """On the day that a full charge is due, gensets charge the battery from this time. By default
    15:00, or earlier if the charge would not end by midnight."""
    initial_days_since_full: Amount | None = added(None)
    """The days since its last full charge, if no state is known. By default a full charge is
    due."""
    life_years: Size | None = Field(None, exclude=True)
    """Its calendar life, with little cycling. Only `review` and `size` read this."""
    life_cycles: CycleLife | None = Field(None, exclude=True)
    """Its cycle life: a number of full cycles, or a data sheet's cycles by depth of discharge, such
    as `{0.5: 5000, 0.8: 3000}`. Only `review` and `size` read this."""

    @model_validator(mode="after")
    def _one_power(self) -> Self:
        both_ways = [each for each in (self.duration_h, self.power_kw) if each]
        if len(both_ways) > 1:
            raise ValueError("give power_kw or duration_h, not both")
        if not both_ways and not (self.charge_kw and self.discharge_kw):
            raise ValueError("needs power_kw, duration_h, or both charge_kw and discharge_kw")
        if not self.full_charge_every_days and (
            self.full_charge_from or self.initial_days_since_full is not None
        ):
            raise ValueError(
                "full_charge_from and initial_days_since_full need full_charge_every_days"
            )
        powers = [kw for _, kw in sorted((self.charge_taper_kw or {}).items())]
        if powers != sorted(powers, reverse=True):
            raise ValueError("charge_taper_kw should not rise with the state of charge")
        return self

    @property
    def tank(self) -> Tank:
        rated = self.power_kw or self.capacity_kwh / (self.duration_h or 1)
        limit_kw, intake_kw = self.inverter_kw or math.inf, self.charger_kw or math.inf
        # With no shared inverter, all its charge comes from the AC side.
        charge_kw = min(self.charge_kw or rated, math.inf if self.inverter_kw else intake_kw)
        charger, inverter = (
            Machine(kw, cost_per_kwh=self.cost_per_kwh)
            for kw in (charge_kw, min(self.discharge_kw or rated, limit_kw))
        )
        floor = (1 - self.depth_of_discharge) * self.capacity_kwh
        return Tank(
            self.capacity_kwh,
            floor,
            1 / self.efficiency,
            self.efficiency,
            charger,
            inverter,
            self.cost_per_kw2_h,
            self.self_discharge_per_day / 24,
            self._taper(charger.max_kw) if self.charge_taper_kw else (),
            limit_kw,
            min(limit_kw, intake_kw) if self.inverter_kw else math.inf,
        )

    def _taper(self, most_kw: float) -> tuple[tuple[float, float], ...]:
        shares, powers = np.transpose([(0, most_kw), *sorted((self.charge_taper_kw or {}).items())])
        kwh = np.append(shares, 1) * self.capacity_kwh * self.efficiency
        hours = np.diff(kwh) / self.efficiency**2 / np.minimum(powers, most_kw)
        return tuple(zip(kwh.tolist(), np.append(0, hours.cumsum()).tolist(), strict=True))

    @property
    def full_charge(self) -> FullCharge | None:
        if not self.full_charge_every_days:
            return None
        tank = self.tank
        kwh, clock = np.transpose(self._taper(min(tank.charger.max_kw, tank.intake_kw)))
        hours = clock[-1] - np.interp(tank.floor_kwh, kwh, clock)
        hour = int(np.clip(23 - hours, 0, AFTER_SUN_H))
        return FullCharge(self.full_charge_every_days, self.full_charge_from or f"{hour:02}:00")

    def initial_state(self) -> AssetState:
        return AssetState(self.initial_fraction, days_since_full=self.initial_days_since_full)

    def counted(self, now: AssetState, was: AssetState, hours: float) -> AssetState:
        if not self.full_charge_every_days:
            return now
        days = None if was.days_since_full is None else was.days_since_full + hours / 24
        return replace(now, days_since_full=0.0 if (now.fraction or 0) >= FULL else days)

    @property
    def most_kw(self) -> float:
        return max(self.tank.charger.max_kw, self.tank.discharger.max_kw)

    @property
    def chords(self) -> int:
        one_chord_error = 24 * self.cost_per_kw2_h * (self.most_kw / 2) ** 2
        return self.wear_segments or min(10, max(1, math.ceil(math.sqrt(one_chord_error / 0.01))))

    def extend(self, grid: Grid, store: StoreVariables) -> None:
        # One of the two is always zero, so the square of their sum is the sum of their squares.
        power = store.charge_kw + store.discharge_kw
        knots = np.linspace(0, self.most_kw, self.chords + 1)
        grid.charge_square(self.name, "degradation", self.cost_per_kw2_h, power, knots)
        if self.charge_taper_kw:
            self._limit_taper(grid, store)

    def _limit_taper(self, grid: Grid, store: StoreVariables) -> None:
        """A level stands for the hours that charging from empty takes to reach it.

        No step gains more hours than it has, wherever in it the level passes a bend.
        """
        kwh, clock = np.transpose(self.tank.taper)
        widths, level = np.diff(kwh), store.level_kwh
        parts = [grid.variable(high=width, name="taper_kwh") for width in widths]
        grid.model.equate(total(parts, grid.steps), level, name="taper_parts")
        for n in range(1, len(parts)):
            is_above = grid.binary(store.most_kwh > kwh[n], name="is_tapering")
            rows = parts[n] <= widths[n] * is_above, parts[n - 1] >= widths[n - 1] * is_above
            grid.model.require(*rows, name="taper_order")
        slowness = np.diff(clock) / widths
        hours = total((a * b for a, b in zip(parts, slowness, strict=True)), grid.steps)
        first = float(np.interp(self.start_level(grid.case) * self.efficiency, kwh, clock))
        grid.model.require(hours - hours.previous(first) <= grid.hours, name="taper")

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        yield from super().warnings(case, values)
        if self.full_charge and case.start[self.name].days_since_full is None:
            yield (
                Finding(
                    "full_charge_unknown",
                    f"{self.name}'s last full charge is not known, so one is due today. "
                    "Give days_since_full in the state, or initial_days_since_full.",
                )
            )

    def troubles(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        if not (rule := self.full_charge) or not rule.is_due(case, self.name):
            return
        peaks = values["level_kwh"][:, case.days[0]].max(axis=1) / self.capacity_kwh
        if (missed := peaks < FULL).any():
            is_green = case.plant.coordination.renewable_charging_only
            yield Finding(
                "full_charge_missed",
                (
                    f"{self.name} is due for a full charge, but misses it in {missed.sum()} of "
                    f"{len(missed)} scenarios: at worst it reaches {peaks.min():.0%}."
                )
                + is_green * " Gensets can help if coordination.renewable_charging_only is false.",
            )

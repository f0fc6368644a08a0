"""The genset controller that a site already has: load following and cycle charging."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product
from typing import Any, Self

import numpy as np

from solver.arrays import Floats, Mask
from solver.devices.quotas import is_open
from solver.devices.switched import Switched
from solver.engine.calendar import Clock
from solver.engine.engine import Engine, running_state
from solver.engine.request import Request
from solver.engine.structs import ON
from solver.inputs.panel import Conditions, Panel
from solver.inputs.state import AssetState, State
from solver.plant import Plant
from solver.policies.ladder import readable
from solver.policies.panel import serve_contracts_plainly, with_panel
from solver.policies.timetable import leave_for_later

SET_POINTS = (0, 0.1, 0.2, 0.4, 0.7)
TIMER_HOURS = (13, 3, 9, 17)
MARGINS = (1, 3, 6, 12)


@dataclass(frozen=True)
class Setting:
    """What an operator can turn on a controller."""

    charge_until: float | None = None
    """None is load following. Otherwise cycle charging, until this share of the usable stock."""
    keeps_slow_on: bool = False
    """Gensets that need notice run all the time, and are not called when they are missed."""
    spreads_contracts: bool = False
    """Energy contracts are served evenly, and not from spare power until they must be."""
    timer_h: float | None = None
    """The hour of the day around which switched loads run."""
    reserve_margin: float = 1
    """The stores are kept above this many times the energy that backs the reserve."""
    charges_below_kw: float | None = None
    """Combined dispatch: it cycle charges only while the net load is below this."""
    panel: Panel | None = None
    """Start and stop conditions, which take the place of load following."""

    def nearness(self, clock: Clock) -> Floats:
        """By step: how near it is to the timer's hour."""
        middles_h = (clock.minutes + clock.step_minutes / 2) / 60
        return np.asarray(np.cos((middles_h - (self.timer_h or 0)) * np.pi / 12))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"panel": self.panel and self.panel.model_dump(mode="json")}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(**{**data, "panel": data["panel"] and Panel.model_validate(data["panel"])})

    def __str__(self) -> str:
        words = [f"charges until {self.charge_until:.0%}"] if self.charge_until else []
        if self.charges_below_kw is not None:
            words.append(f"charges below {self.charges_below_kw:,g} kW")
        words += [f"keeps {self.reserve_margin:g} times the reserve's energy"] * (
            self.reserve_margin > 1
        )
        words += [_in_words(self.panel)] if self.panel and _in_words(self.panel) else []
        words += ["keeps slow gensets on"] * self.keeps_slow_on
        if self.timer_h is not None:
            words.append(f"runs switched loads around {self.timer_h:02.0f}:00")
        return ", ".join(words + ["serves contracts evenly"] * self.spreads_contracts)


def _in_words(panel: Panel) -> str:
    def pairs(own: Conditions) -> str:
        low, above = own.start_below_fraction, own.start_above_kw
        level = f"{low:.0%} to {own.stop_above_fraction or low:.0%}" if low is not None else ""
        load = f"from {above:,g} kW" if above is not None else ""
        return " and ".join(filter(None, [level, load]))

    windows = (f"{each.start} to {each.end} {pairs(each)}" for each in panel.windows)
    low_h, high_h = panel.start_below_cover_h, panel.stop_above_cover_h
    cover = f"autonomy of {low_h:g} to {high_h or low_h:g} h" if low_h else ""
    follows = "follows the load" * (not panel.charges)
    return ", ".join(filter(None, [pairs(panel), cover, *windows, follows]))


def can_cycle_charge(plant: Plant) -> bool:
    return bool(plant.stores and plant.diesel and not plant.coordination.renewable_charging_only)


def settings(plant: Plant, *, cycle_charging: bool, reserve_margin: float = 1) -> Iterator[Setting]:
    """Those worth trying on this plant."""
    choices = product(
        SET_POINTS if cycle_charging else [None],
        sorted({False, any(each.notice_h for each in plant.diesel)}),
        sorted({False, bool(plant.demand_response.energy)}),
        TIMER_HOURS if plant.demand_response.switched else [None],
    )
    return (Setting(*choice, reserve_margin) for choice in choices)


def textbook(plant: Plant, plain: Setting, net_kw: Floats) -> dict[str, list[Setting]]:
    """By rule that the plant can run: its settings that are worth trying on such net loads."""
    found = {"load_following": [plain]}
    if can_cycle_charge(plant):
        needed_kw = np.append(net_kw[net_kw > 0], max(each.max_kw for each in plant.diesel) / 2)
        loads = sorted({readable(each) for each in np.quantile(needed_kw, [0.25, 0.5, 0.75])})
        found["cycle_charging"] = [replace(plain, charge_until=each) for each in SET_POINTS]
        found["combined_dispatch"] = [
            replace(plain, charge_until=0, charges_below_kw=e) for e in loads
        ]
    if plant.diesel and plant.stores and plant.reserve and plant.reserve.asks_for_power:
        found["tuned_margin"] = [replace(plain, reserve_margin=each) for each in MARGINS]
    return found


def plainest(plant: Plant) -> Setting:
    """With which a panel is run, where nothing has been tried for the loads and slow gensets."""
    timer_h = TIMER_HOURS[0] if plant.demand_response.switched else None
    return Setting(keeps_slow_on=any(each.notice_h for each in plant.diesel), timer_h=timer_h)


@dataclass(frozen=True)
class Rule:
    """It sheds nobody, since that needs notice of a need that it cannot foresee."""

    setting: Setting
    last: datetime | None = None
    """The last step, where that is not the end of a day."""

    @property
    def is_by_minute(self) -> bool:
        return bool(self.setting.panel and self.setting.panel.is_by_minute)

    def request(self, engine: Engine, state: State, *, is_timed: bool = False) -> Request:
        plant, setting = engine.plant, self.setting
        request = engine.request(
            is_timed=is_timed or bool(plant.demand_response.switched),
            keeps_quiet=True,
            calls_slow=not setting.keeps_slow_on,
            reserve_margin=setting.reserve_margin,
            **self._charging(engine),
        )
        for each in plant.diesel:
            if each.notice_h and setting.keeps_slow_on:
                request.orders["is_on"][:, engine.columns[each.name]] = ON
        for load in plant.demand_response.switched:
            is_on = self._timer(load, engine, running_state(plant, state))
            request.orders["is_on"][:, engine.columns[load.name]] = is_on
        if setting.spreads_contracts:
            _spread_contracts(engine, request.orders)
        if setting.panel or plant.is_on_off:
            serve_contracts_plainly(engine, request.orders)
        return with_panel(request, setting.panel, plant) if setting.panel else request

    def _charging(self, engine: Engine) -> dict[str, float]:
        setting, stores = self.setting, engine.lanes.stores
        if setting.charge_until is None:
            return {}
        below_kw = np.inf if setting.charges_below_kw is None else setting.charges_below_kw
        usable_kwh = (stores["full_kwh"] - stores["floor_kwh"]).sum()
        return {
            # A genset that is only switched on charges anyway.
            "charges_below_kw": -np.inf if engine.plant.is_on_off else below_kw,
            "charges_until_kwh": setting.charge_until * usable_kwh,
        }

    def _timer(self, load: Switched, engine: Engine, state: State) -> Mask:
        """By step, from a timetable that is made as each day begins."""
        plant, parts = engine.plant, engine.plant.plan_minutes // engine.plant.step_minutes
        plant = plant.run_every(plant.plan_minutes)
        clock = Clock.of(plant, engine.clock.times[::parts]).to_midnight
        if self.last:
            clock = Clock.of(plant, [each for each in clock.times if each <= self.last])
        nearness = self.setting.nearness(clock)
        is_on, known = np.zeros(len(clock.times), bool), dict[object, Mask]()
        for day in clock.days:
            was = {load.name: AssetState(delivered_kwh=0)} if day.start else state
            is_dated = load.outages or load.days
            key = clock.minutes[day].tobytes(), day.start if is_dated else day.start > 0
            if key not in known:
                known[key] = load.timetable(clock.horizon(plant, day, was), nearness[day])
            is_on[day] = known[key]
        return is_on.repeat(parts)[: len(engine.clock.times)]


def _spread_contracts(engine: Engine, orders: Any) -> None:
    length, clock, later_kwh = engine.plant.step_minutes, engine.clock.to_midnight, {}
    for each in engine.plant.demand_response.energy:
        steps = sum(is_open(each.windows, minute, length) for minute in range(0, 1440, length))
        may_run = each.most_kw(clock.horizon(engine.plant, slice(None), {})) > 0
        later = clock.later_today(may_run)
        later_kwh[each.name] = each.energy_kwh * later[: len(orders)] / max(steps, 1)
    leave_for_later(engine, orders, later_kwh)

"""The genset controller that a site already has: load following and cycle charging."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import product

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.contracts import rest_of_day
from solver.control.dispatch import Dispatcher
from solver.control.loads import Loads
from solver.control.policy import Action
from solver.control.prices import cheapest_diesel_kwh
from solver.control.site_controller import SiteController
from solver.control.situation import Afterwards, Situation
from solver.inputs.horizon import Horizon
from solver.inputs.panel import Conditions, Panel
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import State
from solver.plant import Plant

SET_POINTS = (0, 0.1, 0.2, 0.4, 0.7)
TIMER_HOURS = (13, 3, 9, 17)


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
    return ", ".join(
        filter(None, [pairs(panel), *windows, "follows the load" * (not panel.charges)])
    )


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


def charging_worths(dispatcher: Dispatcher) -> tuple[Floats, Floats]:
    """By store: the least worth of a kWh at which spare power goes in, and diesel."""
    plant, each = dispatcher.plant, dispatcher.stores.each
    spare = max((source.cost_per_kwh for source in plant.renewables), default=0)
    wear = each.cost_per_kwh + 2 * each.cost_per_kw2_h * each.charge_kw + 1e-4
    diesel = dispatcher.merit.chords.price.max(initial=0)
    diesel = min(diesel, 0.99 * (plant.demand_response.curtailment_cost_per_kwh or math.inf))
    least = (spare + wear) / each.round_trip
    if values := [offer.price for offer in plant.takers]:
        # A store fills before a surplus load, and is not emptied into it, but still saves diesel.
        saved = dispatcher.merit.chords.price.min(initial=np.inf) - wear
        least = np.maximum(least, np.minimum((max(values) + wear) / each.round_trip, saved))
    return least, np.maximum((diesel + wear) / each.round_trip, least)


class Rule:
    """It sheds nobody, since that needs notice of a need that it cannot foresee."""

    def __init__(self, plant: Plant, setting: Setting, last: datetime | None = None) -> None:
        """`last` is the last step, where that is not the end of a day."""
        self._dispatcher, self._setting, self._last = Dispatcher(plant), setting, last
        self._own = SiteController(self._dispatcher, setting.panel) if setting.panel else None
        self._slow = [each for each in plant.diesel if each.notice_h]
        self._called: dict[str, datetime] = {}
        self._timer: dict[datetime, dict[str, Floats]] = {}
        reserve = plant.reserve
        self._shares = np.array([reserve.share_of(e.kind) for e in plant.renewables if reserve])
        self._spare_worth, self._diesel_worth = charging_worths(self._dispatcher)

    def act(
        self, time: datetime, loads: Loads, state: State, held: Mapping[str, Floats] | None = None
    ) -> Action:
        """`held` are further orders."""
        dispatcher = self._dispatcher
        now = Situation(
            time,
            loads,
            state,
            {**(held or {}), **self._orders(time, state)},
            self._later_kwh(time),
            [self._kept_kwh(loads)],
        )
        action = self._choice(now)
        if missed := [
            e for e in self._slow if e.name not in self._called and not state[e.name].is_on
        ]:
            names = [each.name for each in self._slow]
            free = replace(
                now, orders={k: v for k, v in now.orders.items() if v[0] or k not in names}
            )
            wish = self._choice(free)
            for each in (e for e in missed if wish.is_on[e.name]):
                self._called[each.name] = time + timedelta(hours=each.notice_h)
        running = np.array([action.is_on[name] for name in dispatcher.fleet.names], bool)
        if not (self._charges(now) and running.any()) or dispatcher.plant.is_on_off:
            return action
        return dispatcher.best(
            now, lambda _, levels: -levels @ self._diesel_worth, sets=running[None]
        )

    def _choice(self, now: Situation) -> Action:
        dispatcher = self._dispatcher
        if self._own is None:
            return dispatcher.quietly(
                now, lambda then: dispatcher.best(then, self._following(then))
            )
        plant, contracts, amounts = dispatcher.plant, dispatcher.contracts, {}
        wants = contracts.wants(now.time, now.state, now.later_kwh)
        for each in plant.demand_response.energy:
            _, due, most = wants[each.name].tolist()
            firm = due * (each.shortfall_cost_per_kwh > cheapest_diesel_kwh(plant))
            amounts[each.name] = firm, most if contracts.takes_spare(each) else firm
        return self._own.act(now, amounts)

    def _charges(self, now: Situation) -> bool:
        below = self._setting.charges_below_kw
        return self._setting.charge_until is not None and bool(
            below is None or now.loads.net < below
        )

    def _orders(self, time: datetime, state: State) -> dict[str, Floats]:
        orders = dict(self._timed(time, state))
        for each in self._slow:
            if state[each.name].is_on:
                self._called.pop(each.name, None)
            is_due = each.name in self._called and time >= self._called[each.name]
            if self._setting.keeps_slow_on or is_due:
                orders[each.name] = np.ones(1)
            elif not state[each.name].is_on:
                orders[each.name] = np.zeros(1)
        return orders

    def _timed(self, time: datetime, state: State) -> dict[str, Floats]:
        """The switched loads' orders, from a timetable that is made as each day begins."""
        plant = self._dispatcher.plant
        if plant.demand_response.switched and time not in self._timer:
            times = tuple(t for t in rest_of_day(plant, time) if t <= (self._last or t))
            day = Horizon(plant, Scenarios(("0",), np.ones(1), times, {}), state=state)
            middles = np.array([t.hour + t.minute / 60 + day.hours / 2 for t in day.local_times])
            nearness = np.cos((middles - (self._setting.timer_h or 0)) * np.pi / 12)
            tables = {
                each.name: each.timetable(day, nearness) for each in plant.demand_response.switched
            }
            self._timer = {
                t: {k: 1.0 * v[n:] for k, v in tables.items()} for n, t in enumerate(times)
            }
        return self._timer.get(time, {})

    def _later_kwh(self, time: datetime) -> dict[str, float]:
        plant = self._dispatcher.plant
        later = {each.name: math.inf for each in plant.demand_response.energy}
        if self._setting.spreads_contracts:
            most, length = self._dispatcher.contracts.most_kw(time), plant.step_minutes
            for each in plant.demand_response.energy:
                steps = sum(each.is_open(minute, length) for minute in range(0, 1440, length))
                later[each.name] = (
                    each.energy_kwh * np.count_nonzero(most[each.name][1:]) / max(steps, 1)
                )
        return later

    def _kept_kwh(self, loads: Loads) -> float:
        """The stock that backs the reserve."""
        if (reserve := self._dispatcher.plant.reserve) is None:
            return 0
        wanted = reserve.for_load(loads.demand + loads.asked.sum()) + loads.available @ self._shares
        if reserve.largest_unit:
            wanted = max(wanted, min(loads.net, self._dispatcher.fleet.max_kw.max(initial=0)))
        return self._setting.reserve_margin * reserve.duration_h * float(wanted)

    def _following(self, now: Situation) -> Afterwards:
        stores, until = self._dispatcher.stores, self._setting.charge_until or 0
        is_low = stores.stock_kwh(stores.levels_kwh(now.state)) < until * stores.pooled.full_kwh
        holds_on = bool(is_low and now.loads.net > 0 and self._dispatcher.running(now).any())

        reserve = self._dispatcher.plant.reserve
        price = (reserve.shortfall_cost_per_kwh or 0) if reserve else 0

        def afterwards(sets: Mask, levels: Floats) -> Floats:
            lacking = (now.marks_kwh[0] - stores.stock_kwh(levels)).clip(0)
            stops_early = holds_on & ~sets.any(axis=1)
            return np.asarray(
                price * lacking - levels @ self._spare_worth + 1e9 * stops_early[:, None]
            )

        return afterwards

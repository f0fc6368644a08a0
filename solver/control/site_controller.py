"""A site's own controller: it starts and stops by level and by load, and climbs a ladder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.dispatch import Dispatcher
from solver.control.fleet import Freedom
from solver.control.policy import Action
from solver.control.situation import AsSet, Situation
from solver.inputs.panel import Panel

BY_LEVEL, BY_LOAD = 1, 2


class SiteController:
    def __init__(self, dispatcher: Dispatcher, panel: Panel, order: Sequence[str] = ()) -> None:
        """Stores fill and empty in that `order`, or else in the site file's."""
        self._dispatcher, self._panel, self._steps_kw = dispatcher, panel, panel.steps_kw
        plant, names = dispatcher.plant, dispatcher.fleet.names
        rungs = [np.isin(names, each.gensets) for each in panel.ladder]
        self._rungs = np.array(rungs, bool).reshape(len(rungs), len(names))
        stores = [each.name for each in plant.stores]
        places = np.array([[*order, *stores].index(name) for name in stores], float)
        # Far above any cost of wear, and always more for a kWh out than for one in.
        weight = 100 * max(plant.default_shortfall_price, 1)
        self._in_worth = weight * (len(stores) - places)
        self._out_cost = weight * (len(stores) + 1 + places)
        self._zone = ZoneInfo(plant.timezone)

    def act(self, now: Situation, contracts_kw: Mapping[str, tuple[float, float]]) -> Action:
        return self._dispatcher.quietly(now, lambda then: self._act(then, contracts_kw))

    def _act(self, now: Situation, contracts_kw: Mapping[str, tuple[float, float]]) -> Action:
        dispatcher, panel, response = (
            self._dispatcher,
            self._panel,
            self._dispatcher.plant.demand_response,
        )
        connected = [now.orders.get(each.name, [1])[0] for each in response.sheddable]
        net = float(now.loads.demand + now.loads.asked @ connected - now.loads.available.sum())
        net += sum(e.power_kw * now.orders[e.name][0] for e in response.switched) + sum(
            firm for firm, _ in contracts_kw.values()
        )
        net += dispatcher.stores.standing_kw
        levels, was_on = dispatcher.stores.levels_kwh(now.state), dispatcher.running(now)
        asked_by = self._asked_by(now, net, levels, was_on)
        is_called = bool(asked_by) and (panel.charges or net > 0)
        freedom = dispatcher.fleet.freedom(now.time, now.state, now.orders)

        def afterwards(_: Mask, after: Floats) -> Floats:
            gain = after - levels
            return np.asarray((-gain).clip(0) @ self._out_cost - gain.clip(0) @ self._in_worth)

        def best(sets: Mask, ranks: Floats) -> Action:
            as_set = AsSet(ranks, panel, contracts_kw)
            return replace(
                dispatcher.best(now, afterwards, sets=sets, as_set=as_set), asked_by=asked_by
            )

        rungs = self._climb(net, was_on, freedom)
        if len(rungs):
            sets = rungs if is_called else np.vstack([freedom.must_run, rungs])
            chords = dispatcher.in_service.at(now.time).merit.chords
            sets = sets[chords.can_share(sets, freedom.low_kw, freedom.high_kw)]
            if len(sets := dispatcher.fleet.enough(sets, freedom.may_run)):
                action = best(sets, np.arange(len(sets), dtype=float))
                if not action.power_kw["unserved"]:
                    return action
        return best(*self._any_set(net, was_on, freedom, is_called=is_called))

    def _asked_by(self, now: Situation, net: float, levels: Floats, was_on: Mask) -> int:
        clock, full = now.time.astimezone(self._zone), self._dispatcher.stores.each.full_kwh.sum()
        low, high, above, below = self._panel.at(60 * clock.hour + clock.minute)
        known = [now.state[name].asked_by for name in self._dispatcher.fleet.names]
        # Of a genset that runs for no known reason, each condition is taken to have asked.
        was = next((each for each in known if each is not None), 3 * bool(was_on.any()))
        fraction = levels.sum() / full if full else 2
        by_level = fraction <= low + 1e-9 or (was & BY_LEVEL and fraction < high - 1e-9)
        by_load = net >= above or (was & BY_LOAD and net > below)
        return BY_LEVEL * bool(by_level) + BY_LOAD * bool(by_load)

    def _climb(self, net: float, was_on: Mask, freedom: Freedom) -> Mask:
        """The ladder's set for this load and those above it, as far as they can run."""
        rungs, steps = self._rungs, self._steps_kw
        if not len(rungs):
            return rungs
        was = int(np.flatnonzero(~(rungs & ~was_on).any(axis=1)).max(initial=0))
        rung = was
        while net > steps[rung][1]:
            rung += 1
        while net < steps[rung][0]:
            rung -= 1
        wanted = [*range(rung, len(rungs))]
        # A genset that has to run out its minimum time is not joined by the one that replaces it.
        if rung < was and (freedom.must_run & rungs[was] & ~rungs[rung]).any():
            wanted.insert(0, was)
        sets = rungs[wanted]
        return np.asarray(sets[~(sets & ~freedom.may_run).any(axis=1)] | freedom.must_run)

    def _any_set(
        self, net: float, was_on: Mask, freedom: Freedom, *, is_called: bool
    ) -> tuple[Mask, Floats]:
        """With no ladder, or past its end: the set that covers the load at the least cost."""
        fleet, sets = self._dispatcher.fleet, self._dispatcher.sets(freedom, was_on)
        hourly = self._dispatcher.merit.chords.least_cost + fleet.start_cost * ~was_on
        is_idle = ~(sets & ~freedom.must_run).any(axis=1)
        lacking = (net - sets @ fleet.max_kw).clip(0)
        first = ~sets.any(axis=1) if is_called else ~is_idle
        order = np.lexsort((sets @ hourly, lacking, first))
        return sets[order], np.arange(len(sets), dtype=float)

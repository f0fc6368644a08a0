"""One step of a plant: of all that serves the most load, what costs least now and afterwards.

The controller and the rules differ only in what they take "afterwards" to cost.
"""

from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.candidates import FINE_POINTS, Range
from solver.control.choices import Choices
from solver.control.contracts import Contracts
from solver.control.equipment import InService
from solver.control.fleet import Fleet, Freedom
from solver.control.policy import Action
from solver.control.prices import cheapest_diesel_kwh, fully_priced
from solver.control.situation import Afterwards, AsSet, Situation
from solver.control.stores import over_stores
from solver.plant import Plant

MOST_FREE_GENSETS = 7
"""With more, a step tries only the likelier sets, and those within one change of the present."""
LOAD_MARGIN = 1.5
"""The others must be able to give this many times the present load before a last stop."""


class Dispatcher:
    def __init__(self, plant: Plant) -> None:
        if unknown := plant.milp_only:
            raise ValueError(f"the controller does not know how to run {', '.join(unknown)}")
        self.plant, self.hours = fully_priced(plant), plant.step_minutes / 60
        self.fleet, self.in_service = Fleet(plant), InService(self.plant)
        self.merit, self.stores = self.in_service.usual.merit, self.in_service.usual.stores
        self._full_charges = {n: e.full_charge for n, e in enumerate(plant.stores) if e.full_charge}
        self.contracts, self._diesel_price = Contracts(plant), cheapest_diesel_kwh(plant)
        reserve, names = self.plant.reserve, [each.name for each in self.stores.devices]
        self._reserve_price = (reserve.shortfall_cost_per_kwh or 0) if reserve else 0
        self._drop_price = 0.9 * (self.plant.unserved_cost_per_kwh or 0)
        self._places = np.linspace(0, 0.1, len(plant.diesel))
        self._waits = [
            (names.index(rule.store), names.index(rule.after), rule.above_fraction)
            for rule in plant.priorities
        ]

    def best(
        self,
        now: Situation,
        afterwards: Afterwards,
        *,
        sets: Mask | None = None,
        switch_share: float = 0,
        as_set: AsSet | None = None,
    ) -> Action:
        """`switch_share` is how much of a store's switching cost one step should bear."""
        fleet, was_on = self.fleet, self.running(now)
        freedom, equipment = (
            fleet.freedom(now.time, now.state, now.orders),
            self.in_service.at(now.time),
        )
        sets = self.sets(freedom, was_on) if sets is None else sets
        wants = self.contracts.wants(now.time, now.state, now.later_kwh)
        for name, pair in as_set.contracts_kw.items() if as_set else ():
            wants[name][1:] = np.clip(pair, wants[name][0], wants[name][2])
        bids = self.contracts.bids(wants, is_firm=as_set is not None)
        own = Choices(self.plant, equipment, now, sets, freedom, bids)
        ranges, due_kw = own.ranges(self._waits), sum(each[1] for each in wants.values())
        filling, is_forced = self._filling(now, ranges, own.surplus - due_kw)
        is_bound = as_set is not None or self.plant.is_on_off
        if is_bound or is_forced:
            least, most = equipment.merit.span_kw(sets, own.limits)
        if is_bound:
            charges = is_forced or self.plant.is_on_off or (as_set and as_set.panel.charges)
            least = most if charges else least
            own.try_out(ranges, -own.surplus - np.array([0 * least, least, most]).T, 2)
        else:
            own.try_out(ranges, own.worthwhile_totals(), FINE_POINTS)

        dropped, is_risky = own.dropped_kw(), self._is_last_stop(now, sets)[:, None]
        cost = own.cost + self._store_costs(now, own.power, own.after, switch_share)
        cost += self._drop_price * dropped + self._reserve_price * own.short
        total = self.hours * cost + afterwards(sets, own.after) + 1e9 * is_risky
        total += ((sets & ~was_on) @ fleet.start_cost + fleet.out_of_turn(sets, now.state))[:, None]
        allowed = own.may_charge(self._waits)
        owed = [np.maximum(due_kw - own.drawn, 0.0)] if as_set and wants else []
        net, given_kw = own.drawn - own.surplus, own.given_kw
        unfilled = sum(((own.power[..., n] - kw).clip(0) for n, kw in filling.items()), 0 * net)
        if is_forced:
            # A full charge is worth a genset, but neither curtailment nor a breach of quiet hours.
            unfilled += 1e3 * (net - given_kw - most[:, None]).clip(0)
            unfilled += 1e6 * (sets @ fleet.is_quiet(now.time))[:, None]
        if is_bound:
            # The stores take up whatever lies between the load and what the gensets give.
            aim = np.minimum(
                net - net.clip(least[:, None], most[:, None]), own.most_given_kw(ranges)
            )
            aim = aim.clip(given_kw[allowed].min(), given_kw[allowed].max())
            allowed = _least(allowed, own.lost, *owed, abs(given_kw - aim) + 2 * dropped, axis=1)
        # No price, of reserve or of anything else, buys the right to lose load.
        allowed = _least(allowed, own.lost, *[unfilled] * bool(filling))
        if as_set:
            lacks_reserve = as_set.panel.keeps_reserve & (own.short > 1e-6)
            missing = net - given_kw - most[:, None] - as_set.panel.curtails_up_to_kw
            curtailed = missing.clip(0) * self.merit.curtails
            allowed = _least(
                allowed, is_risky, *owed, curtailed, lacks_reserve, as_set.ranks[:, None]
            )
        total[~allowed] = np.inf
        # Of equal answers, the one that changes the fewest gensets, and runs the first ones.
        total += 1e-5 * ((sets != was_on).sum(axis=1) + sets @ self._places)[:, None]
        return own.action(*divmod(int(total.argmin()), total.shape[1]))

    def quietly(self, now: Situation, choose: Callable[[Situation], Action]) -> Action:
        """A panel weighs no price: it keeps quiet hours unless load would be lost."""
        fleet, reserve = self.fleet, self.plant.reserve
        quiet = [name for name, e in zip(fleet.names, fleet.is_quiet(now.time), strict=True) if e]
        if not quiet or (reserve and reserve.min_gensets_on):
            return choose(now)
        hushed = choose(replace(now, orders={**dict.fromkeys(quiet, np.zeros(1)), **now.orders}))
        if not hushed.power_kw["unserved"]:
            return hushed
        return other if hushed.loses_more(other := choose(now)) else hushed

    def _filling(
        self, now: Situation, ranges: list[Range], spare_kw: float
    ) -> tuple[dict[int, float], bool]:
        """By battery that nears its full charge, its power; and whether gensets must help."""
        found, is_forced, zone = {}, False, self.plant.timezone
        for number, rule in self._full_charges.items():
            was, most = now.state[self.stores.devices[number].name], ranges[number].low
            if rule.is_forced(was, now.time, self.plant):
                found[number], is_forced = most, True
            elif spare_kw > 0 and rule.is_near(was, now.time.astimezone(ZoneInfo(zone))):
                found[number] = max(most, -spare_kw)
        return found, is_forced

    def _is_last_stop(self, now: Situation, sets: Mask) -> Mask:
        """A genset with no start left stays on, unless the others could carry the load."""
        fleet, state = self.fleet, now.state
        has_starts = [each.has_start_left(state[each.name]) for each in fleet.gensets]
        if all(has_starts):
            return np.zeros(len(sets), bool)
        left_kw = (sets | np.array(has_starts)) @ fleet.max_kw
        return np.asarray(left_kw <= LOAD_MARGIN * (now.loads.demand + now.loads.asked.sum()))

    def running(self, now: Situation) -> Mask:
        return np.array([bool(now.state[name].is_on) for name in self.fleet.names], bool)

    def sets(self, freedom: Freedom, was_on: Mask) -> Mask:
        must, may = freedom.must_run, freedom.may_run
        if (may & ~must).sum() <= MOST_FREE_GENSETS:
            return self.fleet.sets(must, may, likely=False)
        near = (np.vstack([was_on, was_on ^ np.eye(len(may), dtype=bool)]) | must) & may
        return np.vstack([self.fleet.sets(must, may, likely=True), self.fleet.enough(near, may)])

    def _store_costs(
        self, now: Situation, power: Floats, after: Floats, switch_share: float
    ) -> Floats:
        """For an hour: wear, time below a floor, and switching."""
        stores, each = self.stores, self.stores.each
        below = over_stores(np.maximum(each.floor_kwh - after, 0.0))
        cost = sum(
            map(over_stores, each.hourly_costs(power).values()),
            below * self._diesel_price / self.hours,
        )
        for number, (store, tank) in enumerate(zip(stores.devices, stores.tanks, strict=True)):
            if switch_share and tank.charger.switch_cost:
                was_kw = now.state[store.name].power_kw or 0
                switches = abs(np.sign(power[..., number]) - np.sign(was_kw))
                cost += switch_share * tank.charger.switch_cost * switches / self.hours
        return np.asarray(cost)


def _least(allowed: Mask, *measures: Floats | Mask, axis: int | None = None) -> Mask:
    """Of those allowed, the ones that are least by each measure in turn."""
    for measure in measures:
        values = np.where(allowed, measure, np.inf)
        allowed = allowed & (values <= values.min(axis, keepdims=True) + 1e-6)
    return allowed

"""One step of a plant: of all that serves the most load, what costs least now and afterwards.

The controller and the rules differ only in what they take "afterwards" to cost.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.candidates import Range, combinations, store_range
from solver.control.contracts import Contracts
from solver.control.fleet import Fleet, Freedom
from solver.control.loads import Loads
from solver.control.merit import CostCurves, MeritOrder
from solver.control.policy import Action
from solver.control.prices import cheapest_diesel_kwh, fully_priced
from solver.control.stores import Stores, reserve_points
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.plant import Plant

MOST_FREE_GENSETS = 7
"""With more, a step tries only the likelier sets, and those within one change of the present."""
LOAD_MARGIN = 1.5
"""The others must be able to give this many times the present load before a last stop."""

Afterwards = Callable[[Mask, Floats], Floats]
"""From sets of running gensets, and levels by set, option and store, to costs by set and option."""


@dataclass(frozen=True, eq=False)
class Situation:
    time: datetime
    loads: Loads
    state: State
    orders: Mapping[str, Floats] = field(default_factory=dict)
    """Those that bind, from this step on."""
    later_kwh: Mapping[str, float] = field(default_factory=dict)
    """What each energy contract is to get after this step, today."""
    marks_kwh: Sequence[float] = ()
    """Stocks at which the cost afterwards bends, and that are therefore worth trying."""


@dataclass(frozen=True, eq=False)
class AsSet:
    """For a policy that does as it is set, where others weigh costs."""

    ranks: Floats
    """By set. The lowest that serves the load runs."""
    panel: Panel
    contracts_kw: Mapping[str, tuple[float, float]]
    """What each energy contract gets at any cost, and at most where power is spare."""


class Dispatcher:
    def __init__(self, plant: Plant) -> None:
        if unknown := plant.milp_only:
            raise ValueError(f"the controller does not know how to run {', '.join(unknown)}")
        self.plant, self.hours = fully_priced(plant), plant.step_minutes / 60
        self.fleet, self.merit, self.stores = Fleet(plant), MeritOrder(self.plant), Stores(plant)
        self.contracts, self._diesel_price = Contracts(plant), cheapest_diesel_kwh(plant)
        reserve, names = self.plant.reserve, [each.name for each in self.stores.devices]
        self._reserve_price = (reserve.shortfall_cost_per_kwh or 0) if reserve else 0
        self._drop_price = 0.9 * (self.plant.unserved_cost_per_kwh or 0)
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
        fleet, loads, consumers = self.fleet, now.loads, self.plant.demand_response.sheddable
        freedom, was_on = fleet.freedom(now.time, now.state, now.orders), self.running(now)
        sets = self.sets(freedom, was_on) if sets is None else sets
        connected = np.array([now.orders.get(each.name, [1])[0] for each in consumers], float)
        load, each = float(loads.demand + loads.asked @ connected), np.ones(len(sets))
        limits, available = (freedom.low_kw, freedom.high_kw), np.outer(each, loads.available)
        supply = self.merit.supply(sets, limits, each * loads.demand, each * load, available)
        wants = self.contracts.wants(now.time, now.state, now.later_kwh)
        for name, pair in as_set.contracts_kw.items() if as_set else ():
            wants[name][1:] = np.clip(pair, wants[name][0], wants[name][2])
        bids = self.contracts.bids(wants, is_firm=as_set is not None)
        levels = self.stores.levels_kwh(now.state)
        switched = {e: bool(now.orders[e.name][0]) for e in self.plant.demand_response.switched}
        load += sum(e.power_kw for e, on in switched.items() if on)
        surplus = float(loads.available.sum()) - load

        ranges = [*self._ranges(now, levels), *([bids.range] if bids.names else [])]
        is_bound = as_set is not None or self.plant.is_on_off
        if is_bound:
            least, most = self.merit.span_kw(sets, limits)
            least = most if self.plant.is_on_off or (as_set and as_set.panel.charges) else least
            options = combinations(ranges, -surplus - np.c_[0 * least, least, most], points=2)
        else:
            options = combinations(ranges, self._totals(now, supply, load, levels, surplus))
        power, drawn = options[..., : len(levels)], -options[..., len(levels) :].sum(axis=-1)
        after = self.stores.each.level_after(levels, power, self.hours)
        left = load + drawn - power.sum(axis=-1)
        cost, wanted = supply.at(left)
        short, dropped = self._short_kw(power, levels, after, wanted), self._dropped_kw(now, power)
        cost += self._store_costs(now, power, after, switch_share) + self._drop_price * dropped
        cost += self._reserve_price * short
        cost -= np.interp(drawn, bids.edges_kw, bids.worth)
        total = (
            self.hours * cost
            + ((sets & ~was_on) @ fleet.start_cost)[:, None]
            + afterwards(sets, after)
        )
        is_risky = self._is_last_stop(now, sets)[:, None]
        total += fleet.out_of_turn(sets, now.state)[:, None] + 1e9 * is_risky
        low_kw, high_kw = self.merit.chords.limits(sets, *limits)
        lost = supply.lost_kw(left) + 1e9 * (low_kw > high_kw + 1e-6).any(axis=1)[:, None]
        allowed = self._may_charge(power, after, surplus - drawn)
        owed = (sum(own[1] for own in wants.values()) - drawn).clip(0) * bool(as_set)
        if is_bound:
            # The stores take up whatever lies between the load and what the gensets give.
            net, given_kw = drawn - surplus, power.sum(axis=-1)
            reach = given_kw[allowed].min(), given_kw[allowed].max()
            aim = (net - net.clip(least[:, None], most[:, None])).clip(*reach)
            allowed = _least(allowed, lost, owed, abs(given_kw - aim) + 2 * dropped, axis=1)
        # No price, of reserve or of anything else, buys the right to lose load.
        allowed = _least(allowed, lost)
        if as_set:
            lacks_reserve = as_set.panel.keeps_reserve & (short > 1e-6)
            missing = net - given_kw - most[:, None] - as_set.panel.curtails_up_to_kw
            curtailed = missing.clip(0) * self.merit.curtails
            allowed = _least(
                allowed, is_risky, owed, curtailed, lacks_reserve, as_set.ranks[:, None]
            )
        total[~allowed] = np.inf
        # Of equal answers, the one that changes the fewest gensets, and runs the first ones.
        total += (
            1e-5 * ((sets != was_on).sum(axis=1) + sets @ np.linspace(0, 0.1, len(was_on)))[:, None]
        )
        row, best = chosen = np.unravel_index(total.argmin(), total.shape)

        given = self.merit.share_out(
            left[chosen], sets[row], limits, float(loads.demand), loads.available
        )
        given |= bids.share_out(drawn[chosen])
        is_on = dict(zip(fleet.names, sets[row].tolist(), strict=True))
        for store, kw in zip(self.stores.devices, power[row, best], strict=True):
            given[store.name] = float(kw * (abs(kw) > 1e-9)) + 0.0
        for consumer, asked, on in zip(consumers, loads.asked, connected, strict=True):
            given[consumer.name], is_on[consumer.name] = float(-asked * on), bool(on)
        for device, on in switched.items():
            given[device.name], is_on[device.name] = -device.power_kw * on + 0.0, on
        return Action(given, is_on)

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

    def _ranges(self, now: Situation, levels: Floats) -> list[Range]:
        ranges = []
        for number, (store, tank) in enumerate(
            zip(self.stores.devices, self.stores.tanks, strict=True)
        ):
            aims = [above * tank.capacity_kwh for _, first, above in self._waits if first == number]
            ranges.append(
                store_range(tank, levels[number], now.state[store.name].power_kw, self.hours, aims)
            )
        return ranges

    def _totals(
        self, now: Situation, supply: CostCurves, load: float, levels: Floats, surplus: float
    ) -> Floats:
        totals = [
            load - supply.edges_kw[:, self.merit.corners],
            np.full(len(supply.cost), -surplus),
        ]
        held = self.stores.stock_kwh(levels)
        for power in self.stores.pooled.power_for(held - np.array(now.marks_kwh), self.hours):
            totals.append(np.full(len(supply.cost), power))
        if reserve := self.plant.reserve:
            edges, wanted = (
                each[:, self.merit.genset_span] for each in (supply.edges_kw, supply.most_wanted_kw)
            )
            totals += reserve_points(
                held, np.array(load), edges, wanted, self.hours, reserve.duration_h
            )
        return np.column_stack(totals)

    def _may_charge(self, power: Floats, after: Floats, surplus: Floats) -> Mask:
        charge, allowed = (-power).clip(0), np.ones(surplus.shape, bool)
        if self.plant.coordination.renewable_charging_only:
            allowed = charge.sum(axis=-1) <= surplus.clip(0) + 1e-7
        for waiting, first, above in self._waits:
            is_full_enough = after[..., first] >= (above - 1e-9) * self.stores.each.full_kwh[first]
            allowed &= is_full_enough | (charge[..., waiting] <= 0)
        return allowed

    def _short_kw(self, power: Floats, levels: Floats, after: Floats, wanted: Floats) -> Floats:
        if (reserve := self.plant.reserve) is None:
            return np.zeros_like(wanted)
        held = self.stores.each.reserve_kw(levels, after, power, reserve.duration_h).sum(axis=-1)
        return np.asarray((wanted - held).clip(0))

    def _dropped_kw(self, now: Situation, power: Floats) -> Floats:
        """By how much the stores stop faster than their ramps."""
        stores, dropped = self.stores, np.zeros(power.shape[:-1])
        for number, (store, tank) in enumerate(zip(stores.devices, stores.tanks, strict=True)):
            if kept := tank.slowest_stop(now.state[store.name].power_kw, self.hours):
                dropped += (np.sign(kept) * (kept - power[..., number])).clip(0)
        return dropped

    def _store_costs(
        self, now: Situation, power: Floats, after: Floats, switch_share: float
    ) -> Floats:
        """For an hour: wear, time below a floor, and switching."""
        stores, each = self.stores, self.stores.each
        cost = np.sum(list(each.hourly_costs(power).values()), axis=(0, -1))
        cost += (each.floor_kwh - after).clip(0).sum(axis=-1) * self._diesel_price / self.hours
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

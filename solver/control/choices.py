"""All that is worth trying in one step, with what each would cost and leave undone.

Arrays are by set of running gensets and option, and then by store where they differ by store.
"""

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.candidates import Range, combinations, store_range
from solver.control.contracts import Bids
from solver.control.equipment import Equipment
from solver.control.fleet import Freedom
from solver.control.policy import Action
from solver.control.situation import Situation
from solver.control.stores import over_stores, reserve_points
from solver.plant import Plant

Wait = tuple[int, int, float]
"""A store, the one that fills first, and how full that must be."""


class Choices:
    def __init__(
        self,
        plant: Plant,
        equipment: Equipment,
        now: Situation,
        sets: Mask,
        freedom: Freedom,
        bids: Bids,
    ) -> None:
        self._plant, self._equipment, self._now, self._bids = plant, equipment, now, bids
        self._hours, self.sets = plant.step_minutes / 60, sets
        self.limits = freedom.low_kw, freedom.high_kw
        loads, response = now.loads, plant.demand_response
        self._is_on = {e.name: bool(now.orders.get(e.name, [1])[0]) for e in response.sheddable}
        pairs = zip(self._is_on.items(), loads.asked.tolist(), strict=True)
        self._drawn_kw = {name: kw * is_on for (name, is_on), kw in pairs}
        self._load = float(loads.demand) + sum(self._drawn_kw.values())
        self._supply = equipment.merit.supply(
            sets, self.limits, float(loads.demand), self._load, loads.available
        )
        for load in response.switched:
            is_on = now.orders[load.name][0] and load.outage_limit(now.time, plant) >= load.power_kw
            self._is_on[load.name], self._drawn_kw[load.name] = (
                bool(is_on),
                load.power_kw * bool(is_on),
            )
            self._load += self._drawn_kw[load.name]
        ordered = (*response.sheddable, *response.switched)
        self._dropping_kw = sum(self._drawn_kw[each.name] for each in ordered if each.is_reserve)
        self.surplus = float(loads.available.sum()) - self._load - equipment.stores.standing_kw
        self.levels = equipment.stores.levels_kwh(now.state)

    def ranges(self, waits: list[Wait]) -> list[Range]:
        """The stores'."""
        stores, inverters, now, found = (
            self._equipment.stores,
            self._equipment.inverters,
            self._now,
            [],
        )
        for number, (store, tank) in enumerate(zip(stores.devices, stores.tanks, strict=True)):
            aims = [above * tank.capacity_kwh for _, first, above in waits if first == number]
            own = store_range(
                tank, self.levels[number], now.state[store.name].power_kw, self._hours, aims
            )
            if inverters and tank.inverter_kw < np.inf:
                sun_kw = inverters.sun_kw(now.loads.available)[number]
                corners = [*own.corners, tank.inverter_kw - sun_kw, -tank.inverter_kw]
                own = Range(max(own.low, -tank.inverter_kw - sun_kw), own.high, corners)
            found.append(own)
        return found

    def worthwhile_totals(self) -> Floats:
        """By set: the stores' powers at which a cost bends."""
        merit, stores, supply = self._equipment.merit, self._equipment.stores, self._supply
        held, count = stores.stock_kwh(self.levels), len(merit.corners)
        marks = stores.pooled.power_for(held - np.array(self._now.marks_kwh), self._hours)
        points = []
        if reserve := self._plant.reserve:
            edges, wanted = (
                e.take(merit.genset_span, 1) for e in (supply.edges_kw, supply.most_wanted_kw)
            )
            wanted = wanted - self._dropping_kw
            points = reserve_points(
                held, np.array(self._load), edges, wanted, self._hours, reserve.duration_h
            )
        totals = np.empty((len(self.sets), count + 1 + len(marks) + len(points)))
        totals[:, :count] = self._load - supply.edges_kw.take(merit.corners, 1)
        totals[:, count], totals[:, count + 1 : count + 1 + len(marks)] = -self.surplus, marks
        for column, each in enumerate(points, count + 1 + len(marks)):
            totals[:, column] = each
        return totals

    def try_out(self, ranges: list[Range], totals_kw: Floats, points: int) -> None:
        """Sets the attributes that are by option."""
        stores, bids, count = self._equipment.stores, self._bids, len(ranges)
        options = combinations([*ranges, *[bids.range] * bool(bids.names)], totals_kw, points)
        self.power, self.drawn = options[..., :count], -over_stores(options[..., count:])
        self.after = stores.each.level_after(self.levels, self.power, self._hours)
        self.given_kw = over_stores(self.power)
        self.left = self._load + self.drawn - self.given_kw
        """What the sources are to give."""
        served = self._equipment.serve(
            self._supply, self.left, self._now.loads.available, self.power
        )
        self.cost, self.lost, dropping = served.cost, served.lost_kw, self._dropping_kw
        if bids.names:
            self.cost -= np.interp(self.drawn, bids.edges_kw, bids.worth)
            dropping += np.interp(self.drawn, bids.edges_kw, bids.reserve_kw)
        if (chords := self._equipment.merit.chords).is_shared:
            self.lost += 1e9 * ~chords.can_share(self.sets, *self.limits)[:, None]
        self.short = np.zeros(self.cost.shape)
        if reserve := self._plant.reserve:
            held = stores.each.reserve_kw(
                self.levels, self.after, self.power, reserve.duration_h, served.most_reserve_kw
            )
            self.short = np.maximum(served.wanted_kw - over_stores(held) - dropping, 0.0)

    def may_charge(self, waits: list[Wait]) -> Mask:
        charge, allowed = np.maximum(-self.power, 0.0), np.ones(self.drawn.shape, bool)
        if self._plant.coordination.renewable_charging_only:
            surplus, from_grid = self.surplus - self.drawn, charge
            if inverters := self._equipment.inverters:
                trapped = inverters.trapped_kw(self._now.loads.available)
                surplus, from_grid = surplus - trapped.sum(), (charge - trapped).clip(0)
            allowed = over_stores(from_grid) <= surplus.clip(0) + 1e-7
        full_kwh = self._equipment.stores.each.full_kwh
        for waiting, first, above in waits:
            is_full_enough = self.after[..., first] >= (above - 1e-9) * full_kwh[first]
            allowed &= is_full_enough | (charge[..., waiting] <= 0)
        return allowed

    def most_given_kw(self, ranges: list[Range]) -> float:
        """The most that the stores can give without keeping PV from an inverter."""
        if (inverters := self._equipment.inverters) is None:
            return np.inf
        passing = inverters.most_kw - inverters.sun_kw(self._now.loads.available)
        return float(np.minimum(passing, [each.high for each in ranges]).sum())

    def dropped_kw(self) -> Floats:
        """By how much the stores stop faster than their ramps."""
        stores, dropped = self._equipment.stores, np.zeros(self.drawn.shape)
        for number, (store, tank) in enumerate(zip(stores.devices, stores.tanks, strict=True)):
            if kept := tank.slowest_stop(self._now.state[store.name].power_kw, self._hours):
                dropped += (np.sign(kept) * (kept - self.power[..., number])).clip(0)
        return dropped

    def action(self, row: int, option: int) -> Action:
        equipment, loads, power = self._equipment, self._now.loads, self.power[row, option]
        forced = blocked = np.zeros(len(loads.available))
        if equipment.inverters:
            forced, blocked = equipment.inverters.split(loads.available, power)
        given = equipment.merit.share_out(
            self.left[row, option] - forced.sum(),
            self.sets,
            row,
            self.limits,
            float(loads.demand),
            (loads.available - forced - blocked).clip(0),
        )
        for name, kw in zip(list(given), forced.tolist(), strict=False):
            given[name] += kw
        given |= self._bids.share_out(float(self.drawn[row, option]))
        for store, kw in zip(equipment.stores.devices, power.tolist(), strict=True):
            given[store.name] = float(kw * (abs(kw) > 1e-9)) + 0.0
        given |= {name: -kw + 0.0 for name, kw in self._drawn_kw.items()}
        gensets = zip(self._plant.diesel, self.sets[row].tolist(), strict=True)
        return Action(given, {each.name: is_on for each, is_on in gensets} | self._is_on)

"""The plant's supply and load as blocks of power: a relaxation of one step of the MILP.

It leaves out load sharing, and the stores' priorities, tapers, outages and least loads. It sees a
ramp only as a grade of load, and takes the convex hull of a fuel table. Each can only lower a cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.case import Case
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.devices.sheddable import Sheddable
from solver.devices.store import Store
from solver.devices.switched import Switched
from solver.dynamic.pricing import Blocks
from solver.dynamic.stock import Stock
from solver.dynamic.units import Units
from solver.model.build import Part


@dataclass(frozen=True, eq=False)
class Quota:
    """Energy that is owed in a day. It has a price here, in place of a limit."""

    asset: str
    day: slice
    kwh: float
    most_price: float
    """A higher price than that of a shortfall would make the bound false."""
    is_shared: bool
    """The scenarios share a switched load's orders, and so its price."""


@dataclass(frozen=True, eq=False)
class _Block:
    width_kw: Floats | float
    price: float
    owner: int = -1
    headroom: float = 0
    """The spinning reserve that each of its kW takes away."""
    asks: float = 0
    """The reserve that each of its kW calls for."""
    grade: int = 0
    """The least grade in which a genset that has them brings it."""


class Busbar:
    def __init__(
        self, case: Case, parts: Sequence[Part], units: Units, stock: Stock, priced: Sequence[Store]
    ) -> None:
        """The `priced` stores are no part of the stock. They buy and sell at their worth."""
        self._units, kinds = units, units.kinds
        self._case, self._kinds, self._stock = case, [kind[0] for kind in kinds], stock
        plant, response = case.plant, case.plant.demand_response
        self._rows = [part.grid.scenario for part in parts]
        self._demand = case.scenarios.values["demand_kw"][self._rows].T
        self._surplus = np.transpose([part.grid.surplus_kw for part in parts])
        self._trapped = np.transpose(
            [sum(p.grid.trapped_kw.values(), 0 * p.grid.surplus_kw) for p in parts]
        )
        self._dropping = np.zeros(self._demand.shape)
        """The reserve that the loads hold while they draw all that they can."""
        shape = (*self._demand.shape, len(kinds))
        # By step, scenario and kind: what one unit brings by being on.
        self._kw, self._cost, self._headroom, self._asks = (np.zeros(shape) for _ in range(4))
        self._fixed, self._blocks = np.zeros(self._demand.shape), list[_Block]()
        self.quotas = list[Quota]()
        for contract in response.energy:
            most_kw, price = contract.most_kw(case), contract.shortfall_cost_per_kwh
            self._blocks.append(_Block(most_kw[:, None], 0, headroom=contract.is_reserve))
            self._dropping += most_kw[:, None] * contract.is_reserve
            for day, owed in contract.quotas(case):
                fits = min(owed, case.hours * most_kw[day].sum())
                self._fixed[day.start] += price * (owed - fits) / case.hours
                self.quotas.append(Quota(contract.name, day, fits, price, is_shared=False))
        self._contracted = sum((each.width_kw for each in self._blocks), 0 * self._demand)
        for number, each in enumerate(self._kinds):
            self._add_unit(number, each)
        self.full_cost = self._cost[0, 0] * (self.full_kw > 0)
        """By kind: a genset's cost for an hour at its most load."""
        for block in self._blocks[len(response.energy) :]:
            self.full_cost[block.owner] += np.max(block.width_kw) * block.price
        self.diesel_price = min((b.price for b in self._blocks if b.owner >= 0), default=0.0)
        self.step_cost = case.hours * max(self.diesel_price, 1e-3) * max(self._demand.mean(), 1)
        """Roughly what a step costs on diesel."""
        self._first_offer = len(self._blocks)
        for name, offer in plant.offers.items():
            kw = np.transpose([p.grid.available_kw.get(name, [offer.most_kw]) for p in parts])
            kw = kw - offer.least_kw
            self._blocks.append(_Block(kw, offer.price, -1, offer.drops_out, offer.reserve_share))
            self._dropping -= offer.least_kw * offer.drops_out
            self._fixed += offer.price * offer.least_kw
        self._taken_kw = -sum(each.least_kw for each in plant.offers.values())
        self._asked_kw = sum(each.reserve_share * each.least_kw for each in plant.offers.values())
        self._priced = [
            (each.tank.in_kwh, len(self._blocks) + 2 * n) for n, each in enumerate(priced)
        ]
        for store in priced:
            own = [part.grid.stores[store.name] for part in parts]
            pairs = [
                (
                    part.problem.high[e.charge_kw.index[0]],
                    part.problem.high[e.discharge_kw.index[0]],
                )
                for part, e in zip(parts, own, strict=True)
            ]
            most_in, most_out = np.transpose(pairs, (1, 2, 0))
            self._blocks += [_Block(most_in, 0), _Block(most_out, 0, headroom=1)]
            self._taken_kw = self._taken_kw + most_in
            self._dropping += most_out
        self._passing_kw, self._dc_block = self._inverter(parts, priced)
        # NumPy cannot stack no blocks at all.
        self._blocks.append(_Block(0.0, 0.0))
        self._reserve_price = self._add_relief(parts, [len(kind) for kind in kinds])

    def _add_unit(self, kind: int, unit: Device) -> None:
        case, reserve = self._case, self._case.plant.reserve
        if isinstance(unit, Diesel):
            loads, costs = convex_cost(unit, case.plant.fuel_price_per_l)
            free_kw = unit.reserve_from_kw
            caps = self._units.grades.get(unit.name, np.zeros(0))
            knots = np.union1d(loads, [free_kw, *caps])
            most_kw = unit.most_kw(case)[:, None]
            self._kw[..., kind] = unit.min_kw
            self._cost[..., kind] = costs[0] + unit.surcharges(case)[:, None]
            # With a cap on its reserve, a derating need not take any of that away.
            lost_kw = (unit.max_kw - most_kw) * (unit.reserve_kw is None)
            self._headroom[..., kind] = unit.spare_kw(unit.min_kw) - lost_kw
            rises = np.diff(np.interp(knots, loads, costs))
            for low, width, rise in zip(knots, np.diff(knots), rises, strict=False):
                if width > 1e-9:
                    left_kw = (most_kw - low).clip(0, width)
                    eats, grade = float(low >= free_kw), int((caps <= low + 1e-9).sum())
                    grade += len(caps) > 0
                    self._blocks.append(_Block(left_kw, rise / width, kind, eats, grade=grade))
        elif isinstance(unit, Sheddable):
            load = unit.asked_kw(case)[self._rows].T
            self._headroom[..., kind] = load * unit.is_reserve
            self._kw[..., kind], self._cost[..., kind] = -load, -unit.cost_per_h
            self._asks[..., kind] = load * (reserve.demand_fraction if reserve else 0)
            self._fixed += unit.cost_per_h
        elif isinstance(unit, Switched):
            self._kw[..., kind] = -unit.power_kw
            self._headroom[..., kind] = unit.power_kw * unit.is_reserve
            for day, count in unit.daily_steps(case):
                kwh = case.hours * unit.power_kw * count
                self.quotas.append(Quota(unit.name, day, kwh, np.inf, is_shared=True))

    def _inverter(self, parts: Sequence[Part], priced: Sequence[Store]) -> tuple[Floats, int]:
        """As in `Blocks`, for the pooled stores as if they all shared one."""
        plant, passing_kw = self._case.plant, np.zeros(self._demand.shape)
        pooled = [each for each in plant.stores if each not in priced]
        arrays = [name for each in pooled for name in plant.dc_arrays.get(each.name, ())]
        if not arrays:
            return passing_kw - np.inf, 0
        for store in pooled:
            passing_kw += np.transpose([part.grid.dc_side_kw(store.name) for part in parts])
            most_kw = self._case.inverter_limits_kw.get(store.name, [store.tank.discharger.max_kw])
            passing_kw -= np.c_[most_kw]
        dearest = max(arrays, key=lambda name: plant.offers[name].price)
        return passing_kw, self._first_offer + list(plant.offers).index(dearest)

    def _add_relief(self, parts: Sequence[Part], counts: list[int]) -> float:
        """Returns the price of missing reserve, kept so low that no load is cut to avoid it."""
        plant, response = self._case.plant, self._case.plant.demand_response
        dearest = max((each.price for each in self._blocks if each.owner >= 0), default=0.0)
        most_kw = self._demand + self._contracted - self._kw.clip(max=0).sum(axis=-1)
        most_kw += plant.standing_kw
        for row, part in enumerate(parts):
            if part.most_unserved_kw is not None:
                most_kw[:, row] = np.minimum(most_kw[:, row], part.most_unserved_kw + 1e-6)
        price = None if plant.reserve is None else plant.reserve.shortfall_cost_per_kwh
        price = 10 * plant.stiff_shortfall_price if price is None else price
        for kw, cost in (
            (self._demand, response.curtailment_cost_per_kwh if response.enabled else None),
            (most_kw, plant.unserved_cost_per_kwh),
        ):
            if cost is not None:
                self._blocks.append(_Block(kw, cost))
                price = min(price, cost - dearest) if cost > dearest else price
        self._dumped_kw = 0.0
        if plant.dump_cost_per_kwh is not None:
            others = sum(
                np.max(b.width_kw) * (counts[b.owner] if b.owner >= 0 else 1) for b in self._blocks
            )
            least_kw = self._kw[0, 0].clip(0) @ counts
            self._dumped_kw = others + least_kw + self._stock.most_discharge_kw
            self._blocks.append(_Block(self._dumped_kw, -plant.dump_cost_per_kwh))
            self._fixed += self._dumped_kw * plant.dump_cost_per_kwh
        return float(price) if plant.reserve else 0.0

    @property
    def full_kw(self) -> Floats:
        """By kind: a genset's most load, or else 0."""
        return np.array([e.max_kw if isinstance(e, Diesel) else 0 for e in self._kinds], float)

    def switched_kwh(self, asset: str) -> tuple[int, float]:
        """Its kind, and what it draws in a step."""
        kind = [each.name for each in self._kinds].index(asset)
        return kind, float(-self._case.hours * self._kw[0, 0, kind])

    def quotas_of(self, asset: str) -> list[int]:
        return [number for number, each in enumerate(self.quotas) if each.asset == asset]

    @property
    def block_count(self) -> int:
        return len(self._blocks)

    @property
    def backing_price(self) -> float:
        reserve = self._case.plant.reserve
        return self._reserve_price * self._case.hours / reserve.duration_h if reserve else 0.0

    def blocks(self, step_of: Ints, sets: Ints, prices: Floats, worths: Floats) -> Blocks:
        """`prices` are by quota and scenario, and `worths` by priced store, step and scenario."""
        on = self._units.running(sets)
        case, blocks, shape = self._case, self._blocks, self._demand.shape
        width = np.stack([np.broadcast_to(each.width_kw, shape) for each in blocks], axis=-1)
        price = np.broadcast_to([each.price for each in blocks], width.shape).copy()
        fixed, cost = self._fixed.copy(), self._cost.copy()
        contracts = [each.name for each in case.plant.demand_response.energy]
        for quota, worth in zip(self.quotas, prices, strict=True):
            fixed[quota.day.start] += worth * quota.kwh / case.hours
            if quota.is_shared:
                kind = [each.name for each in self._kinds].index(quota.asset)
                cost[quota.day, :, kind] = worth * self._kw[quota.day, :, kind]
            else:
                block = contracts.index(quota.asset)
                price[quota.day, :, block] = worth
                fixed[quota.day] -= worth * width[quota.day, :, block]

        for (store, block), worth in zip(self._priced, worths, strict=True):
            price[..., block] = worth * store.round_trip - store.cost_per_kwh
            price[..., block + 1] = worth + store.cost_per_kwh
            fixed -= price[..., block] * width[..., block]

        def of_nodes(table: Floats) -> Floats:
            return np.asarray(np.einsum("nsk,nk->ns", table[step_of], on))

        base, reserve = fixed[step_of] + of_nodes(cost), case.plant.reserve
        rules = [] if reserve else [(0 * base, [0.0] * len(blocks))]
        if reserve:
            spare = of_nodes(self._headroom) + self._dropping[step_of]
            wanted = reserve.for_load(self._demand[step_of]) + of_nodes(self._asks) + self._asked_kw
            rules.append((wanted - spare, [b.headroom + b.asks for b in blocks]))
            if reserve.largest_unit:
                # A trip takes at least its least load, and the reserve that it offers there.
                sizes = (self._kw[:, 0] + self._headroom[:, 0]) * (self.full_kw > 0)
                largest = ((on > 0) * sizes[step_of]).max(axis=1, keepdims=True)
                rules.append((largest - spare, [each.headroom for each in blocks]))
        worth = self._reserve_price
        price = case.hours * np.array([price, *(price + worth * np.array(e) for _, e in rules)])
        most_charge = np.full(base.shape, self._stock.most_charge_kw)
        if case.plant.coordination.renewable_charging_only:
            spare_kw = (self._surplus[step_of] + of_nodes(self._kw.clip(max=0))).clip(0)
            most_charge = np.minimum(spare_kw + self._trapped[step_of], most_charge)
        load = self._demand + self._contracted + self._dumped_kw + self._taken_kw
        return Blocks(
            np.ascontiguousarray(width, float),
            np.array([each.owner for each in blocks]),
            np.array([each.grade for each in blocks]),
            price,
            price.argsort(axis=-1, kind="stable"),
            np.ascontiguousarray(of_nodes(self._kw) - load[step_of]),
            case.hours * np.array([base, *(base + worth * lack for lack, _ in rules)]),
            np.ascontiguousarray(most_charge),
            self._passing_kw,
            self._dc_block,
            self._stock.wear,
            self._stock.most_lost_kwh,
            case.hours,
            self._stock.round_trip,
            case.hours * worth,
            self.backing_price,
        )


def convex_cost(genset: Diesel, fuel_price: float | None) -> tuple[Floats, Floats]:
    """Loads, and the cost of an hour at each: the lower hull of what the MILP charges."""
    chords = np.linspace(genset.min_kw, genset.max_kw, genset.fuel_segments + 1)
    loads = genset.knots_kw[np.diff(genset.knots_kw, prepend=-1) > 1e-6]
    costs = genset.hourly_cost(loads, fuel_price)
    costs += genset.cost_per_kw2_h * (np.interp(loads, chords, chords**2) - loads**2)
    while len(bends := np.flatnonzero(np.diff(np.diff(costs) / np.diff(loads)) <= 0)):
        loads, costs = np.delete(loads, bends + 1), np.delete(costs, bends + 1)
    return loads, costs

"""Orders and a bound from the dynamic program. The MILP then finds what those orders cost."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.algorithms.repricing import implied, towards
from solver.arrays import Floats, below
from solver.case import Case
from solver.devices.duty import duty_lists
from solver.devices.store import Store
from solver.dynamic.beam import BeamSearch
from solver.dynamic.program import Route
from solver.dynamic.relaxed import Prices, Relaxed
from solver.milp.search import Result
from solver.model.build import Builder
from solver.plan.risk import risk_adjusted

POOLED_TURNS, PRICED_TURNS = 4, 24
LEAST_SHARE = 0.02
"""Prices are left as they are when a move of this share of the way gains nothing."""
SEARCHES_BEFORE_A_PLAN = 4
"""Then the best route is tried, so that there is a plan to show. Unlike a time, it repeats."""


@dataclass(eq=False)
class _Candidate:
    orders: Floats
    relaxed: Sequence[Result]
    cost: float
    """Of those relaxations. Infinite unless they all have solutions."""
    is_tried: bool = False


class FleetSearch:
    def __init__(self, builder: Builder, incumbent: Incumbent, share: float) -> None:
        """It may use that share of the time left."""
        self._builder, self._case, self._incumbent = builder, builder.case, incumbent
        self._pooled = Relaxed(builder, incumbent.parts)
        self._deadline = time.monotonic() + share * incumbent.search.seconds_left
        self._candidates: dict[bytes, _Candidate] = {}
        self._rounding = 0.0
        """What a plan last cost above its relaxations."""
        self._is_false = False

    @property
    def _is_over(self) -> bool:
        return self._is_false or self._incumbent.is_closed or time.monotonic() > self._deadline

    def run(self) -> None:
        case, pooled = self._case, self._pooled
        prices, priced = (
            pooled.first_prices(self._incumbent.probability),
            _to_price(case),
        )
        if not (case.plant.demand_response.energy or case.options.cvar_weight or priced):
            self._widen(BeamSearch(pooled, prices))
            self._incumbent.sharpen()
            return
        search = self._climb(pooled, prices, 1, 1 if priced else POOLED_TURNS)
        if priced and not self._is_over:
            other = self._climb_priced(priced)
            search = other if other and other.best > search.best else search
        self._try_best()
        if priced and not self._is_over:
            search = self._climb_pooled(search, prices)
        self._incumbent.sharpen()
        if not self._is_over:
            self._widen(search)
            self._incumbent.sharpen()

    def _climb_priced(self, stores: Sequence[Store]) -> BeamSearch | None:
        incumbent, plant = self._incumbent, Relaxed(self._builder, self._incumbent.parts, stores)
        free = incumbent.search.solve_each([e.relaxed() for e in incumbent.problems], share=0.3)
        if any(each.solution is None for each in free):
            return None
        first = implied(plant, plant.first_prices(incumbent.probability), incumbent, free)
        return self._climb(plant, first, 0.5, PRICED_TURNS)

    def _climb_pooled(self, search: BeamSearch, first: Prices) -> BeamSearch:
        """A priced store seems never to run out, so the pooled plant may have better orders."""
        unpriced = replace(search.prices, store_worths=first.store_worths)
        other = self._climb(self._pooled, unpriced, 0.5, POOLED_TURNS)
        self._try_best()
        return other if other.best > search.best else search

    def _climb(self, plant: Relaxed, prices: Prices, share: float, turns: int) -> BeamSearch:
        """Moves the prices towards the duals of each route. Returns the search with the best."""
        best, gap = None, self._case.options.gap
        for _ in range(turns):
            search = BeamSearch(plant, prices)
            route = search.search(np.inf, self._deadline)
            if search.bound < (aim := below(search.best, 1e-9 + gap / 4)):
                route = search.search(aim, self._deadline) or route
            if best is None or search.bound > best.bound:
                best, share = search, max(share, min(1.3 * share, 0.5))
            else:
                share /= 2
            found = self._candidate(route) if route else None
            if found and self._is_believed(search.bound):
                self._try_best(if_it_closes=True)
            if found and found.cost == np.inf:
                found = min(self._candidates.values(), key=lambda each: each.cost)
            if not found or found.cost == np.inf or self._is_over or share < LEAST_SHARE:
                break
            aimed = implied(plant, best.prices, self._incumbent, found.relaxed)
            prices = towards(plant, best.prices, aimed, share)
            if prices.is_like(best.prices) or search.best >= below(found.cost, gap / 3):
                break
        assert best
        return best

    def _widen(self, search: BeamSearch) -> None:
        incumbent, gap, untried = self._incumbent, self._case.options.gap, None

        def to_close() -> float:
            # The bound can never pass the best route's cost, which may be short of the target.
            return min(incumbent.below(0.98 * gap), below(search.best, 1e-9 + gap / 10))

        def ends_at(aim: float) -> bool:
            return search.bound >= aim or not search.may_reach(aim, self._deadline)

        aim = to_close() if search.searches else np.inf
        while True:
            untried = search.search(aim, self._deadline) or untried
            # A second search is cheap, and worth making for a plan that is better than asked for.
            aim = below(search.best, 1e-9 + gap * (0.25 if search.searches == 1 else 0.9))
            is_done = ends_at(aim)
            is_due = search.searches >= SEARCHES_BEFORE_A_PLAN and incumbent.best is None
            if untried and (is_done or is_due):
                self._try(self._candidate(untried))
                untried = None
                if not self._is_believed(search.bound):
                    return
            if not untried and incumbent.best is not None:
                if not self._is_believed(search.bound) or incumbent.is_closed:
                    return
                is_done = ends_at(aim := to_close())
            if is_done:
                return

    def _is_believed(self, bound: float) -> bool:
        """If a real plan costs less, the plant can do something that the program leaves out."""
        incumbent = self._incumbent
        if below(bound, 1e-6) > incumbent.objective + 1e-6:
            incumbent.bound, self._is_false = -np.inf, True
            return False
        if incumbent.bound < bound < np.inf:
            incumbent.raise_bound(bound)
            if len(incumbent.parts) == len(self._case.scenarios.ids):
                incumbent.tell()
        return True

    def _candidate(self, route: Route) -> _Candidate:
        incumbent, case, units = self._incumbent, self._case, self._pooled.units
        names, is_on = [each.name for kind in units.kinds for each in kind], route.is_on.copy()
        for alike in duty_lists(case.plant.diesel, case.start, case.plant.coordination):
            if not any(each.name in (self._builder.orders or ()) for each in alike):
                rows = [names.index(each.name) for each in alike]
                is_on[rows] = np.sort(is_on[rows], axis=0)[::-1]
        if (key := is_on.tobytes()) not in self._candidates:
            orders = np.zeros(len(incumbent.shared.low))
            orders[units.columns] = is_on
            relaxed, cost = incumbent.relaxed_under(orders[incumbent.orders]), np.inf
            if all(each.solution is not None for each in relaxed):
                costs = [each.objective for each in relaxed]
                cost = risk_adjusted(costs, incumbent.probability, case.options)
            self._candidates[key] = _Candidate(orders[incumbent.orders], relaxed, cost)
        return self._candidates[key]

    def _try_best(self, *, if_it_closes: bool = False) -> None:
        """A plan takes far longer than its relaxations, so only the best orders get one."""
        best = min(self._candidates.values(), key=lambda each: each.cost, default=None)
        reach = below(best.cost + self._rounding, self._case.options.gap) if best else np.inf
        if best and not (if_it_closes and reach > self._incumbent.bound):
            self._try(best)
            self._is_believed(self._incumbent.bound)

    def _try(self, found: _Candidate) -> None:
        incumbent, before = self._incumbent, self._incumbent.objective
        is_best = incumbent.best and np.array_equal(
            incumbent.best[0][incumbent.orders], found.orders
        )
        if found.is_tried or is_best or np.inf > found.cost >= before:
            return
        found.is_tried = True
        if found.cost < np.inf:
            incumbent.complete(found.orders, found.relaxed)
            if incumbent.objective < before:
                self._rounding = incumbent.objective - found.cost
        elif any(each.infeasible for each in found.relaxed):
            incumbent.try_orders(found.orders)


def _to_price(case: Case) -> list[Store]:
    """All but the one whose level matters most.

    That is one near its full charge, or one behind an inverter, or else the quickest.
    """

    def place(store: Store) -> tuple[bool, bool, float]:
        tank, rule = store.tank, store.full_charge
        hours = (tank.capacity_kwh - tank.floor_kwh) / tank.discharger.max_kw
        return not (rule and rule.is_near(case, store.name)), tank.inverter_kw == np.inf, hours

    return sorted(case.plant.stores, key=place)[1:]

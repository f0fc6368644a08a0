"""Orders and a bound from the dynamic program. The MILP then finds what those orders cost."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.arrays import Floats, below
from solver.devices.duty import duty_lists
from solver.dynamic.beam import BeamSearch
from solver.dynamic.program import Route
from solver.dynamic.relaxed import Prices, Relaxed
from solver.milp.search import Result
from solver.model.build import Builder
from solver.plan.risk import risk_weights

MOST_REPRICINGS = 3
SEARCHES_BEFORE_A_PLAN = 4
"""Then the best route is tried, so that there is a plan to show. Unlike a time, it repeats."""


class FleetSearch:
    def __init__(self, builder: Builder, incumbent: Incumbent, share: float) -> None:
        """It may use that share of the time left."""
        self._builder, self._case, self._incumbent = builder, builder.case, incumbent
        self._plant = Relaxed(builder, incumbent.parts)
        self._deadline = time.monotonic() + share * incumbent.search.seconds_left

    def run(self) -> None:
        prices: Prices | None = self._plant.first_prices(self._incumbent.probability)
        has_loose_prices = self._case.plant.demand_response.energy or self._case.options.cvar_weight
        for turn in range(MOST_REPRICINGS + 1):
            if prices and not self._incumbent.is_closed and time.monotonic() < self._deadline:
                share = 1 / (turn + 1) if has_loose_prices and turn < MOST_REPRICINGS else 0
                prices = self._widen(BeamSearch(self._plant, prices), share)

    def _widen(self, search: BeamSearch, repricing: float) -> Prices | None:
        """Returns other prices, if these flatter the best orders."""
        incumbent, gap, aim, untried = self._incumbent, self._case.options.gap, np.inf, None
        while True:
            untried = search.search(aim, self._deadline) or untried
            # A second search is cheap, and worth making for a plan that is better than asked for.
            aim = below(search.best, 1e-9 + gap * (0.25 if search.searches == 1 else 0.9))
            is_done = search.bound >= aim or not search.may_reach(aim, self._deadline)
            is_due = search.searches >= SEARCHES_BEFORE_A_PLAN and incumbent.best is None
            if untried and (is_done or is_due or repricing):
                under, untried = self._try(untried), None
                if not self._is_believed(search.bound):
                    return None
                if repricing and (other := self._repriced(search, under, repricing)):
                    return other
            if not untried and incumbent.best is not None:
                if not self._is_believed(search.bound) or incumbent.is_closed:
                    return None
                # The bound can never pass the best route's cost, which may be short of the target.
                aim = min(incumbent.below(0.98 * gap), below(search.best, 1e-9 + gap / 10))
                is_done = search.bound >= aim or not search.may_reach(aim, self._deadline)
            if is_done:
                return None

    def _is_believed(self, bound: float) -> bool:
        """If a real plan costs less, the plant can do something that the program leaves out."""
        incumbent = self._incumbent
        if below(bound, 1e-6) > incumbent.objective + 1e-6:
            incumbent.bound = -np.inf
            return False
        if incumbent.bound < bound < np.inf:
            incumbent.raise_bound(bound)
            if len(incumbent.parts) == len(self._case.scenarios.ids):
                incumbent.tell()
        return True

    def _try(self, route: Route) -> list[Result]:
        """Returns each scenario's relaxation under its orders."""
        incumbent, case, units = self._incumbent, self._case, self._plant.units
        names, is_on = [each.name for kind in units.kinds for each in kind], route.is_on.copy()
        for alike in duty_lists(case.plant.diesel, case.start, case.plant.coordination):
            if not any(each.name in (self._builder.orders or ()) for each in alike):
                rows = [names.index(each.name) for each in alike]
                is_on[rows] = np.sort(is_on[rows], axis=0)[::-1]
        orders = np.zeros(len(incumbent.shared.low))
        orders[units.columns] = is_on
        under = incumbent.price(orders[incumbent.orders])
        if any(each.infeasible for each in under):
            incumbent.try_orders(orders[incumbent.orders])
        return under

    def _repriced(self, search: BeamSearch, under: Sequence[Result], share: float) -> Prices | None:
        """That share of the way to prices at which the program finds those orders' true cost."""
        prices, options = search.prices, self._case.options
        duals = [each.duals for each in under if each.duals is not None]
        if len(duals) < len(under):
            return None
        costs = np.array([each.objective for each in under])
        weight = risk_weights(costs, self._incumbent.probability, options)
        quotas = self._contract_prices(prices.quotas, duals)
        is_same = np.allclose(weight, prices.weight) and np.allclose(quotas, prices.quotas)
        if is_same or search.best >= below(float(weight @ costs), options.gap / 3):
            return None
        return replace(
            prices,
            weight=prices.weight + share * (weight - prices.weight),
            quotas=prices.quotas + share * (quotas - prices.quotas),
        )

    def _contract_prices(self, quotas: Floats, duals: Sequence[Floats]) -> Floats:
        response, quotas = self._case.plant.demand_response, quotas.copy()
        for row, (own, part) in enumerate(zip(duals, self._incumbent.parts, strict=True)):
            for each in response.energy:
                price, rows_of = each.shortfall_cost_per_kwh, part.grid.model.rows_of
                worth = price + own[rows_of(each.name, "daily_energy")].clip(max=0)
                if not response.enabled:
                    worth -= own[rows_of(each.name, "met_in_full")]
                quotas[self._plant.busbar.quotas_of(each.name), row] = worth
        return quotas

"""Prices for the dynamic program, from the duals of the scenarios' relaxations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.algorithms.incumbent import Incumbent
from solver.dynamic.relaxed import Prices, Relaxed
from solver.milp.search import Result
from solver.plan.risk import risk_weights

MOST_MOVE = 0.17
"""With a priced store, the most that a price moves at once, as a share of diesel's. Under poor
orders a dual can be that of lost load."""


def implied(
    plant: Relaxed, prices: Prices, incumbent: Incumbent, results: Sequence[Result]
) -> Prices:
    """Those at which the program would find what these relaxations cost. All have solutions."""
    response, quotas = plant.case.plant.demand_response, prices.quotas.copy()
    worths = prices.store_worths.copy()
    for row, (result, part) in enumerate(zip(results, incumbent.parts, strict=True)):
        duals, rows_of = result.duals, part.grid.model.rows_of
        assert duals is not None
        for each in response.energy:
            worth = each.shortfall_cost_per_kwh + duals[rows_of(each.name, "daily_energy")].clip(
                max=0
            )
            if not response.enabled:
                worth -= duals[rows_of(each.name, "met_in_full")]
            quotas[plant.busbar.quotas_of(each.name), row] = worth
        for number, store in enumerate(plant.priced):
            # Below zero, a price would not cover what the store can lose by itself.
            worths[number, :, row] = (-duals[rows_of(store.name, "level")]).clip(0)
    costs = np.array([each.objective for each in results])
    weight = risk_weights(costs, incumbent.probability, plant.case.options)
    return replace(prices, weight=weight, quotas=quotas, store_worths=worths)


def towards(plant: Relaxed, prices: Prices, aim: Prices, share: float) -> Prices:
    most = MOST_MOVE * plant.busbar.diesel_price if plant.priced else np.inf
    return replace(
        prices,
        weight=prices.weight + share * (aim.weight - prices.weight),
        quotas=prices.quotas + share * (aim.quotas - prices.quotas).clip(-most, most),
        store_worths=prices.store_worths
        + share * (aim.store_worths - prices.store_worths).clip(-most, most),
    )

"""A solution of the MILP, read as a plan."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.model.build import Part
from solver.plan.outcome import Plan
from solver.plan.risk import risk_adjusted


def read_values(part: Part, solution: Floats) -> dict[str, dict[str, Floats]]:
    return {
        asset: {name: expr.value(solution) + 0.0 for name, expr in quantities.items()}
        for asset, quantities in part.grid.reported.items()
    }


def read_plan(case: Case, parts: Sequence[Part], solutions: Sequence[Floats]) -> Plan:
    pairs = list(zip(parts, solutions, strict=True))
    each = [read_values(*pair) for pair in pairs]
    values = {
        asset: {name: np.array([one[asset][name] for one in each]) for name in quantities}
        for asset, quantities in each[0].items()
    }
    _add_signals(case, values)
    costs: dict[tuple[str, str], Floats] = {}
    steering = np.zeros(len(parts))
    for scenario, (part, solution) in enumerate(pairs):
        for cost in part.grid.costs:
            if cost.is_money:
                table = costs.setdefault(
                    (cost.asset, cost.term), np.zeros((len(parts), case.steps))
                )
                table[scenario] += cost.incurred(solution)
            else:
                steering[scenario] += cost.modelled(solution).sum()
    modelled = [part.cost(solution) for part, solution in pairs]
    objective = risk_adjusted(modelled, case.scenarios.probability, case.options)
    gave_way = {n: part.grid.stance for n, part in enumerate(parts) if part.grid.stance != "firm"}
    return Plan(values, costs, steering, objective, gave_way)


def _add_signals(case: Case, values: dict[str, dict[str, Floats]]) -> None:
    """y1, y2a and y2 from their definitions (34), (38) and (37). The MILP does not need them."""
    y1 = values["demand"]["y1"] = 1.0 * (values["demand"]["surplus_kw"] > 1e-6)
    stores = {store.name: store for store in case.plant.stores}
    for rule in case.plant.priorities:
        first, waiting = stores[rule.after], values[rule.store]
        fraction = values[first.name][first.level_key] / first.tank.capacity
        y2a = waiting.get("y2a", 1.0) * (fraction >= rule.above_fraction - 1e-6)
        waiting["y2a"] = y2a
        waiting["y2"] = y2a * y1 if case.plant.coordination.renewable_charging_only else y2a

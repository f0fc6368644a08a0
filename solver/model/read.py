"""A solution of the MILP, read as a plan."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.model.build import Part
from solver.plan.outcome import Plan
from solver.plan.risk import risk_adjusted
from solver.plan.signals import add_signals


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
    for device in case.plant.devices:
        values[device.name] |= device.derived(case, values[device.name])
    add_signals(case, values)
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
    gave_way = {
        n: part.grid.firmness for n, part in enumerate(parts) if part.grid.firmness != "firm"
    }
    caps = {n: e.most_unserved_kw for n, e in enumerate(parts) if e.most_unserved_kw is not None}
    return Plan(values, costs, steering, objective, gave_way, caps)

"""The guidance's cost ahead within a step of the plan, in which a fleet may change again.

A plan's tables are exact only at the ends of its steps. Between two, they would keep a fleet on
too long. So what is left of the step is worked out by quarter-hours, at the present load.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from solver.arrays import Floats
from solver.engine.engine import Engine, Policy
from solver.engine.loads import Loads
from solver.engine.request import CostTables, Request
from solver.guidance.backward import Backward, Step
from solver.guidance.guidance import Guidance
from solver.guidance.outlook import Stage
from solver.inputs.state import State
from solver.plant import Plant

QUARTER = timedelta(minutes=15)


@dataclass(frozen=True, eq=False)
class _WithTables:
    policy: Policy
    tables: CostTables

    def request(self, engine: Engine, state: State) -> Request:
        return self.policy.request(engine, state)._replace(tables=self.tables)


class Quarters:
    def __init__(self, plant: Plant, guidance: Guidance, controller: Policy) -> None:
        self._plant, self._guidance, self._controller = plant, guidance, controller
        quarterly = plant.model_copy(update={"step_minutes": QUARTER // timedelta(minutes=1)})
        self._backward = Backward(quarterly, guidance.times)

    def policy(self, time: datetime, loads: Loads) -> tuple[Policy, int]:
        """With the minutes for which it is to be judged: those left of the present quarter."""
        guidance, backward = self._guidance, self._backward
        number = guidance.step_at(time)
        ends = guidance.times[number].astimezone(UTC) + timedelta(minutes=self._plant.step_minutes)
        later = -((time - ends) // QUARTER) - 1
        table, step = guidance.cost_ahead[number], self._step(number, loads)
        cost = replace(table, cost=table.at(backward.knots)).given(loads.kw[None])
        change = backward.fleet.change_cost(table.sets, table.sets)
        for _ in range(later):
            by_set = backward.by_set(step, step.stage.samples, cost, backward.knots)
            cost = (change[None, :, :, None] + by_set[:, None]).min(axis=2)
        tables = CostTables(
            stock_kwh=backward.knots,
            weights=np.zeros((1, len(loads.kw))),
            nodes=np.zeros((1, 2)),
            sets=table.sets[None].copy(),
            cost=cost.repeat(2, axis=0)[None],
            place=np.zeros(1),
        )
        minutes = (ends - later * QUARTER - time) // timedelta(minutes=1)
        return _WithTables(self._controller, tables), minutes

    def _step(self, number: int, loads: Loads) -> Step:
        guidance, response = self._guidance, self._plant.demand_response
        table = guidance.cost_ahead[number]

        def is_on(name: str) -> float:
            return guidance.orders[name][number] if name in guidance.orders else 1.0

        connected: Floats = np.array([is_on(each.name) for each in response.sheddable], float)
        switched_kw = sum(each.power_kw * is_on(each.name) for each in response.switched)
        stage = Stage(table.weights, table.nodes, Loads(loads.kw[None], loads.renewables))
        return Step(number, stage, None, table.sets, connected, switched_kw)

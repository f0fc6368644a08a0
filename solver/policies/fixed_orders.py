"""The MILP's fixed orders as a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from solver.arrays import Floats
from solver.engine.engine import Engine
from solver.engine.request import Request
from solver.inputs.state import State
from solver.plan.outcome import Outcome
from solver.policies.timetable import Timetable, leave_for_later


@dataclass(frozen=True, eq=False)
class FixedOrders:
    """Everything is switched as ordered, and stores and contracts keep to their expected course.

    The site's own controller is still beneath it, and starts a genset before it loses load.
    """

    times: Sequence[datetime]
    orders: Mapping[str, Floats]
    expected: Mapping[str, Floats]
    """By step: each store's fraction and each energy contract's power."""

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        assert outcome.plan
        case, values, day = outcome.case, outcome.plan.values, slice(outcome.case.day_steps)
        plant, chance = case.plant, case.scenarios.probability
        expected = {e.name: values[e.name][e.level_key] / e.tank.capacity for e in plant.stores}
        expected |= {e.name: values[e.name]["power_kw"] for e in plant.demand_response.energy}
        orders = {name: is_on[day] for name, is_on in outcome.orders.items()}
        means = {name: (chance @ each)[day] for name, each in expected.items()}
        return cls(case.scenarios.times[day], orders, means)

    def request(self, engine: Engine, state: State) -> Request:
        plant, timetable = engine.plant, Timetable(self.times, engine)
        request = engine.request(is_timed=True, may_start_more=True)
        timetable.write_orders(request.orders, self.orders)
        for store in plant.stores:
            own = request.orders[:, engine.columns[store.name]]
            own["aim_kwh"] = store.tank.capacity_kwh * self.expected[store.name][timetable.step]
            own["pull"] = own["charging_worth"] - own["worth"]
        later_kwh = {
            each.name: timetable.later_today_kwh(-self.expected[each.name])
            for each in plant.demand_response.energy
        }
        leave_for_later(engine, request.orders, later_kwh)
        return request

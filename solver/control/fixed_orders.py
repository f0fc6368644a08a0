"""The MILP's fixed orders as a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Self

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.contracts import rest_of_day
from solver.control.dispatch import Dispatcher
from solver.control.loads import Loads
from solver.control.policy import Action
from solver.control.rules import charging_worths
from solver.control.situation import Situation
from solver.control.timetable import Timetable
from solver.inputs.state import State
from solver.plan.outcome import Outcome
from solver.plant import Plant


class FixedOrders:
    """Everything is switched as ordered, and stores and contracts keep to their expected course.

    The site's own controller is still beneath it, and starts a genset before it loses load.
    """

    def __init__(
        self,
        plant: Plant,
        times: Sequence[datetime],
        orders: Mapping[str, Floats],
        expected: Mapping[str, Floats],
    ) -> None:
        """By step, `expected` has each store's fraction and each energy contract's power."""
        self.orders, self._dispatcher = orders, Dispatcher(plant)
        self._timetable = Timetable(times, plant.step_minutes)
        self._drawn_kw = {each.name: -expected[each.name] for each in plant.demand_response.energy}
        aims = np.reshape([expected[each.name] for each in plant.stores], (-1, len(times)))
        self._aims_kwh = aims.T * self._dispatcher.stores.each.full_kwh
        self._spare_worth, self._diesel_worth = charging_worths(self._dispatcher)

    @classmethod
    def of(cls, outcome: Outcome, plant: Plant | None = None) -> Self:
        """`plant` is the plan's own, on finer steps."""
        assert outcome.plan
        case, values, day = outcome.case, outcome.plan.values, slice(outcome.case.day_steps)
        plant, chance = plant or case.plant, case.scenarios.probability
        expected = {e.name: values[e.name][e.level_key] / e.tank.capacity for e in plant.stores}
        expected |= {e.name: values[e.name]["power_kw"] for e in plant.demand_response.energy}
        orders = {name: is_on[day] for name, is_on in outcome.orders.items()}
        means = {name: (chance @ each)[day] for name, each in expected.items()}
        return cls(plant, case.scenarios.times[day], orders, means)

    def act(self, time: datetime, loads: Loads, state: State) -> Action:
        step, dispatcher = self._timetable.step(time), self._dispatcher
        aims, orders = self._aims_kwh[step], self._timetable.ahead(self.orders, time)
        drawn, today = (
            self._timetable.ahead(self._drawn_kw, time),
            len(rest_of_day(dispatcher.plant, time)),
        )
        later = {name: dispatcher.hours * float(kw[1:today].sum()) for name, kw in drawn.items()}
        now = Situation(
            time, loads, state, orders, later, [float(dispatcher.stores.stock_kwh(aims))]
        )

        def afterwards(_: Mask, levels: Floats) -> Floats:
            lacking = (aims - levels).clip(0) @ (self._diesel_worth - self._spare_worth)
            return np.asarray(lacking - levels @ self._spare_worth)

        action = dispatcher.best(now, afterwards)
        if not action.power_kw["unserved"]:
            return action
        quick = [each.name for each in dispatcher.plant.diesel if not each.notice_h]
        left = {name: on for name, on in orders.items() if name not in quick}
        left |= {name: np.ones(1) for name in quick if orders[name][0]}
        helped = dispatcher.best(replace(now, orders=left), afterwards)
        return helped if action.loses_more(helped) else action

"""A policy that says exactly what to do: the plan of a day that was known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.engine.action import Action, entries_of, planned_entries
from solver.engine.engine import Engine
from solver.engine.replay import Trace, replay
from solver.engine.request import Request, ScriptTables
from solver.inputs.state import State
from solver.plan.outcome import Outcome
from solver.policies.timetable import Timetable


@dataclass(frozen=True, eq=False)
class Script:
    """The plan of a day that was known exactly. Nothing is cheaper while the day keeps to it."""

    measured_kw: Floats
    """By step and column."""
    before: Floats
    """By step: what of the state before it decides that step."""
    actions: list[Action]

    def tables(self, engine: Engine, timetable: Timetable) -> ScriptTables:
        steps = timetable.step
        entries = entries_of(engine.plant, [self.actions[each] for each in steps])
        return ScriptTables(entries, self.measured_kw[steps], self.before[steps])


class Scripted:
    """It carries out those entries as they stand, whatever comes."""

    def __init__(self, times: Sequence[datetime], entries: Any) -> None:
        self._times, self._entries, self._before = times, entries, np.zeros((0, 0))

    def request(self, engine: Engine, state: State) -> Request:
        plant, steps = engine.plant, Timetable(self._times, engine).step
        size = 3 * len(plant.diesel) + 2 * len(plant.stores) + len(plant.demand_response.energy)
        self._before = np.zeros((len(steps), size))
        script = ScriptTables(self._entries[steps], before=self._before)
        return engine.request()._replace(script=script)

    def script(self, trace: Trace) -> Script:
        """From the trace in which it was last followed."""
        return Script(trace.loads.kw[0], self._before, trace.actions())


@dataclass(frozen=True, eq=False)
class Checked:
    """A script for as long as it holds and serves all the load that it could, and its orders."""

    times: Sequence[datetime]
    orders: Mapping[str, Floats]
    script: Script

    def request(self, engine: Engine, state: State) -> Request:
        request, timetable = engine.request(is_timed=True), Timetable(self.times, engine)
        timetable.write_orders(request.orders, self.orders)
        return request._replace(script=self.script.tables(engine, timetable))


def replay_plan(outcome: Outcome, steps: int, state: State) -> tuple[Trace, Script]:
    """The first steps of the first scenario of a plan, carried out as they stand."""
    assert outcome.plan
    plant, record = outcome.case.plant, outcome.case.scenarios.pick([0]).during(slice(steps))
    policy = Scripted(record.times, planned_entries(plant, outcome.plan, steps))
    trace = replay(plant, policy, record, state)
    return trace, policy.script(trace)

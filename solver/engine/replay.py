"""The one replay: a policy, a record and a starting state give a priced, verified trace.

Its steps are the plant's `step_minutes`, which may be finer than those of a policy's plan. A real
panel is run minute by minute within them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from solver.arrays import Floats
from solver.case import Case
from solver.engine.action import Action
from solver.engine.engine import Engine, Policy, running_state
from solver.engine.loads import Loads
from solver.engine.outcome import verified_outcome
from solver.engine.structs import Entry
from solver.inputs.options import Options
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState, State
from solver.plan.outcome import Outcome
from solver.plant import Plant

_Plant = TypeVar("_Plant", bound=Plant)


def is_by_minute(policy: Policy) -> bool:
    return getattr(policy, "is_by_minute", False)


def under_a_panel(plant: _Plant, minutes: int) -> _Plant:
    """A real panel knows nothing of quiet hours, so they cannot bar a genset that it starts."""
    barred = [e.name for e in plant.diesel if e.quiet_hours and e.quiet_hours_cost_per_h is None]
    free = plant.with_devices(lambda e: {"quiet_hours_cost_per_h": 0.0} if e.name in barred else {})
    return free.run_every(minutes)


class Trace:
    """What a plant does in each scenario of a record. Each step is shown only its own loads."""

    def __init__(
        self,
        plant: Plant,
        record: Scenarios,
        state: State,
        like: Engine | None = None,
        policies: Iterable[Policy] = (),
    ) -> None:
        """What `state` leaves out is as the plant describes. `like` is an engine of that plant.

        `policies` are those that it will follow.
        """
        self.times, self._parts = record.times, 1
        if any(map(is_by_minute, policies)):
            self._parts, record = plant.step_minutes, record.every(1, plant.step_minutes)
            plant = under_a_panel(plant, 1)
        self.engine = like.on(record.times) if like else Engine.of(plant, record.times)
        self.case = Case(plant, record, Options(mode="per_scenario"), running_state(plant, state))
        self.loads = Loads.of(plant, record)
        self.entries = Entry.blank(*self.loads.demand.shape, len(self.engine.columns))
        """By scenario, step and asset."""
        self._lanes, self._done = self.engine.start(state, len(record.ids)), 0

    def follow(self, policy: Policy, until: int | None = None) -> "Trace":
        """From where it stands up to that step of the record, or to the end."""
        end = self.case.steps if until is None else until * self._parts
        request = policy.request(self.engine, self.case.state)
        self.engine.run(self._lanes, request, self.loads.kw, slice(self._done, end), self.entries)
        self._done = end
        return self

    def by_step(self, values: Floats) -> Floats:
        """An outcome's values by scenario, step of the record, and the engine's steps within it."""
        return values.reshape(len(values), -1, self._parts)

    def state(self, scenario: int) -> dict[str, AssetState]:
        """Where it stands."""
        return self._lanes.state(self.case.plant, scenario)

    @property
    def end(self) -> State:
        """Of the first scenario. A record of what came has no other."""
        return self.state(0)

    def actions(self) -> list[Action]:
        """Of the first scenario."""
        return [Action.of(self.case.plant, each) for each in self.entries[0]]

    @cached_property
    def outcome(self) -> Outcome:
        """Every figure comes from here, so none escapes the verifier. Raises `PlanRejected`."""
        return verified_outcome(
            replace(self.case, plant=self.engine.plant), self.loads, self.entries
        )


def replay(plant: Plant, policy: Policy, record: Scenarios, state: State) -> Trace:
    return Trace(plant, record, state, policies=[policy]).follow(policy)


def replay_days(
    plant: Plant, policy: Policy, days: Sequence[Scenarios | None], state: State
) -> tuple[list[Trace | None], State]:
    """Each day starts where the last one ended. One with no data has no trace."""
    traces, engine = list[Trace | None](), None
    for day in days:
        trace = Trace(plant, day, state, engine, [policy]).follow(policy) if day else None
        traces.append(trace)
        if trace:
            state, engine = trace.end, trace.engine
    return traces, state


def over_scenarios(case: Case, policy: Policy) -> Trace:
    """The day of a plan, in each of its scenarios."""
    return replay(case.plant, policy, case.scenarios.during(slice(case.day_steps)), case.start)

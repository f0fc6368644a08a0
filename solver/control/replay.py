"""The one replay: a policy, a record and a starting state give a priced, verified trace.

Its steps are the plant's `step_minutes`, which may be finer than those of a policy's plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from solver.case import Case
from solver.control.account import account
from solver.control.loads import Loads
from solver.control.policy import Action, Policy, actions_of, scripted
from solver.devices.base import Device
from solver.inputs.options import Options
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState, State
from solver.plan.outcome import Outcome
from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Trace:
    """What a plant did in each scenario of a record."""

    case: Case
    loads: Loads
    actions: list[list[Action]]
    states: list[list[State]]
    """Before the first step, and after each."""

    @property
    def end(self) -> State:
        """Of the first scenario. A record of what came has no other."""
        return self.states[0][-1]

    @cached_property
    def outcome(self) -> Outcome:
        """Every figure comes from here, so none escapes the verifier. Raises `PlanRejected`."""
        return account(self.case, self.loads, self.actions, self.states)

    def net_cost(self, value_per_kwh: float) -> float:
        """Less the worth of the energy put by."""
        return self.outcome.net_cost(value_per_kwh)


def replay(plant: Plant, policy: Policy, record: Scenarios, state: State) -> Trace:
    """Each step is shown only its own loads. What `state` leaves out is as the plant describes."""
    case = Case(plant, record, Options(mode="per_scenario"), running_state(plant, state))
    loads, devices = Loads.of(plant, record), plant.devices
    trace = Trace(case, loads, [], [])
    for row in range(len(record.ids)):
        actions, states = list[Action](), [case.state]
        for step, time in enumerate(record.times):
            actions.append(policy(time, loads[row, step], states[-1]))
            states.append(advance(plant, time, states[-1], actions[-1], devices))
        trace.actions.append(actions)
        trace.states.append(states)
    return trace


def over_scenarios(case: Case, policy: Policy) -> Trace:
    """The day of a plan, in each of its scenarios."""
    return replay(case.plant, policy, case.scenarios.during(slice(case.day_steps)), case.start)


def replay_plan(outcome: Outcome, steps: int, state: State) -> Trace:
    """The first steps of the first scenario of a plan, carried out as they stand."""
    assert outcome.plan
    record = outcome.case.scenarios.pick([0]).during(slice(steps))
    policy = scripted(record.times, actions_of(outcome.plan, steps))
    return replay(outcome.case.plant, policy, record, state)


def running_state(plant: Plant, state: State) -> dict[str, AssetState]:
    return {e.name: e.running_state(state.get(e.name) or e.initial_state()) for e in plant.devices}


def advance(
    plant: Plant, time: datetime, state: State, action: Action, devices: Sequence[Device] = ()
) -> dict[str, AssetState]:
    """The state after the step that begins at `time`. `devices` spares listing the plant's."""
    hours, zone = plant.step_minutes / 60, ZoneInfo(plant.timezone)
    after = {
        e.name: e.advance(
            state[e.name], action.power_kw[e.name], action.is_on.get(e.name, True), hours
        )
        for e in devices or plant.devices
    }
    for name in (each.name for each in plant.diesel if action.asked_by is not None):
        after[name] = replace(after[name], asked_by=action.asked_by)
    ends = time.astimezone(UTC) + timedelta(hours=hours)
    if ends.astimezone(zone).date() == time.astimezone(zone).date():
        return after
    return {name: each.on_a_new_day() for name, each in after.items()}

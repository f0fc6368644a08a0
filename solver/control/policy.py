"""A policy says what to do in a step, from that step's loads and the plant's state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from solver.control.loads import Loads
from solver.inputs.state import State
from solver.plan.outcome import Plan


@dataclass(frozen=True)
class Action:
    """What to do for one step."""

    power_kw: dict[str, float]
    """By asset, supply positive, as in a plan. With the demand it sums to zero."""
    is_on: dict[str, bool]
    """For each genset, sheddable consumer and switched load."""
    idling: dict[str, str] = field(default_factory=dict)
    """By store: `is_charging` or `is_discharging`, if that machine stays on at no load."""
    asked_by: int | None = None
    """As in `AssetState`, for a policy that has start and stop conditions."""

    def loses_more(self, other: "Action") -> bool:
        return self.power_kw.get("unserved", 0) > other.power_kw.get("unserved", 0) + 1e-5


Policy = Callable[[datetime, Loads, State], Action]


def scripted(times: Sequence[datetime], actions: Sequence[Action]) -> Policy:
    by_time = dict(zip(times, actions, strict=True))
    return lambda time, _loads, _state: by_time[time]


def actions_of(plan: Plan, steps: int) -> list[Action]:
    """The first scenario's."""
    assets = {
        name: each for name, each in plan.values.items() if "power_kw" in each and name != "demand"
    }
    return [
        Action(
            {
                name: round(float(each["power_kw"][0, step]), 9) + 0.0
                for name, each in assets.items()
            },
            {
                name: bool(each["is_on"][0, step])
                for name, each in assets.items()
                if "is_on" in each
            },
            {
                name: key
                for name, each in assets.items()
                for key in ("is_charging", "is_discharging")
                if key in each and each[key][0, step] and abs(each["power_kw"][0, step]) < 1e-9
            },
        )
        for step in range(steps)
    ]

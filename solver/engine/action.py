"""What a plant does in one step, by name: the public form of a row of a trace."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from solver.engine.machines import columns_of
from solver.engine.structs import Entry
from solver.plan.outcome import Plan
from solver.plant import Plant

SIDES = {"is_charging": -1, "is_discharging": 1}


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
    """Always None: the state has this. It stays for programs that read it."""

    @classmethod
    def of(cls, plant: Plant, entries: Any) -> Self:
        response, columns = plant.demand_response, columns_of(plant)
        curtails = response.curtails
        powers = dict(zip(columns, (entries["power_kw"] + 0.0).tolist(), strict=True))
        for name in ("reserve", *["curtailment"] * (not curtails)):
            del powers[name]
        idling = entries["idling"]
        return cls(
            powers,
            {each.name: bool(entries["is_on"][columns[each.name]]) for each in plant.ordered},
            {
                n: key
                for key, sign in SIDES.items()
                for n, at in columns.items()
                if idling[at] == sign
            },
        )


def entries_of(plant: Plant, actions: Sequence[Action]) -> Any:
    """By step and asset."""
    rows = [
        {
            "power_kw": each.power_kw.get(name, 0),
            "is_on": each.is_on.get(name, True),
            "idling": SIDES.get(each.idling.get(name, ""), 0),
        }
        for columns in [columns_of(plant)]
        for each in actions
        for name in columns
    ]
    return Entry.table(rows).reshape(len(actions), -1)


def planned_entries(plant: Plant, plan: Plan, steps: int) -> Any:
    """The first steps of its first scenario."""
    entries = Entry.blank(steps, len(columns := columns_of(plant)))
    for name, column in columns.items():
        own = {key: values[0, :steps] for key, values in plan.values.get(name, {}).items()}
        entries["power_kw"][:, column] = power_kw = np.round(own.get("power_kw", 0), 9)
        entries["is_on"][:, column] = own.get("is_on", True)
        sides = sum(sign * own.get(key, 0) for key, sign in SIDES.items())
        entries["idling"][:, column] = sides * (power_kw == 0)
    return entries

"""Advice, and its words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np

from solver.engine.action import Action
from solver.engine.loads import Loads
from solver.guidance.guidance import Guidance
from solver.inputs.state import State
from solver.live.watch import Alarm
from solver.plant import Plant

MOST_AHEAD = 3


@dataclass(frozen=True)
class Advice:
    time: datetime
    valid_until: datetime
    source: Literal["guidance", "rule", "none"]
    reason: str
    is_on: Mapping[str, bool] = field(default_factory=dict)
    power_kw: Mapping[str, float] = field(default_factory=dict)
    likely_next: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """The gensets that have failed, and are not counted on."""
    alarms: tuple[Alarm, ...] = ()
    """What has just gone wrong, or come right."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "time": self.time.isoformat(timespec="milliseconds"),
            "valid_until": self.valid_until.isoformat(timespec="milliseconds"),
            "source": self.source,
            "is_on": dict(self.is_on),
            "power_kw": {name: round(kw, 2) + 0.0 for name, kw in self.power_kw.items()},
            "reason": self.reason,
            "likely_next": list(self.likely_next),
            "faults": list(self.faults),
        }


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def reason(plant: Plant, action: Action, loads: Loads, state: State, why: str) -> str:
    by_change: dict[tuple[bool, bool], list[str]] = {}
    for name in (each.name for each in plant.diesel):
        by_change.setdefault((bool(state[name].is_on), action.is_on[name]), []).append(name)
    verbs = {(False, True): "start {}", (True, True): "keep {} running", (True, False): "stop {}"}
    doings = [
        text.format(listed(by_change[key])) for key, text in verbs.items() if key in by_change
    ]
    todo = listed(doings) or "no genset is needed"
    facts = [f"the load is {loads.demand + loads.asked.sum():,.0f} kW"]
    response = plant.demand_response
    taken = (action.power_kw.get(each.name, 0) for each in (*response.switched, *response.energy))
    if (flexible_kw := -sum(taken)) >= 0.5:
        facts[0] += f" plus {flexible_kw:,.0f} kW of flexible loads"
    facts += [f"PV and wind supply {loads.available.sum():,.0f} kW"] * bool(plant.renewables)
    facts += [f"{e.name} is at {100 * (state[e.name].fraction or 0):.0f} %" for e in plant.stores]
    if (lost := action.power_kw.get("unserved", 0)) > 0.05:
        why = f"{lost:,.0f} kW of load still cannot be supplied"
    return f"{todo[0].upper()}{todo[1:]}: {listed(facts)}, and {why}."


def likely_next(
    plant: Plant, guidance: Guidance, step: int, is_on: Mapping[str, bool]
) -> Iterator[str]:
    """The first coming change of each order, and of the number of gensets that will run."""
    zone, found = ZoneInfo(plant.timezone), []
    shed = {each.name for each in plant.demand_response.sheddable}
    for name, orders in guidance.orders.items():
        if (ahead := np.flatnonzero((orders[step + 1 :] > 0) != is_on[name])).size:
            verbs = ("reconnect", "shed") if name in shed else ("start", "stop")
            found.append((step + 1 + ahead[0], "At", f"{verbs[is_on[name]]} {name}"))
    free = [
        name for name in guidance.gensets if name not in guidance.orders and name in guidance.values
    ]
    if free:
        expected = sum(guidance.values[name]["run_chance"] for name in free)
        more = np.round(np.asarray(expected)[step + 1 :]) - sum(is_on[name] for name in free)
        if (ahead := np.flatnonzero(more)).size:
            what = "a genset will probably " + ("start" if more[ahead[0]] > 0 else "stop")
            found.append((step + 1 + ahead[0], "At about", what))
    for at, word, text in sorted(found)[:MOST_AHEAD]:
        yield f"{word} {guidance.times[at].astimezone(zone):%H:%M}, {text}."

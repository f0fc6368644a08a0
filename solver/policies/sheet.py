"""The sheet: the orders that need notice and the day's settings. It is itself a policy."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Self

import numpy as np

from solver.arrays import Floats
from solver.engine.engine import Engine
from solver.engine.request import Request
from solver.inputs.panel import Panel, Rung
from solver.inputs.state import State
from solver.policies.displays import Displays
from solver.policies.panel import Ladder, with_panel
from solver.policies.rules import Rule, Setting
from solver.policies.timetable import Timetable


@dataclass(frozen=True)
class Spell:
    """From one step up to another, gensets are out or derated, and another ladder holds."""

    first: int
    end: int
    ladder: Ladder
    """Empty if no genset can run."""


@dataclass(frozen=True)
class TopUp:
    """An energy contract takes spare power. From a step on, it gets `kw` up to `least_kwh`."""

    step: int
    kw: float
    least_kwh: float
    most_kwh: float


@dataclass(frozen=True, eq=False)
class Sheet:
    times: tuple[datetime, ...]
    panel: Panel
    orders: Mapping[str, Floats] = field(default_factory=dict)
    top_ups: Mapping[str, TopUp] = field(default_factory=dict)
    stores: tuple[str, ...] = ()
    """In the order in which they fill and empty."""
    always_on: tuple[str, ...] = ()
    least_on: int = 0
    curtails_above_kw: Mapping[str, float] | None = None
    """By genset, the load above which curtailment is cheaper. None if there is no curtailment."""
    full_charges: Mapping[str, str | None] = field(default_factory=dict)
    """By battery that nears its full charge: from when gensets see to it, if it is due."""
    test_runs: tuple[tuple[str, str, str], ...] = ()
    """Each a genset, a start and an end."""
    may_break_quiet: tuple[str, ...] = ()
    takes_surplus: tuple[str, ...] = ()
    source: str = "tuned"
    """Where its settings come from: `tuned`, `for_the_day`, `as_set`, or a textbook rule."""
    rule: Setting | None = None
    """How all that the orders and top-ups leave open is run, if not by `panel` alone. For a
    textbook rule, `panel` only describes what that usually comes to."""
    spells: tuple[Spell, ...] = ()
    today: Panel | None = None
    """At a site with a panel: what the site file says that it is set to."""
    displays: Displays | None = None
    """None before store version 6."""

    @property
    def setting(self) -> Setting:
        return self.rule or Setting(keeps_slow_on=True, panel=self.panel)

    @property
    def is_by_minute(self) -> bool:
        return self.panel.is_by_minute

    def request(self, engine: Engine, state: State) -> Request:
        """It does as the sheet says, and knows nothing else of the day."""
        request = Rule(self.setting).request(engine, state, is_timed=True)
        timetable = Timetable(self.times, engine)
        timetable.write_orders(request.orders, self.orders)
        for name, each in self.top_ups.items():
            own = request.orders[:, engine.columns[name]]
            own["due_kwh"] = each.least_kwh * (timetable.step >= each.step)
            own["most_kwh"] = each.most_kwh
        stores = [each.name for each in engine.plant.stores]
        order = np.argsort([[*self.stores, *stores].index(name) for name in stores])
        request, steps = request._replace(store_order=order), timetable.step
        spells = [((e.first <= steps) & (steps < e.end), e.ladder) for e in self.spells if e.ladder]
        if spells and (panel := self.setting.panel) and panel.ladder:
            return with_panel(request, panel, engine.plant, spells)
        return request

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in the store and the JSON export."""
        return {
            "times": [each.isoformat() for each in self.times],
            "controller": self.panel.model_dump(mode="json", exclude_none=True),
            "orders": {name: (is_on > 0).tolist() for name, is_on in self.orders.items()},
            "top_ups": {name: asdict(each) for name, each in self.top_ups.items()},
            "stores": list(self.stores),
            "always_on": list(self.always_on),
            "least_on": self.least_on,
            "curtails_above_kw": self.curtails_above_kw,
            "full_charges": dict(self.full_charges),
            "test_runs": [list(each) for each in self.test_runs],
            "may_break_quiet": list(self.may_break_quiet),
            "takes_surplus": list(self.takes_surplus),
            "source": self.source,
            "rule": self.rule and self.rule.to_dict(),
            "spells": [
                vars(each) | {"ladder": [rung.model_dump(mode="json") for rung in each.ladder]}
                for each in self.spells
            ],
            "today": self.today and self.today.model_dump(mode="json", exclude_none=True),
            "displays": self.displays and asdict(self.displays),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            tuple(map(datetime.fromisoformat, data["times"])),
            Panel.model_validate(data["controller"]),
            {name: np.array(is_on, float) for name, is_on in data["orders"].items()},
            {name: TopUp(**each) for name, each in data["top_ups"].items()},
            tuple(data["stores"]),
            tuple(data["always_on"]),
            data["least_on"],
            data["curtails_above_kw"],
            data.get("full_charges", {}),
            tuple(map(tuple, data.get("test_runs", ()))),
            tuple(data.get("may_break_quiet", ())),
            tuple(data.get("takes_surplus", ())),
            data.get("source", "tuned"),
            Setting.from_dict(data["rule"]) if data.get("rule") else None,
            tuple(
                Spell(each["first"], each["end"], tuple(Rung(**rung) for rung in each["ladder"]))
                for each in data.get("spells", ())
            ),
            Panel.model_validate(data["today"]) if data.get("today") else None,
            Displays(**data["displays"]) if data.get("displays") else None,
        )

"""Guidance: all that a controller needs in order to run a day as it comes."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.engine.action import Action
from solver.guidance.backward import CostAhead
from solver.policies.script import Script


@dataclass(frozen=True, eq=False)
class Guidance:
    """Every series has a value a step. docs/search.md says how to follow it."""

    times: tuple[datetime, ...]
    columns: tuple[str, ...]
    """What is measured, in the order of each table's `weights`."""
    gensets: tuple[str, ...]
    """In the order of each table's `sets`."""
    cost_ahead: tuple[CostAhead, ...]
    orders: Mapping[str, Floats] = field(default_factory=dict)
    """Those that need notice, and so bind."""
    values: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """By asset and quantity: aims, worths and thresholds. NaN is a threshold that is never met."""
    script: Script | None = None
    sizes: Mapping[str, float] = field(default_factory=dict)
    """Of the plant that it was made for, where they are known."""

    def step_at(self, time: datetime) -> int:
        return bisect_right(self.times, time.timestamp(), key=datetime.timestamp) - 1

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in the JSON export."""
        steps = []
        for step, (time, table) in enumerate(zip(self.times, self.cost_ahead, strict=True)):
            assets: dict[str, dict[str, Any]] = {
                name: {
                    key: None if np.isnan(each[step]) else float(each[step])
                    for key, each in own.items()
                }
                for name, own in self.values.items()
            }
            for name, is_on in self.orders.items():
                assets.setdefault(name, {})["is_on"] = bool(is_on[step])
            tables = {key: each.tolist() for key, each in vars(table).items()}
            steps.append({"time": time.isoformat(), "assets": assets, "cost_ahead": tables})
            if script := self.script:
                steps[-1]["script"] = {
                    "measured_kw": script.measured_kw[step].tolist(),
                    "before": script.before[step].tolist(),
                    **{
                        k: getattr(script.actions[step], k) for k in ("power_kw", "is_on", "idling")
                    },
                }
        names = {"columns": list(self.columns), "gensets": list(self.gensets)}
        return names | {"sizes": dict(self.sizes), "steps": steps}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Guidance:
        steps = data["steps"]
        values = {
            name: {
                key: np.array([each["assets"][name][key] for each in steps], float) for key in own
            }
            for name, own in steps[0]["assets"].items()
        }
        orders = {name: own.pop("is_on") for name, own in values.items() if "is_on" in own}
        tables = [
            CostAhead(
                **{
                    k: np.array(v, bool if k == "sets" else float)
                    for k, v in each["cost_ahead"].items()
                }
            )
            for each in steps
        ]
        script = None
        if all("script" in each for each in steps):
            rows = [each["script"] for each in steps]
            script = Script(
                np.array([row["measured_kw"] for row in rows]),
                np.array([row["before"] for row in rows]),
                [Action(row["power_kw"], row["is_on"], row["idling"]) for row in rows],
            )
        return Guidance(
            tuple(datetime.fromisoformat(each["time"]) for each in steps),
            tuple(data["columns"]),
            tuple(data["gensets"]),
            tuple(tables),
            orders,
            {name: own for name, own in values.items() if own},
            script,
            data.get("sizes", {}),
        )

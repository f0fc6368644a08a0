"""A run's rows as arrays: a column a step, and a row for each choice of the scenario picker."""

from collections import defaultdict
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats
from tasks.report.charts.axes import clock_axis
from tasks.report.charts.palette import asset_paints
from tasks.report.document.blocks import Picker
from tasks.report.run.headline import money
from tasks.store.records import Record, Row
from tasks.store.schema import TABLES

# The store returns rows in any order. These tables are listed, or summed, in the order they have.
_SORTED_BY = {
    "assets": ("position",),
    "scenarios": ("scenario",),
    "costs": ("scenario", "asset", "term"),
    "contracts": ("scenario", "asset"),
    "inputs": ("source", "origin", "sha256"),
}


class RunArrays:
    """Row 0 of each array is the probability-weighted mean, and row 1 is scenario 0."""

    def __init__(self, record: Record) -> None:
        self.record = {name: record.get(name, []) for name in TABLES}
        for name, keys in _SORTED_BY.items():
            self.record[name] = _sorted(self.record[name], keys)
        blank = dict.fromkeys(column.name for column in TABLES["runs"].columns)
        self.run: Row = blank | record["runs"][0]
        self.record["runs"] = [self.run]
        self.kinds: dict[str, str] = {row["asset"]: row["kind"] for row in self.record["assets"]}
        self.paints = asset_paints(self.record["assets"])
        self.probability = np.array([row["probability"] for row in self.record["scenarios"]])

        # Local times in a repeated hour do not compare as moments do, so steps go by timestamp.
        timed = self.record["set_points"] or self.record["forecasts"]
        self.stamps = sorted({row["time"].timestamp() for row in timed})
        self._steps = {stamp: step for step, stamp in enumerate(self.stamps)}
        self.zone = ZoneInfo(self.run["timezone"])
        starts = [datetime.fromtimestamp(stamp, self.zone) for stamp in self.stamps]
        self.axis = clock_axis(starts, self.run["timezone"])

    def by_step(self, table: str, key: str, column: str) -> dict[Any, Floats]:
        """For each value of `key` that has the column. A table without scenarios gives one row."""
        by_scenario = any(each.name == "scenario" for each in TABLES[table].columns)
        shape = (len(self.probability) if by_scenario else 1, len(self._steps))
        found: dict[Any, Floats] = defaultdict(lambda: np.zeros(shape))
        for row in self.record[table]:
            if (value := row.get(column)) is not None:
                step = self._steps[row["time"].timestamp()]
                found[row.get(key)][row.get("scenario", 0), step] = value
        return {
            name: self._with_mean(each) if by_scenario else each for name, each in found.items()
        }

    def totals(self, table: str, key: str, column: str) -> dict[str, Floats]:
        """The same for a table of whole days, with one number a view."""
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self.probability)))
        for row in self.record[table]:
            if row.get(column) is not None:
                found[row[key]][row["scenario"]] += row[column]
        return {name: self._with_mean(each) for name, each in found.items()}

    def picker(self, *, with_costs: bool) -> Picker:
        names = []
        for row in self.record["scenarios"]:
            has_cost = with_costs and row["cost"] is not None
            cost = f", {money(self.run, row['cost'])}" if has_cost else ""
            names.append(f"Scenario {row['scenario']} ({row['probability']:.1%}{cost})")
        return Picker(names and ["Expected, over all scenarios", *names])

    def _with_mean(self, values: Floats) -> Floats:
        return np.concatenate([[self.probability @ values], values])


def _sorted(rows: list[Row], keys: tuple[str, ...]) -> list[Row]:
    return sorted(rows, key=lambda row: [(row.get(key) is None, row.get(key)) for key in keys])

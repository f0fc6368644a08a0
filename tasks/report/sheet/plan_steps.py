"""A plan's rows by asset and step, and the lines of the sheet that are made of them."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, Literal, TypeVar

from solver.policies.sheet import Sheet
from tasks.report.document.blocks import Table, plain
from tasks.report.sheet.words import Words
from tasks.store.records import Record, Row

Kind = Literal["Set", "Order", "Out"]
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Line:
    start: float
    end: float
    """The timestamps between which it holds."""
    clock: str
    """Empty for a setting, which holds all day."""
    kind: Kind
    text: str
    gist: tuple[object, ...]
    """What it asks for, however it is worded. A revision is compared by this."""
    asset: str = ""
    """What it switches, if anything."""
    goes_on: bool = False
    """It needs nothing to be switched at its start, so an earlier line may have said the same."""
    mark: Literal["", "NEW", "CANCELLED", "PAST"] = ""
    topic: str = ""
    """A setting takes the place of an earlier one on the same topic."""
    table: Table | None = None

    @property
    def in_full(self) -> str:
        """With its table, for a reader that takes only text."""
        rows = [self.table.header, *self.table.rows] if self.table else []
        return "\n".join([self.text, *(" | ".join(map(plain, row)) for row in rows)])


def stretches(values: Iterable[_Value]) -> Iterator[tuple[_Value, int, int]]:
    """Each run of equal values, with its first step and the one after its last."""
    first = 0
    for value, same in groupby(values):
        end = first + len(list(same))
        yield value, first, end
        first = end


class PlanSteps:
    """Steps count from 0. `stamps` and `clocks` have one more entry, for the end of the last."""

    def __init__(self, record: Record) -> None:
        self.record, self.run = record, record["runs"][0]
        self.hours: float = self.run["step_minutes"] / 60
        assets = sorted(record["assets"], key=lambda row: row["position"])
        self.assets: dict[str, Row] = {row["asset"]: row for row in assets}
        self.start = {row["asset"]: row for row in record["states"] if row["moment"] == "start"}
        self.points: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(record["set_points"], key=lambda row: row["time"].timestamp()):
            self.points[row["asset"]].append(row)
        starts = [datetime.fromisoformat(row["local_time"]) for row in self.points["demand"]]
        edges = [*starts, starts[-1] + timedelta(hours=self.hours)]
        self.count, self.clocks = len(starts), _clocks(edges)
        self.stamps = [edge.timestamp() for edge in edges]
        self.is_guided = _has_guidance(record)
        sheets = record.get("sheets")
        self.sheet = Sheet.from_dict(json.loads(sheets[0]["sheet"])) if sheets else None
        self.words = Words(self.run.get("language"))

    def named(self, *kinds: str) -> list[str]:
        return [name for name, row in self.assets.items() if row["kind"] in kinds]

    def binding(self, asset: str) -> list[bool] | None:
        """By step, its orders if they bind. In a study, what most scenarios do."""
        if self.sheet:
            orders = self.sheet.orders.get(asset)
            return None if orders is None else [each > 0 for each in orders.tolist()]
        if self.is_guided and not self.points[asset][0]["needs_notice"]:
            return None
        chance = {row["scenario"]: row["probability"] for row in self.record["scenarios"]}
        found = dict.fromkeys(self.stamps[:-1], 0.0)
        for row in (row for row in self.record["dispatch"] if row["asset"] == asset):
            found[row["time"].timestamp()] += chance[row["scenario"]] * row["is_on"]
        return [round(each, 6) >= 0.5 for each in found.values()]

    def line(self, first: int, end: int, kind: Kind, text: str, **more: Any) -> Line:
        more.setdefault("gist", (text,))
        return Line(self.stamps[first], self.stamps[end], self.clocks[first], kind, text, **more)


def _has_guidance(record: Record) -> bool:
    """Whether the site acts on a sheet or on guidance, and not on the fixed orders."""
    if record["runs"][0].get("follows") == "orders":
        return False
    keys = ("needs_notice", "aim_fraction", "later_kwh")
    return any(row.get(key) is not None for row in record.get("set_points", []) for key in keys)


def _clocks(edges: list[datetime]) -> list[str]:
    """With the date in a table of several days, and the offset in an hour that comes twice."""
    day = "%d %b " if edges[0].date() != edges[-2].date() else ""
    walls = [edge.strftime(f"{day}%H:%M") for edge in edges]
    if walls[-1].endswith("00:00"):
        walls[-1] = edges[-2].strftime(f"{day}24:00")
    passes = Counter(walls)
    return [
        f"{wall} ({edge:%z})" if passes[wall] > 1 else wall
        for wall, edge in zip(walls, edges, strict=True)
    ]

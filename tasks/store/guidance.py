"""Guidance as the store's rows, and those rows as the plain data of `Guidance.to_dict`."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from tasks.store.in_force import InForce
from tasks.store.records import Row

SET_POINT_KEYS = (
    "aim_fraction",
    "value_per_kwh",
    "run_chance",
    "start_below_fraction",
    "stop_above_fraction",
    "start_above_kw",
    "stop_below_kw",
    "later_kwh",
)
_KEYS_BY_KIND = {"diesel": SET_POINT_KEYS[2:7], "energy_contract": SET_POINT_KEYS[7:]}


def guidance_rows(data: Mapping[str, Any]) -> list[Row]:
    return [
        {
            "time": datetime.fromisoformat(step["time"]),
            "columns": data["columns"],
            "gensets": data["gensets"],
            "weights": table["weights"],
            "nodes": table["nodes"],
            "sets": ["".join(str(int(is_on)) for is_on in each) for each in table["sets"]],
            "stock_kwh": table["stock_kwh"],
            "cost": [cost for node in table["cost"] for by_stock in node for cost in by_stock],
            "script": json.dumps(step["script"]) if "script" in step else None,
        }
        for step in data["steps"]
        for table in [step["cost_ahead"]]
    ]


def guided_set_points(data: Mapping[str, Any], points: Sequence[Row]) -> list[Row]:
    by_time = {datetime.fromisoformat(step["time"]): step["assets"] for step in data["steps"]}
    rows = []
    for row in points:
        own = by_time[row["time"]].get(row["asset"], {})
        needs_notice = None if row["is_on"] is None else "is_on" in own
        rows.append(
            row | {key: own.get(key) for key in SET_POINT_KEYS} | {"needs_notice": needs_notice}
        )
    return rows


def guidance_data(plan: InForce) -> dict[str, Any] | None:
    """Each step's is that of the run in force then. None for a plan that has no guidance."""
    if not (rows := plan.rows("guidance")):
        return None
    kinds = {row["asset"]: row["kind"] for span in plan.spans for row in span.record["assets"]}
    assets: dict[datetime, dict[str, Row]] = defaultdict(dict)
    for row in plan.rows("set_points"):
        keys = SET_POINT_KEYS[:2] if row["aim_fraction"] is not None else ()
        own = {key: row[key] for key in _KEYS_BY_KIND.get(kinds[row["asset"]], keys)}
        if own := own | ({"is_on": row["is_on"]} if row["needs_notice"] else {}):
            assets[row["time"]][row["asset"]] = own
    steps = [
        {"time": row["time"].isoformat(), "assets": assets[row["time"]], "cost_ahead": _table(row)}
        | ({"script": json.loads(row["script"])} if row["script"] else {})
        for row in rows
    ]
    return {"columns": rows[-1]["columns"], "gensets": rows[-1]["gensets"], "steps": steps}


def _table(row: Row) -> Row:
    def in_groups(values: list[Any], size: int) -> list[Any]:
        return [values[first : first + size] for first in range(0, len(values), size)]

    return {key: row[key] for key in ("weights", "nodes", "stock_kwh")} | {
        "sets": [[digit == "1" for digit in each] for each in row["sets"]],
        "cost": in_groups(in_groups(row["cost"], len(row["stock_kwh"])), len(row["sets"])),
    }

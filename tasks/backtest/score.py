"""A backtest's days added up: each policy's cost, and how sure the difference is."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from tasks.backtest.period import Period
from tasks.backtest.policy_day import POLICIES
from tasks.past.interval import weekly_interval
from tasks.site.model import stored_energy_value
from tasks.store.records import Record, Row, id_stem
from tasks.versions import versions


def backtest_record(periods: Sequence[Period]) -> Record:
    """For one site. The same backtest always gets the same id, and so is stored once."""
    site, rows = periods[0].site, [row for period in periods for row in period.rows]
    first, last = periods[0].dates[0], periods[-1].dates[-1]
    spans = repr([(period.key, period.dates[-1]) for period in periods])
    name = id_stem(site.name, first, "backtest") + hashlib.sha256(spans.encode()).hexdigest()[:12]
    head = {
        "backtest_id": name,
        "site": site.name,
        "first_day": first,
        "last_day": last,
        "stored_energy_value_per_kwh": stored_energy_value(site),
        "settings": site.model_dump_json(exclude_unset=True),
        "versions": versions(),
        "created_at": datetime.now(UTC),
    }
    return {"backtests": [head], "backtest_days": [{"backtest_id": name, **row} for row in rows]}


def _hindsight(rows: Sequence[Row]) -> list[str]:
    return sorted({label for row in rows for label in row.get("hindsight") or ()})


def compared_days(record: Record) -> dict[date, dict[str, Row]]:
    """The days that every policy settled, each row with `net_cost`: less the energy put by."""
    value = record["backtests"][0]["stored_energy_value_per_kwh"]
    days: dict[date, dict[str, Row]] = defaultdict(dict)
    for row in sorted(record["backtest_days"], key=lambda row: row["day"]):
        if row["status"] == "settled":
            net_cost = row["cost"] - value * row["stored_kwh_change"]
            days[row["day"]][row["policy"]] = row | {"net_cost": net_cost}
    return {day: rows for day, rows in days.items() if len(rows) == len(POLICIES)}


def score(records: Sequence[Record]) -> dict[str, Any]:
    days = [rows for record in records for rows in compared_days(record).values()]
    policies = {}
    for policy in POLICIES:
        keys = ("net_cost", "cost", "diesel_kwh", "fuel_l", "unserved_kwh", "stored_kwh_change")
        columns = {key: [rows[policy][key] for rows in days] for key in keys}
        sums = {k: None if not days or None in v else float(sum(v)) for k, v in columns.items()}
        policies[policy] = {
            "operating_cost": sums.pop("cost"),
            "cost": sums.pop("net_cost"),
            **sums,
        }
    stochastic, point, perfect = (np.array([r[p]["net_cost"] for r in days]) for p in POLICIES)
    saving, distance = float((point - stochastic).sum()), float((point - perfect).sum())
    problems: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for record in records:
        for row in record["backtest_days"]:
            if row["status"] != "settled":
                site = record["backtests"][0]["site"]
                problems[site, row["day"].isoformat(), row["status"], row["message"]].append(
                    row["policy"]
                )
    return {
        "days": sum(len(record["backtest_days"]) for record in records) // len(POLICIES),
        "days_compared": len(days),
        "policies": policies,
        "saving": saving if days else None,
        "saving_interval": weekly_interval(point - stochastic),
        "share_closed": saving / distance if distance > 1e-6 else None,
        "hindsight": _hindsight([row for rows in days for row in rows.values()]),
        "problems": [
            dict(zip(("site", "day", "status", "message"), key, strict=True)) | {"policies": names}
            for key, names in problems.items()
        ],
    }

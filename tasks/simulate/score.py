"""A simulation's days added up: each policy's figures, and what planning saves on the best rule."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from tasks.forecast.hindsight import hindsight_warning
from tasks.past import ledger
from tasks.past.interval import weekly_interval
from tasks.past.rules import RULES
from tasks.simulate.policies import PLANNING, POLICIES
from tasks.store.records import Record, Row

FIGURES = (*ledger.FIGURES, "operating_cost", "dumped_kwh", "reserve_shortfall_kwh")
BY_SITE = "by_site"
"""Stands for the best rule in a sum over sites that differ in it."""

Days = dict[date, dict[str, Row]]


def simulated_days(record: Record) -> Days:
    """The days with data, by policy. Here `cost` is net of the energy put by."""
    value = record["simulations"][0]["stored_energy_value_per_kwh"]
    days: Days = defaultdict(dict)
    for row in sorted(record["simulation_days"], key=lambda row: row["day"]):
        if row["status"] == "simulated":
            net = row["cost"] - value * row["stored_kwh_change"]
            days[row["day"]][row["policy"]] = row | {"cost": net, "operating_cost": row["cost"]}
    return dict(days)


def best_rule(days: Days) -> str | None:
    ran = [rule for rule in RULES if any(rule in rows for rows in days.values())]
    return min(ran, key=lambda rule: sum(r[rule]["cost"] for r in days.values()), default=None)


def score(records: Sequence[Record]) -> dict[str, Any]:
    """Over sites, only the policies that all of them ran are summed."""
    heads = [record["simulations"][0] for record in records]
    by_site = [simulated_days(record) for record in records]
    rows = [each for days in by_site for each in days.values()]
    common = [policy for policy in POLICIES if all(policy in head["policies"] for head in heads)]
    policies = {p: {key: _sum([r[p].get(key) for r in rows]) for key in FIGURES} for p in common}
    played = [(head, days) for head, days in zip(heads, by_site, strict=True) if days]
    for policy, own in policies.items():
        if policy in PLANNING:
            own |= _against_best_rule(policy, [days for _, days in played])
        elif policy == "foresight":
            own["bound"] = _sum([head["foresight_bound"] for head, _ in played])
    rules = {best_rule(days) for _, days in played} or {None}
    hindsight = sorted({s for r in rows for row in r.values() for s in row.get("hindsight") or ()})
    return {
        "days": len({(n, r["day"]) for n, e in enumerate(records) for r in e["simulation_days"]}),
        "days_compared": len(rows),
        "policies": policies,
        "best_rule": None if None in rules else rules.pop() if len(rules) == 1 else BY_SITE,
        "fuel_unit": heads[0].get("fuel_unit") or "l",
        "hindsight": hindsight,
        "measured": _measured(rows, common),
        "problems": [each for record in records for each in remarks(record, "no_data")],
    }


def _measured(days: Sequence[dict[str, Row]], policies: Sequence[str]) -> Row | None:
    """The litres that the site logged, and each policy's on those days."""
    if not (
        logged := [
            r for r in days if policies and r[policies[0]].get("measured_fuel_l") is not None
        ]
    ):
        return None
    return {
        "days": len(logged),
        "fuel_l": sum(rows[policies[0]]["measured_fuel_l"] for rows in logged),
        "policies": {p: _sum([rows[p]["fuel_l"] for rows in logged]) for p in policies},
    }


def _sum(values: Sequence[Any]) -> Any:
    return None if not values or None in values else sum(values)


def _against_best_rule(policy: str, by_site: Sequence[Days]) -> Row:
    rules = [best_rule(days) for days in by_site]
    if not rules or None in rules:
        return dict.fromkeys(("saving", "saving_interval", "share_closed"))
    # Sites share their weather, so a date is resampled for all of them at once.
    daily: dict[date, float] = defaultdict(float)
    distance = 0.0
    for days, rule in zip(by_site, filter(None, rules), strict=True):
        for day, rows in days.items():
            daily[day] += rows[rule]["cost"] - rows[policy]["cost"]
            distance += rows[rule]["cost"] - rows.get("foresight", rows[rule])["cost"]
    savings = np.array([daily[day] for day in sorted(daily)])
    return {
        "saving": float(savings.sum()),
        "saving_interval": weekly_interval(savings),
        "share_closed": float(savings.sum()) / distance if distance > 1e-6 else None,
    }


def remarks(record: Record, status: str) -> list[Row]:
    """Each message on a day of that status, with the policies that it is about."""
    site, found = record["simulations"][0]["site"], defaultdict(list)
    for row in sorted(record["simulation_days"], key=lambda row: row["day"]):
        if row["status"] == status and row["message"]:
            found[row["day"].isoformat(), row["message"]].append(row["policy"])
    return [
        {"site": site, "day": day, "status": status, "message": message, "policies": policies}
        for (day, message), policies in found.items()
    ]


def caveats(record: Record) -> list[str]:
    """What bears on the whole result."""
    head, scored = record["simulations"][0], score([record])
    found = [hindsight_warning(scored["hindsight"])] + [
        f"{label} is a typical year or a repeated profile, not a measurement."
        for label in head["unmeasured"]
    ]
    return list(filter(None, found))


def warnings(record: Record) -> list[str]:
    """The caveats, then each remark once, with its days."""
    every, days = record["simulations"][0]["policies"], defaultdict(list)
    for each in remarks(record, "simulated"):
        who = "" if len(each["policies"]) == len(every) else f" ({', '.join(each['policies'])})"
        days[who, each["message"]].append(each["day"])
    return caveats(record) + [
        f"{on[0] if len(on) == 1 else f'{len(on)} days from {on[0]}'}{who}: {message}"
        for (who, message), on in days.items()
    ]


def rule_settings(record: Record) -> list[Row]:
    """Each stretch of days in which a rule kept a setting other than its plainest."""
    found: list[Row] = []
    for rule in RULES:
        last = None
        for row in (each for each in record["simulation_days"] if each["policy"] == rule):
            setting, day = row.get("setting"), row["day"].isoformat()
            if setting and setting == last:
                found[-1]["last_day"] = day
            elif setting:
                found.append(
                    {"policy": rule, "first_day": day, "last_day": day, "setting": setting}
                )
            last = setting
    return found

"""The tables that only the page has. Those that the terminal shares are in text_tables.py."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from solver.arrays import Floats
from tasks.report import text_tables
from tasks.report.credit import credit_for_runs
from tasks.report.run_arrays import Views
from tasks.report.text_tables import TextTable

ASSETS_ACROSS = 6
"""As many columns of set-points as fit across A4."""


@dataclass(frozen=True)
class Cell:
    """A text for each choice of the scenario picker, and perhaps the width of a bar."""

    texts: list[str]
    widths: list[str] | None = None


@dataclass(frozen=True)
class LiveTable:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, list[Cell]]]


def on_every_page(views: Views, *, with_costs: bool = True) -> dict[str, Any]:
    """What a run's page and a comparison's share. A scenario has no one cost in a comparison."""
    return {
        "run": views.run,
        "choices": choices(views, with_costs),
        "clusterings": clusterings(views),
        "checks": text_tables.checks(views.record) if views.record["checks"] else None,
        "inputs": inputs(views),
        "credit": credit_for_runs(views.record),
        "provenance": provenance(views),
    }


def choices(views: Views, with_costs: bool) -> list[str]:
    names = ["Expected, over all scenarios"]
    for row in views.record["scenarios"]:
        has_cost = with_costs and row["cost"] is not None
        cost = f", {text_tables.money(views.run, row['cost'])}" if has_cost else ""
        names.append(f"Scenario {row['scenario']} ({row['probability']:.1%}{cost})")
    return names


def _texts(values: Floats, decimals: int) -> list[str]:
    return [f"{value:,.{decimals}f}" for value in (values.round(decimals) + 0.0).tolist()]


def _cost_unit(views: Views) -> str:
    return views.run["currency"] or "currency units"


def costs(cases: dict[str, Views]) -> LiveTable:
    first = next(iter(cases.values()))
    found = [views.totals("costs", "term", "cost") for views in cases.values()]
    nothing = np.zeros(len(first.probability) + 1)
    terms = {term for each in found for term, cost in each.items() if abs(cost).max() >= 0.005}
    dearest = max((cost.max() for each in found for cost in each.values()), default=0) or 1

    def bar(cost: Floats) -> Cell:
        return Cell(_texts(cost, 2), [f"{max(0, share):.1%}" for share in cost / dearest])

    rows = [
        (text_tables.TERMS.get(term, term), [bar(each.get(term, nothing)) for each in found])
        for term in sorted(terms, key=lambda term: (-found[0].get(term, nothing)[0], term))
    ]
    rows.append(("Total", [Cell(_texts(sum(each.values(), nothing), 2)) for each in found]))
    header = ("Term", *(f"{label or 'Cost'}, {_cost_unit(first)}" for label in cases))
    return LiveTable("Cost by term", header, rows)


def contracts(cases: dict[str, Views]) -> Iterator[LiveTable]:
    decimals = {"requested_kwh": 0, "served_kwh": 0, "shed_h": 1, "payment": 2}

    def cell(values: Floats | None, column: str) -> Cell:
        return Cell([""] if values is None else _texts(values, decimals[column]))

    for label, views in cases.items():
        found = {column: views.totals("contracts", "asset", column) for column in decimals}
        rows = [
            (name, [cell(found[column].get(name), column) for column in decimals])
            for name in found["payment"]
        ]
        paid = f"Payment, {_cost_unit(views)}"
        span = "the rest of the day" if views.run["revision"] else "the day"
        if rows:
            header = ("Contract", "Requested kWh", "Served kWh", "Hours shed", paid)
            yield LiveTable(label or f"Over {span}", header, rows)


def set_points(views: Views) -> Iterator[TextTable]:
    mean, least, most, is_on = (
        views.by_step("set_points", "asset", column)
        for column in ("expected_kw", "min_kw", "max_kw", "is_on")
    )
    stopped = {
        (row["asset"], row["time"].timestamp())
        for row in views.record["set_points"]
        if row.get("is_on") is False
    }

    def cell(name: str, step: int) -> str:
        if (name, views.stamps[step]) in stopped:
            return "SHED" if views.kinds[name] == "sheddable" else "off"
        value, low, high = (f"{round(each[name][0, step]):,}" for each in (mean, least, most))
        return value if low == high else f"{value} ({low} to {high})"

    names = [n for n in views.kinds if n in is_on or abs(np.r_[least[n], most[n]]).max() > 1e-4]
    for first in range(0, len(names), ASSETS_ACROSS):
        some = names[first : first + ASSETS_ACROSS]
        rows = [
            (clock, *(cell(name, step) for name in some))
            for step, clock in enumerate(views.axis.labels)
        ]
        yield TextTable("Expected kW, and the range over the scenarios", ("From", *some), rows)


def clusterings(views: Views) -> TextTable:
    tried = sorted(views.record["clusterings"], key=lambda row: row["clusters"])
    rows = [
        (
            f"{row['clusters']}{' (used)' if row['chosen'] else ''}",
            f"{row['sum_of_distances']:,.0f}",
            f"{row['davies_bouldin']:.2f}" if row["davies_bouldin"] else "",
            "" if row.get("silhouette") is None else f"{row['silhouette']:.3f}",
        )
        for row in tried
    ]
    header = ("Scenarios", "Sum of distances", "Davies-Bouldin index", "Silhouette")
    if not any(row[-1] for row in rows):
        title = "How the draws were clustered (lower is better)"
        return TextTable(title, header[:-1], [row[:-1] for row in rows])
    title = "How the draws were clustered (lower is better, but higher for the silhouette)"
    return TextTable(title, header, rows)


def _moment(views: Views, moment: datetime | None) -> str:
    return f"{moment.astimezone(views.zone):%Y-%m-%d %H:%M (%z)}" if moment else ""


def inputs(views: Views) -> TextTable:
    rows = [
        (
            row["source"],
            f"{row['origin']}\n{row['format']}, {row['size_bytes']:,} bytes"
            + (f", fetched {_moment(views, row['known_at'])}" if row["known_at"] else ""),
            row["sha256"],
        )
        for row in views.record["inputs"]
    ]
    return TextTable("Inputs", ("Source", "Read from", "SHA-256"), rows, 3)


def versions(text: str) -> str:
    return ", ".join(f"{name} {version}" for name, version in json.loads(text).items())


def provenance(views: Views) -> list[tuple[str, str]]:
    run = views.run
    solver = f"{run['backend'].upper()}, {run['mode']}, {run['rules']} rules"
    if run["solve_seconds"] is not None:
        solver += f", {run['solve_seconds']:.1f} s"
    lines = {
        "Run": run["run_id"],
        "Compared with": run["baseline_run_id"],
        "Began": _moment(views, run["created_at"]),
        "Site file": run["site_path"],
        "Overrides": "\n".join(run["overrides"] or ()),
        "Solver": solver,
        "Seed": str(run["seed"]),
        "Versions": versions(run["versions"]),
    }
    return [(name, text) for name, text in lines.items() if text]

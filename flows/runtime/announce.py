"""Artifacts for the Prefect UI, and events for its automations."""

import re
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from tasks.report import text_tables
from tasks.report.fall_back import fall_back
from tasks.report.instructions.sheet import alerts, sheet
from tasks.report.text_tables import TextTable
from tasks.store.records import Record, slug


def escaped(text: str) -> str:
    """A user's text stays text in Markdown: no links, tags, emphasis or table cells."""
    safe = re.sub(r"[\\`*_\[\]<>&|#!~]|:(?=//)|(?<=www)\.|@", lambda m: f"&#{ord(m[0])};", text)
    return safe.replace("\n", "  \n")


def markdown(table: TextTable) -> str:
    sides = [":--" if n < table.text_columns else "--:" for n in range(len(table.header))]
    rows = [
        [escaped(" ".join(cell.split())) for cell in row] for row in (table.header, *table.rows)
    ]
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], sides, *rows[1:])]
    return "\n".join([f"### {escaped(table.title)}", "", *(lines if table.rows else [])])


def artifact(site: str, topic: str, description: str, *parts: str) -> None:
    key = f"{slug(site).replace('_', '-')}-{topic}"
    create_markdown_artifact("\n\n".join(parts), key=key, description=description)


def event(name: str, site: str, payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"skerry.site.{slug(site)}", "prefect.resource.name": site}
    emit_event(f"skerry.{name}", resource, payload=payload)


def orders_markdown(record: Record, warnings: list[str], earlier: Record | None) -> list[str]:
    handed, (heading, note) = sheet(record, earlier), fall_back(record)
    return [
        *(f"**{text}**" for text in alerts(record)),
        markdown(handed.table),
        escaped(" ".join(handed.notes)),
        f"### {handed.state_title}",
        escaped(" ".join(handed.state)),
        *(["### Warnings"] if warnings else []),
        *(f"**{escaped(text)}**" for text in warnings),
        f"## {heading}",
        note,
        *map(markdown, (text_tables.orders(record), text_tables.energy(record))),
    ]


def announce_run(record: Record, result: dict[str, Any], earlier: Record | None = None) -> None:
    """`earlier` is the plan that this one revises."""
    run = record["runs"][0]
    site, title = run["site"], f"## {escaped(text_tables.headline(record))}"
    warnings = [f"**{escaped(text)}**" for text in result["warnings"]]
    facts = [
        *text_tables.facts(record),
        *([("Starts from", run["state_source"])] if run["state_source"] else []),
        *([("Credit", result["credit"])] if result.get("credit") else []),
        ("Run", run["run_id"]),
        ("Report", result["report"] or "none"),
    ]
    if run.get("solve_seconds") is not None:
        figures = [f"{k} {run[k]:,.2f}" for k in ("objective", "bound") if run[k] is not None]
        facts.append(
            ("Solver", ", ".join([run["backend"], f"{run['solve_seconds']:.1f} s", *figures]))
        )
    listed = "\n".join(f"- {label}: {escaped(value)}" for label, value in facts)
    artifact(
        site, "outcome", "Solver outcome", title, escaped(run["message"] or ""), *warnings, listed
    )
    artifact(site, "checks", "Data checks", markdown(text_tables.checks(record)))
    if text_tables.has_plan(record):
        parts = orders_markdown(record, result["warnings"], earlier)
        artifact(site, "orders", "What to do", title, *parts)
        extra = [markdown(text_tables.appraisal(record))] if record.get("appraisals") else []
        artifact(site, "costs", "Costs", markdown(text_tables.costs(record)), *extra)
    if changes := [f"- {escaped(text)}" for text in result["changes"]]:
        lead = "In the fixed orders and their figures. The list marks its own changes."
        artifact(site, "changes", "What changed", title, lead, "\n".join(changes))
    if result["issued"] and run["revision"]:
        event("plan.revised", site, result)
    if result["issued"] and (run["degraded"] or not run["revision"]):
        event("plan.degraded" if run["degraded"] else "plan.issued", site, result)

"""Artifacts for the Prefect UI, and events for its automations."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from prefect.artifacts import create_image_artifact, create_markdown_artifact
from prefect.events import emit_event

from flows.runtime.markdown import code, escaped, markdown
from tasks.report import text_tables
from tasks.report.addresses import data_docs_url, report_url, site_url
from tasks.report.comparison import WHY, comparison
from tasks.report.day_chart import day_chart
from tasks.report.fixed_orders import fixed_orders
from tasks.report.sheet.handout import alerts, handout
from tasks.store.records import Record, read_record, slug

_WHILE_SERVED = "The links work while `skerry serve` runs on this home."


def _key(site: str, topic: str) -> str:
    return f"{slug(site).replace('_', '-')}-{topic}"


def _bullets(texts: list[str]) -> str:
    return "\n".join(f"- {escaped(text)}" for text in texts)


def artifact(site: str, topic: str, description: str, *parts: str) -> None:
    create_markdown_artifact("\n\n".join(parts), key=_key(site, topic), description=description)


def event(name: str, site: str, payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"skerry.site.{slug(site)}", "prefect.resource.name": site}
    emit_event(f"skerry.{name}", resource, payload=payload)


def orders_markdown(record: Record, warnings: list[str], earlier: Record | None) -> list[str]:
    handed, (heading, note) = handout(record, earlier), fixed_orders(record)
    return [
        *(f"**{escaped(text)}**" for text in alerts(record)),
        markdown(handed.table),
        escaped(" ".join(handed.notes)),
        *([markdown(handed.figures), handed.figures_note] if handed.figures.rows else []),
        f"### {handed.state_title}",
        escaped(" ".join(handed.state)),
        *(["### Warnings"] if warnings else []),
        *(f"**{escaped(text)}**" for text in warnings),
        f"## {heading}",
        note,
        *map(markdown, (text_tables.orders(record), text_tables.energy(record))),
    ]


def announce_run(
    home: Path, record: Record, result: dict[str, Any], earlier: Record | None = None
) -> None:
    """`earlier` is the plan that this one revises."""
    run = record["runs"][0]
    site, title = run["site"], f"## {escaped(text_tables.headline(record))}"
    page = f"[Open the page]({report_url(home, run['run_id'])})"
    docs = f"[Open the Data Docs]({data_docs_url(home, run['run_id'])})"
    links = f"{page} · {docs} · [The site's current plan]({site_url(home, site)})"
    warnings = [f"**{escaped(text)}**" for text in result["warnings"]]
    said = escaped(run["message"] or ""), *warnings, _facts(record, result)
    # The newest artifact of a key is what the UI shows for it, and a study is not the site's plan.
    of = "" if run["kind"] == "plan" else "study-"
    artifact(site, f"{of}outcome", "Solver outcome", title, links, *said, _WHILE_SERVED)
    artifact(site, f"{of}checks", "Data checks", markdown(text_tables.checks(record)), docs)
    if text_tables.has_plan(record):
        if result["issued"]:
            parts = orders_markdown(record, result["warnings"], earlier)
            artifact(site, "orders", "What to do", title, page, *parts)
        tables = [text_tables.costs(record)]
        tables += [text_tables.appraisal(record)] if record.get("appraisals") else []
        artifact(site, f"{of}costs", "Costs of the fixed orders", *map(markdown, tables))
        # The picture is in the artifact itself, so that it shows wherever the UI does.
        picture = f"data:image/svg+xml;base64,{b64encode(day_chart(record).encode()).decode()}"
        create_image_artifact(picture, key=_key(site, f"{of}chart"), description="Chart of the day")
    if changes := _bullets(result["changes"]):
        lead = "In the fixed orders and their figures. The sheet marks its own changes."
        artifact(site, "changes", "What changed", title, lead, changes)
    if not result["issued"]:
        return
    if run["revision"]:
        event("plan.revised", site, result)
    if run["degraded"] or not run["revision"]:
        event("plan.degraded" if run["degraded"] else "plan.issued", site, result)
    if result["lost_load"]:
        event("plan.unserved_load", site, result)


def announce_comparison(home: Path, run_id: str, baseline_id: str) -> None:
    record = read_record(home, run_id)
    compared = comparison(record, read_record(home, baseline_id))
    artifact(
        record["runs"][0]["site"],
        "comparison",
        "With and without demand response",
        f"## {escaped(compared.title)}",
        f"[Open the page]({report_url(home, run_id)})",
        *map(markdown, compared.tables),
        _bullets(compared.notes),
        *([f"### {WHY}", _bullets(compared.reasons)] if compared.reasons else []),
    )


def _facts(record: Record, result: dict[str, Any]) -> str:
    run = record["runs"][0]
    more = {"Starts from": run["state_source"], "Credit": result.get("credit")}
    facts = [
        *text_tables.followed_facts(record),
        *text_tables.facts(record),
        *((label, text) for label, text in more.items() if text),
    ]
    if run.get("solve_seconds") is not None:
        figures = [f"{k} {run[k]:,.2f}" for k in ("objective", "bound") if run[k] is not None]
        took = f"{run['solve_seconds']:.1f} s"
        facts.append(("Solver", ", ".join([run["backend"], took, *figures])))
    lines = [f"- {label}: {escaped(value)}" for label, value in facts]
    names = {"Run": "run_id", "Report": "report", "Data Docs": "data_docs"}
    lines += [f"- {label}: {code(result[key])}" for label, key in names.items() if result[key]]
    return "\n".join(lines)

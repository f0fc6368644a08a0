"""Artifacts for the Prefect UI, and events for its automations."""

from base64 import b64encode
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect.artifacts import create_image_artifact, create_markdown_artifact
from prefect.events import emit_event

from tasks.report.addresses import data_docs_url, report_url, site_url
from tasks.report.document.blocks import Block, Code, Document, Facts, Inline, Link, Text
from tasks.report.document.html import as_picture, write_html
from tasks.report.document.markdown import as_markdown
from tasks.report.run import sources, tables
from tasks.report.run.arrays import RunArrays
from tasks.report.run.headline import has_plan
from tasks.report.run.plan_charts import day_chart
from tasks.report.sheet.plan_steps import PlanSteps
from tasks.store.records import Record, report_path, slug

_WHILE_SERVED = "The links work while `skerry serve` runs on this home."


def _key(site: str, topic: str) -> str:
    return f"{slug(site).replace('_', '-')}-{topic}"


def artifact(site: str, topic: str, description: str, document: Document, page: str = "") -> None:
    """`page` is the address of the same document, with its charts."""
    if page:
        document = replace(document, blocks=[Text(Link("Open the page", page)), *document.blocks])
    create_markdown_artifact(as_markdown(document), key=_key(site, topic), description=description)


def publish(
    home: Path, record_id: str, site: str, topic: str, about: str, document: Document
) -> None:
    """As the record's page, and as an artifact."""
    write_html(report_path(home, record_id), document)
    artifact(site, topic, about, document, report_url(home, record_id))


def event(name: str, site: str, payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"skerry.site.{slug(site)}", "prefect.resource.name": site}
    emit_event(f"skerry.{name}", resource, payload=payload)


def announce_run(home: Path, record: Record, result: dict[str, Any], document: Document) -> None:
    run = record["runs"][0]
    site, page = run["site"], report_url(home, run["run_id"])
    # The newest artifact of a key is what the UI shows for it, and a study is not the site's plan.
    of = "" if run["kind"] == "plan" else "study-"

    def part(topic: str, description: str, *blocks: Block) -> None:
        artifact(site, topic, description, replace(document, blocks=blocks), page)

    docs = Link("Open the Data Docs", data_docs_url(home, run["run_id"]))
    links = Text((docs, "·", Link("The site's current plan", site_url(home, site))))
    outcome = [*document.parts("cause", "figures", "warnings"), _facts(record, result)]
    part(f"{of}outcome", "Solver outcome", links, *outcome, Text(_WHILE_SERVED))
    part(f"{of}checks", "Data checks", sources.checks(record), Text(docs))
    if has_plan(record):
        if result["issued"]:
            part("orders", "What to do", *document.blocks)
        arrays = RunArrays(record)
        costs = tables.costs({"": arrays}), tables.appraisal(record)
        part(f"{of}costs", "Costs of the on/off schedule", *costs)
        svg = as_picture(
            day_chart(arrays), f"{site}, {run['day']}: expected power of each asset, in kW"
        )
        # The picture is in the artifact itself, so that it shows wherever the UI does.
        picture = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
        create_image_artifact(picture, key=_key(site, f"{of}chart"), description="Chart of the day")
    if changes := document.parts("changes"):
        part("changes", "What changed", *changes)
    if result["issued"]:
        _events(site, result)


def _events(site: str, result: dict[str, Any]) -> None:
    if result["revision"]:
        event("plan.revised", site, result)
    if result["degraded"] or not result["revision"]:
        event("plan.degraded" if result["degraded"] else "plan.issued", site, result)
    if result["lost_load"]:
        event("plan.unserved_load", site, result)


def _facts(record: Record, result: dict[str, Any]) -> Facts:
    run = record["runs"][0]
    facts: list[tuple[str, Inline]] = [*tables.facts(PlanSteps(record))] if has_plan(record) else []
    if run["state_source"]:
        facts.append(("Starts from", run["state_source"]))
    if run["solve_seconds"] is not None:
        figures = [f"{k} {run[k]:,.2f}" for k in ("objective", "bound") if run[k] is not None]
        facts.append(
            ("Search", ", ".join([run["backend"], f"{run['solve_seconds']:.1f} s", *figures]))
        )
    names = {"Run": "run_id", "Report": "report", "Data Docs": "data_docs"}
    return Facts(facts + [(name, Code(result[key])) for name, key in names.items() if result[key]])

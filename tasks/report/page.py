"""A run as one HTML page: what to do first, then the fixed orders, charts and sources."""

from pathlib import Path
from typing import Any

from tasks.report import page_tables, text_tables
from tasks.report.credit import credit_for_runs
from tasks.report.fall_back import fall_back
from tasks.report.forecast_figures import fans
from tasks.report.instructions.sheet import alerts, sheet
from tasks.report.palette import asset_paints
from tasks.report.plan_figures import PlanFigures
from tasks.report.render import write_html
from tasks.report.run_arrays import Views
from tasks.store.records import Record

CASES = ("Case 1: demand response", "Case 2: none")


def write_page(
    path: Path, record: Record, baseline: Record | None = None, earlier: Record | None = None
) -> None:
    """`baseline` is the same day without demand response, planned on the same scenarios.

    `earlier` is the plan that this one revises.
    """
    views, other = Views(record), Views(baseline) if baseline else None
    has_plan = text_tables.has_plan(record)
    cases = {"": views}
    if has_plan and other and text_tables.has_plan(other.record):
        cases = dict(zip(CASES, (views, other), strict=True))
    paints = asset_paints(row for each in cases.values() for row in each.record["assets"])
    figures = {"fans": fans(views, paints, cite=other is not None)}
    if has_plan:
        plan = PlanFigures(cases, paints)
        groups = (plan.timeline, plan.dispatch, plan.storage, plan.contracts)
        more = (plan.chances, plan.reservoirs, plan.coordination)
        figures |= {group.__name__: list(group()) for group in (*groups, *more)}
    write_html(
        path,
        "run.html.j2",
        figures,
        run=views.run,
        headline=text_tables.headline(views.record),
        alerts=alerts(views.record),
        sheet=sheet(views.record, earlier) if has_plan else None,
        clusterings=page_tables.clusterings(views),
        warnings=_warnings(views, other),
        changes=text_tables.changes(views.record),
        is_study=other is not None or views.run["kind"] == "study",
        clocks_change=bool(views.axis.breaks),
        choices=page_tables.choices(views),
        plan=_plan_tables(views, cases) if has_plan else None,
        checks=text_tables.checks(views.record) if views.record["checks"] else None,
        inputs=page_tables.inputs(views),
        credit=credit_for_runs(record),
        provenance=page_tables.provenance(views),
    )


def _warnings(views: Views, other: Views | None) -> list[str]:
    found = text_tables.warnings(views.record)
    if other is None:
        return found
    more = [text for text in text_tables.warnings(other.record) if text not in found]
    if not text_tables.has_plan(other.record):
        more.insert(0, f"no plan, so there is nothing to compare. {other.run['message']}")
    return found + [f"Without demand response: {text}" for text in more]


def _plan_tables(views: Views, cases: dict[str, Views]) -> dict[str, Any]:
    records = [each.record for each in cases.values()]
    return {
        "fall_back": fall_back(views.record),
        "facts": text_tables.facts(views.record),
        "orders": text_tables.orders(views.record),
        "comparison": text_tables.comparison(*records) if len(records) > 1 else [],
        "contracts": list(page_tables.contracts(cases)),
        "costs": page_tables.costs(cases),
        "energy": text_tables.energy(views.record),
        "set_points": list(page_tables.set_points(views)),
        "appraisal": text_tables.appraisal(views.record),
    }

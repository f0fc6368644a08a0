"""A run as one HTML page: what to do and what comes of it, then the MILP's detail and sources."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tasks.report import page_tables, text_tables
from tasks.report.fixed_orders import fixed_orders
from tasks.report.followed_figures import followed_figures
from tasks.report.forecast_figures import fans
from tasks.report.palette import asset_paints
from tasks.report.plan_figures import PlanFigures
from tasks.report.render import write_html
from tasks.report.run_arrays import Views
from tasks.report.sheet.handout import alerts, handout, revised_plan
from tasks.report.study_page import write_study_page
from tasks.store.records import Record
from tasks.store.warning_rows import warnings_of


def write_stored_page(path: Path, run_id: str, read: Callable[[str], Record]) -> None:
    """`read` gives a run's record by its id."""
    record = read(run_id)
    baseline_id = record["runs"][0]["baseline_run_id"]
    write_page(path, record, read(baseline_id) if baseline_id else None, revised_plan(record, read))


def write_page(
    path: Path, record: Record, baseline: Record | None = None, earlier: Record | None = None
) -> None:
    """With a `baseline`, the same day without demand response, it is the comparison's page.

    `earlier` is the plan that this one revises.
    """
    if baseline and baseline["runs"]:
        write_study_page(path, record, baseline)
        return
    views, has_plan = Views(record), text_tables.has_plan(record)
    paints = asset_paints(views.record["assets"])
    figures = {"fans": fans(views, paints)}
    if has_plan:
        plan = PlanFigures({"": views}, paints)
        groups = (plan.timeline, plan.dispatch, plan.storage, plan.contracts)
        more = (plan.reservoirs, plan.coordination)
        figures |= {group.__name__: list(group()) for group in (*groups, *more)}
    figures["followed"] = list(followed_figures(views, paints))
    write_html(
        path,
        "run.html.j2",
        figures,
        headline=text_tables.headline(views.record),
        alerts=alerts(views.record),
        sheet=handout(views.record, earlier) if has_plan else None,
        warnings=warnings_of(views.record),
        changes=text_tables.changes(views.record),
        is_study=views.run["kind"] == "study",
        clocks_change=bool(views.axis.breaks),
        plan=_plan_tables(views) if has_plan else None,
        **page_tables.on_every_page(views),
    )


def _plan_tables(views: Views) -> dict[str, Any]:
    return {
        "fixed_orders": fixed_orders(views.record),
        "facts": text_tables.facts(views.record),
        "orders": text_tables.orders(views.record),
        "contracts": list(page_tables.contracts({"": views})),
        "costs": page_tables.costs({"": views}),
        "energy": text_tables.energy(views.record),
        "set_points": list(page_tables.set_points(views)),
        "appraisal": text_tables.appraisal(views.record),
    }

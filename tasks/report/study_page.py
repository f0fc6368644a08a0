"""A comparison as one HTML page, in the paper's order: Tables 8 to 10, then Figures 4 to 11."""

from pathlib import Path

from tasks.report import comparison, page_tables, text_tables
from tasks.report.forecast_figures import fans
from tasks.report.palette import asset_paints
from tasks.report.plan_figures import PlanFigures
from tasks.report.render import write_html
from tasks.report.run_arrays import Views
from tasks.store.records import Record
from tasks.store.warning_rows import warnings_of

_SECTIONS = {
    "figure-4": "Figure 4. Weather forecast and scenarios",
    "figure-5": "Figure 5. Demand forecast and scenarios",
    "figure-6": "Figure 6. Renewable surplus, and its signal y1",
    "figure-7": "Figure 7. State of charge, and its signal y2a",
    "figure-8": "Figure 8. The signals y1, y2a and y2",
    "figure-9": "Figure 9. Demand served under curtailment and shedding",
    "figure-10": "Figure 10. Renewable surplus in the two cases",
    "figure-11": "Figure 11. Storage",
    "contracts": "Other flexible loads",
    "dispatch": "Dispatch",
}


def write_study_page(path: Path, record: Record, baseline: Record) -> None:
    """`baseline` is the same day without demand response, planned on the same scenarios."""
    cases = dict(zip(comparison.CASES, (Views(record), Views(baseline)), strict=True))
    one, two = cases.values()
    paints = asset_paints(row for each in cases.values() for row in each.record["assets"])
    figures = {
        "figure-4": fans(one, paints, only="weather"),
        "figure-5": fans(one, paints, only="loads"),
    }
    is_whole = text_tables.has_plan(record) and text_tables.has_plan(baseline)
    if is_whole:
        plan = PlanFigures(cases, paints)
        figures |= {
            "figure-6": [*plan.surplus()],
            "figure-7": [*plan.fullness()],
            "figure-8": [*plan.signals()],
            "figure-9": [*plan.contracts(("demand", "sheddable"))],
            "figure-10": [*plan.surplus_by_case()],
            "figure-11": [*plan.storage(), *plan.reservoirs()],
            "contracts": [*plan.contracts(("energy_contract", "switched"))],
            "dispatch": [*plan.dispatch(), *plan.timeline()],
        }
    write_html(
        path,
        "study.html.j2",
        figures,
        sections=_SECTIONS,
        headline=comparison.title(one.record),
        compared=comparison.comparison(one.record, two.record) if is_whole else None,
        why=comparison.WHY,
        outcomes=[(label, _outcome(each)) for label, each in cases.items()],
        warnings=comparison.warnings(*map(warnings_of, (record, baseline))),
        contracts=list(page_tables.contracts(cases)) if is_whole else [],
        costs=page_tables.costs(cases) if is_whole else None,
        **page_tables.on_every_page(one, with_costs=False),
    )


def _outcome(views: Views) -> str:
    return ". ".join(filter(None, [text_tables.status(views.record), views.run["message"]]))

"""A plan's dispatch as one SVG picture, for places that cannot show the page."""

from tasks.report.followed_figures import followed_figures
from tasks.report.palette import asset_paints
from tasks.report.plan_figures import PlanFigures
from tasks.report.render import rendered
from tasks.report.run_arrays import Views
from tasks.store.records import Record


def day_chart(record: Record) -> str:
    views = Views(record)
    paints = asset_paints(views.record["assets"])
    figure, *_ = *followed_figures(views, paints), *PlanFigures({"": views}, paints).dispatch()
    return rendered("day_chart.svg.j2", {"day": [figure]}, figure=figure, run=views.run)

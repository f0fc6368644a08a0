"""A backtest as one HTML page: the verdict, how it built up, and the days that went badly."""

from datetime import date
from pathlib import Path

from tasks.backtest.period import POLICIES
from tasks.backtest.summary import backtest_json
from tasks.forecast.hindsight import hindsight_warning
from tasks.report import settled_text
from tasks.report.figure import Figure
from tasks.report.page_tables import versions
from tasks.report.palette import INK, Paint
from tasks.report.period_parts import WORST_DAYS, Days, cumulative, policies_named
from tasks.report.render import write_html
from tasks.report.text_tables import TextTable
from tasks.store.records import Row
from tasks.study.boundary import head_row
from tasks.study.results import SiteResult
from tasks.study.score import remarks

_PAINTS = dict(
    zip(POLICIES, (Paint("#0072b2"), Paint("#d55e00", 1), Paint(INK.colour, 2)), strict=True)
)


def write_backtest_page(path: Path, result: SiteResult, credit: str | None = None) -> None:
    head, scored, days = head_row(result), backtest_json([result]), result.compared
    unit = result.site.currency or "currency units"
    write_html(
        path,
        "backtest.html.j2",
        {"costs": _cumulative(days, unit) if days else []},
        head=head,
        credit=credit,
        unit=unit,
        hindsight=hindsight_warning(scored["hindsight"]),
        verdict=settled_text.verdict(scored),
        policies=settled_text.policies(scored),
        left_out=scored["days"] - scored["days_compared"],
        worst=_worst(days, unit),
        problems=_problems(scored),
        degraded=_degraded(result),
        provenance=[("Backtest", result.id), ("Versions", versions(head["versions"]))],
    )


def _cumulative(days: Days, unit: str) -> list[Figure]:
    above = ("Cumulative cost above perfect foresight", unit, "The price of not knowing the day.")
    return [
        cumulative(days, _PAINTS, ("Cumulative cost", unit, "At the end of each day.")),
        cumulative(days, _PAINTS, above, less="perfect_foresight"),
    ]


def _worst(days: Days, unit: str) -> TextTable:
    def excess(day: date) -> float:
        return float(days[day]["stochastic"].net_cost - days[day]["perfect_foresight"].net_cost)

    def figures(day: date) -> list[float]:
        costs = [days[day][policy].net_cost for policy in POLICIES]
        return [excess(day), *costs, days[day]["stochastic"].unserved_kwh]

    rows = [
        (str(day), *(f"{round(value):,}" for value in figures(day)))
        for day in sorted(days, key=excess, reverse=True)[:WORST_DAYS]
    ]
    title = f"Where the stochastic plan cost most above perfect foresight, in {unit}"
    return TextTable(title, ("Day", "Excess", *POLICIES, "Unserved kWh, stochastic"), rows)


def _problems(scored: Row) -> TextTable:
    rows = [
        (
            each["day"],
            each["status"].replace("_", " "),
            policies_named(each["policies"], POLICIES),
            each["message"] or "",
        )
        for each in scored["problems"]
    ]
    return TextTable("Left out for every policy", ("Day", "Status", "Policies", "Cause"), rows, 4)


def _degraded(result: SiteResult) -> TextTable:
    said = remarks(result, "settled")
    rows = [(str(each.day), each.message) for each in said if each.day in result.compared]
    return TextTable("Compared, but degraded", ("Day", "Cause"), rows, 2)

"""What the documents of a backtest and of a simulation share.

Each is composed from a site's JSON, which is all that a command gets back from its flow. What only
the page shows comes from the typed result.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from tasks.report.charts.chart import Chart, Curve, by_day
from tasks.report.charts.palette import policy_paint
from tasks.report.document.blocks import Alert, Block, Charts, Link, OnPage, Section, Table, Text
from tasks.report.figure_text import IN_SENTENCES, Units, from_json, known, whole
from tasks.report.provenance import made_with
from tasks.site.model import stored_energy_value
from tasks.store.records import Row
from tasks.study.results import SiteResult
from tasks.study.score import remarks

MOST_PROBLEMS = WORST_DAYS = 10


def title(scored: Row, result: SiteResult | None) -> str:
    return (
        f"{scored['site']}, {min(result.days)} to {max(result.days)}" if result else scored["site"]
    )


def totals(scored: Row, verb: str) -> Table:
    units = Units.of(scored)
    sides = {policy: from_json(own) for policy, own in scored["policies"].items()}
    names = known(list(sides.values()), without=IN_SENTENCES)
    rows = [(policy, *(units.text(n, own[n]) for n in names)) for policy, own in sides.items()]
    title = f"{scored['days_compared']} of {scored['days']} days {verb}"
    return Table(
        title, ("Strategy", *map(units.heading, names)), rows if names else [], style="whole"
    )


def gaps(scored: Row, said: Sequence[str]) -> OnPage:
    """The page points to its tables. Elsewhere, the first few of what is not `said` already."""
    count = scored["days"] - scored["days_compared"]
    left_out = f"{count} {'day' if count == 1 else 'days'} failed or lacked data. "
    pointer = Alert((left_out, Link("See which, and why.", "#problems")), id="left-out")
    warnings = [text for text in scored["warnings"] if text not in said]
    problems = [f"{each['day']} {each['status']}: {each['message']}" for each in scored["problems"]]
    listed = [Alert(text) for text in (*_first_few(warnings), *_first_few(problems))]
    return OnPage(lambda: [pointer] if count else [], instead=listed)


def _first_few(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_PROBLEMS
    return [*lines[:MOST_PROBLEMS], f"and {more} more, in the report"] if more > 0 else lines


def in_detail(
    result: SiteResult, policy: str, baseline: str | None, *more: Table
) -> Iterator[Block]:
    """How the difference of `policy` from the `baseline` built up, and what went amiss."""
    units = Units.of(result.site.model_dump(include={"currency", "fuel_unit"}))
    if result.compared:
        charts = _cumulative(result, baseline, units.currency or "currency units")
        yield Section("Cost by strategy", [Charts(charts)], "costs")
        worst = _worst(result, policy, baseline if baseline != policy else None, units)
        yield Section("The worst days", [worst], "worst")
    amiss = _remarks(result)
    calm = "" if any(each.rows for each in amiss) else "No day has anything to note."
    yield Section("Missing data and assumptions", [Text(calm), *amiss, *more], "problems")
    yield made_with(result.id)


def _cumulative(result: SiteResult, baseline: str | None, unit: str) -> list[Chart]:
    days = result.compared
    sums = {p: np.cumsum([each[p].net_cost for each in days.values()])[None] for p in result.runs}

    def chart(title: str, note: str, less: str | None) -> Chart:
        floor = sums[less] if less else 0
        curves = [Curve(p, "total", policy_paint(p), own - floor) for p, own in sums.items()]
        return by_day(title, unit, list(days), curves, note, height=220, wide=True)

    total = chart("Cumulative cost", "At the end of each day.", None)
    if baseline is None or len(sums) == 1:
        return [total]
    return [
        chart(f"Cumulative cost against {baseline}", "Above zero is more expensive.", baseline),
        total,
    ]


def _worst(result: SiteResult, policy: str, other: str | None, units: Units) -> Table:
    days = result.compared

    def excess(day: date) -> float:
        return days[day][policy].net_cost - (days[day][other].net_cost if other else 0)

    rows = [
        (
            str(day),
            *([whole(excess(day))] if other else []),
            *(whole(each.net_cost) for each in days[day].values()),
            whole(days[day][policy].unserved_kwh),
        )
        for day in sorted(days, key=excess, reverse=True)[:WORST_DAYS]
    ]
    above, unit = f" above {other}" if other else "", units.currency or "currency units"
    lost = f"{units.heading('unserved_kwh')}, {policy}"
    header = ("Day", *(["Excess"] if other else []), *result.runs, lost)
    return Table(f"Where {policy} cost most{above}, in {unit}", header, rows, style="whole")


def _remarks(result: SiteResult) -> list[Table]:
    def named(policies: Sequence[str]) -> str:
        return "all" if len(policies) == len(result.runs) else ", ".join(policies)

    left_out = [
        (str(each.day), each.status.replace("_", " "), named(each.policies), each.message)
        for each in remarks(result, "no_data", "failed")
    ]
    noted = [
        (str(each.day), named(each.policies), each.message)
        for each in remarks(result, "simulated", "settled")
    ]
    return [
        Table(
            "Left out for every strategy",
            ("Day", "Status", "Strategies", "Cause"),
            left_out,
            4,
            "prose",
        ),
        Table("With filled or assumed data", ("Day", "Strategies", "Cause"), noted, 3, "prose"),
    ]


def net_cost_note(result: SiteResult | None) -> str:
    value = (
        f", at {stored_energy_value(result.site):.4g} per kWh for every strategy" if result else ""
    )
    return f"Net cost is the operating cost minus the value of the change in stored energy{value}."

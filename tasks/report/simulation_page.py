"""A simulation as one HTML page: what planning saves, how it built up, and the worst days."""

from datetime import date
from pathlib import Path

from tasks.report import simulation_text
from tasks.report.figure import Figure
from tasks.report.page_tables import versions
from tasks.report.palette import INK, Paint
from tasks.report.period_parts import WORST_DAYS, Days, cumulative, policies_named
from tasks.report.render import write_html
from tasks.report.saving_text import whole
from tasks.report.text_tables import TextTable
from tasks.simulate.policies import PLANNING
from tasks.simulate.summary import caveats, rule_settings, simulation_json
from tasks.study.boundary import head_row
from tasks.study.results import SiteResult, Status
from tasks.study.score import remarks

_PAINTS = {
    "load_following": Paint("#d55e00", 1),
    "cycle_charging": Paint("#e69f00", 3),
    "combined_dispatch": Paint("#e69f00", 1),
    "tuned_margin": Paint("#d55e00", 4),
    "as_set": Paint("#8c564b", 3),
    "tuned": Paint("#8c564b", 1),
    "sheet": Paint("#56b4e9"),
    "day_ahead": Paint("#0072b2"),
    "replan": Paint("#009e73", 4),
    "orders": Paint("#cc79a7", 3),
    "foresight": Paint(INK.colour, 2),
}


def write_simulation_page(path: Path, result: SiteResult, credit: str | None = None) -> None:
    head, scored, days = head_row(result), simulation_json([result]), result.compared
    unit, policies, rule = (
        result.site.currency or "currency units",
        list(result.runs),
        scored["best_rule"],
    )
    settings = [tuple(each.values()) for each in rule_settings(result)]
    write_html(
        path,
        "simulation.html.j2",
        {"costs": _cumulative(days, policies, rule, unit) if days else []},
        head=head,
        credit=credit,
        unit=unit,
        caveats=caveats(result),
        verdict=simulation_text.verdict(scored, result.site.currency),
        savings=simulation_text.savings(scored),
        totals=simulation_text.totals(scored),
        notes=simulation_text.notes(scored),
        left_out=scored["days"] - scored["days_compared"],
        worst=_worst(days, policies, rule, unit),
        settings=TextTable("The rules' settings", ("Rule", "From", "To", "Setting"), settings, 4),
        problems=_remarks(result, "no_data", "Left out"),
        remarks=_remarks(result, "simulated", "Simulated, with something filled or assumed"),
        provenance=[
            ("Simulation", result.id),
            ("Versions", versions(head["versions"])),
        ],
    )


def _cumulative(days: Days, policies: list[str], rule: str | None, unit: str) -> list[Figure]:
    paints = {policy: _PAINTS[policy] for policy in policies}
    total = cumulative(days, paints, ("Cumulative cost", unit, "At the end of each day."))
    if rule is None or len(policies) == 1:
        return [total]
    words = (f"Cumulative cost against {rule}", unit, "Below zero is a saving.")
    return [cumulative(days, paints, words, less=rule), total]


def _worst(days: Days, policies: list[str], rule: str | None, unit: str) -> TextTable:
    """Of the first planning policy, against the best rule if there is one."""
    policy = next((each for each in policies if each in PLANNING), rule or policies[0])
    other = rule if rule != policy else None

    def excess(day: date) -> float:
        return float(days[day][policy].net_cost - (days[day][other].net_cost if other else 0))

    rows = [
        (
            str(day),
            *([whole(excess(day))] if other else []),
            *(whole(days[day][each].net_cost) for each in policies),
            whole(days[day][policy].unserved_kwh),
        )
        for day in sorted(days, key=excess, reverse=True)[:WORST_DAYS]
    ]
    title = f"Where {policy} cost most{f' above {other}' if other else ''}, in {unit}"
    header = ("Day", *(["Excess"] if other else []), *policies, f"Unserved kWh, {policy}")
    return TextTable(title, header, rows)


def _remarks(result: SiteResult, status: Status, title: str) -> TextTable:
    every = list(result.runs)
    rows = [
        (str(each.day), policies_named(each.policies, every), each.message)
        for each in remarks(result, status)
    ]
    return TextTable(title, ("Day", "Policies", "Cause"), rows, 3)

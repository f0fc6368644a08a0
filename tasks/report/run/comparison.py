"""A day with and without demand response: the paper's Tables 8 to 10, and how to read them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Charts,
    Document,
    Facts,
    OnPage,
    Section,
    Table,
    warnings_alert,
)
from tasks.report.provenance import credit_for_runs, synthetic_label
from tasks.report.run import paper, sources, tables
from tasks.report.run.arrays import RunArrays
from tasks.report.run.day_charts import fans
from tasks.report.run.headline import has_plan, money, status
from tasks.report.run.plan_charts import PlanCharts
from tasks.site.model import Site
from tasks.store.records import Record, Row
from tasks.store.warning_rows import warnings_of

CASES = ("Case 1: demand response", "Case 2: none")


@dataclass(frozen=True)
class Comparison:
    tables: list[Table]
    notes: list[str]
    """What is, and is not, known of the savings."""
    reasons: list[str]
    """Why the paper's figures differ. Empty on any other plant, whose tables lack them."""
    summary: dict[str, Any]
    """For programs."""


def comparison_document(
    record: Record, baseline: Record, said: Sequence[Sequence[str]] = ()
) -> Document:
    """In the paper's order. `said` has each case's warnings, if more came after it was stored."""
    cases = dict(zip(CASES, (record, baseline), strict=True))
    blocks: list[Block]
    if has_plan(record) and has_plan(baseline):
        compared = comparison(record, baseline)
        blocks = [
            Section("", [*compared.tables, Bullets(compared.notes)], "comparison", "comparison"),
            Section("Why the paper's figures differ", [Bullets(compared.reasons)], "reasons"),
        ]
    else:
        cause = "A case has no plan, so there is nothing to compare."
        blocks = [Alert(cause, is_grave=True, id="cause")]
    outcomes = [
        (label, ". ".join(filter(None, [status(each), each["runs"][0].get("message")])))
        for label, each in cases.items()
    ]
    blocks += [
        Facts(outcomes, "outcomes"),
        warnings_alert(warnings(*(said or map(warnings_of, cases.values())))),
        OnPage(lambda: _in_detail({label: RunArrays(each) for label, each in cases.items()})),
    ]
    kicker = f"a study, not an issued plan · {record['runs'][0]['timezone']}"
    return Document(_title(record), blocks, kicker, credit_for_runs(record))


def _in_detail(cases: dict[str, RunArrays]) -> Iterator[Block]:
    one = cases[CASES[0]]
    charts = {
        "Weather forecast and scenarios": fans(one, only="weather"),
        "Demand forecast and scenarios": fans(one, only="loads"),
    }
    more: list[Block] = []
    if all(has_plan(each.record) for each in cases.values()):
        plan = PlanCharts(cases)
        charts |= {
            "Renewable surplus, and its signal y1": [*plan.surplus()],
            "State of charge, and its signal y2a": [*plan.fullness()],
            "The signals y1, y2a and y2": [*plan.signals()],
            "Demand served under curtailment and shedding": [
                *plan.contracts(("demand", "sheddable"))
            ],
            "Renewable surplus in the two cases": [*plan.surplus_by_case()],
            "Storage": [*plan.storage(), *plan.reservoirs()],
        }
        flexible = Charts([*plan.contracts(("energy_contract", "switched"))])
        more = [
            Section("Other flexible loads", [flexible], "contracts"),
            Section("Dispatch", [Charts([*plan.dispatch(), *plan.timeline()])], "dispatch"),
            Section("Cost and contracts", [tables.costs(cases), *tables.contracts(cases)], "costs"),
        ]
    numbered = [
        Section(f"Figure {number}. {title}", [Charts(own)], f"figure-{number}")
        for number, (title, own) in enumerate(charts.items(), 4)
    ]
    # A scenario has no one cost in a comparison.
    yield Section("", [one.picker(with_costs=False), *numbered, *more])
    yield Section("Scenarios", [tables.clusterings(one)], "clusters")
    yield from sources.sections(one)


def comparison(record: Record, baseline: Record) -> Comparison:
    """Case 1 has demand response, and case 2, the baseline, does not. Both must have a plan."""
    one, two = record["runs"][0], baseline["runs"][0]
    site = paper.on_the_papers_plant(record)
    costs, diesel = ((one[key], two[key]) for key in ("expected_cost", "diesel_kwh"))
    ends = saving_range(one, two)
    if ends:
        saved = " to ".join(dict.fromkeys(map(_percent, ends)))
    else:
        saved = "-" if _saved(*costs) is None else f"{_percent(_saved(*costs))}, unproven"

    cost_rows = [("Expected cost", *(money(one, each) for each in costs), saved)]
    diesel_rows = [_amounts("Diesel energy", diesel, "kWh")]
    if site:
        cost_rows.append(_amounts("The paper", paper.COST_USD, "USD"))
        diesel_rows.append(_amounts("The paper", paper.DIESEL_KWH, "kWh"))
    header, shares = ("", *CASES), list(_shares(record, baseline, site))
    papers = [
        Table("Table 8. Operational cost", (*header, "Saved"), cost_rows),
        Table("Table 9. Share of the energy contracts served", header, shares),
        Table("Table 10. Diesel energy", (*header, "Saved"), diesel_rows),
    ]
    notes, reasons = list(_notes(one, two)), list(paper.reasons(site, record)) if site else []
    printed = {"expected_cost": paper.COST_USD, "diesel_kwh": paper.DIESEL_KWH}
    summary = {
        "cost_saved": _saved(*costs),
        "cost_saved_range": ends,
        "diesel_saved": _saved(*diesel),
        "notes": notes,
        "paper": {**printed, "reasons": reasons} if site else None,
    }
    return Comparison(papers, notes, reasons, summary)


def _title(record: Record) -> str:
    run = record["runs"][0]
    return (
        f"{run['site']}, {run['day']}{synthetic_label(record)}: "
        f"{'DEGRADED, ' if run.get('degraded') else ''}with and without demand response"
    )


def warnings(one: Sequence[str], two: Sequence[str]) -> list[str]:
    """Those of cases 1 and 2: each once, with its case unless both have it."""
    return [text if text in two else f"Case 1: {text}" for text in one] + [
        f"Case 2: {text}" for text in two if text not in one
    ]


def saving_range(one: Row, two: Row) -> tuple[float, float] | None:
    """The share of the cost saved, if either plan were cheaper by all that its bound leaves open.

    None if there is no bound, or if case 2 might then cost nothing.
    """
    if one["bound"] is None or two["bound"] is None:
        return None
    least_one, least_two = (max(run["expected_cost"] - _open(run), 0) for run in (one, two))
    low, high = _saved(one["expected_cost"], least_two), _saved(least_one, two["expected_cost"])
    return None if low is None or high is None else (low, high)


def _open(run: Row) -> float:
    return float(max(run["objective"] - run["bound"], 0))


def _saved(with_response: float, without: float) -> float | None:
    return 1 - with_response / without if without > 1e-6 else None


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{round(share, 3) + 0.0:.1%}"


def _amounts(label: str, both: tuple[float, float], unit: str) -> tuple[str, ...]:
    return (label, *(f"{each:,.2f} {unit}" for each in both), _percent(_saved(*both)))


def _shares(record: Record, baseline: Record, site: Site | None) -> Iterator[tuple[str, ...]]:
    def served(each: Record, name: str) -> str:
        totals = RunArrays(each).totals
        owed, given = (
            totals("contracts", "asset", k)[name][0] for k in ("requested_kwh", "served_kwh")
        )
        return f"{round(given / owed, 2) + 0.0:.0%}" if owed else "-"

    owed_kwh = {each.name: each.energy_kwh for each in site.demand_response.energy} if site else {}
    for row in sorted(record["assets"], key=lambda row: row["position"]):
        if row["kind"] == "energy_contract":
            name = row["asset"]
            yield name, served(record, name), served(baseline, name)
            if site:
                user, *shares = paper.SERVED[round(owed_kwh[name])]
                yield f"The paper's {user}", *(f"{each:.0%}" for each in shares)


def _notes(one: Row, two: Row) -> Iterator[str]:
    if one["bound"] is None or two["bound"] is None:
        yield (
            "CBC gives no lower bound, so either case may have a cheaper plan, and the saving may "
            "be higher or lower. Use SCIP to get a range."
        )
    elif max(_open(one), _open(two)) >= 0.005:
        yield (
            f"By the solver's bounds, case 1's objective could be up to {money(one, _open(one))} "
            f"lower, and case 2's up to {money(two, _open(two))} lower. The range of the saving "
            "in Table 8 allows for this."
        )
    yield (
        "The solver's bounds apply to cost, not to diesel energy. Table 10 describes these two "
        "plans. Other plans with the same cost may use more or less diesel."
    )
    for number, run in enumerate((one, two), 1):
        if run["unserved_kwh"] >= 0.05:
            yield (
                f"Case {number} leaves {run['unserved_kwh']:,.1f} kWh unserved, and its cost "
                "includes the penalty for that."
            )

"""The tables of the MILP's plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from tasks.figures import FIGURES
from tasks.report.document.blocks import Block, Inline, Picked, Table, Text
from tasks.report.figure_text import whole
from tasks.report.run.arrays import RunArrays
from tasks.report.run.headline import money, status
from tasks.report.sheet.plan_steps import PlanSteps, stretches
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Record, Row

MOST_ORDERS = 30
ASSETS_ACROSS = 6
"""As many columns of set-points as fit across A4."""
TERMS = {
    "diesel": "Diesel running",
    "starts": "Diesel starts",
    "renewables": "PV and wind",
    "storage": "Storage running",
    "degradation": "Battery wear",
    "switching": "Storage switching",
    "curtailment": "Curtailment payments",
    "shedding": "Shedding payments",
    "energy_shortfall": "Energy contract payments",
    "surplus": "Value of surplus loads",
    "quiet_hours": "Running in quiet hours",
    "reserve": "Reserve shortfall",
    "unserved": "Unserved energy",
    "dump": "Dumped energy",
}


def facts(plan: PlanSteps) -> list[tuple[str, str]]:
    run = plan.run
    diesel = f"{run['diesel_kwh']:,.0f} kWh"
    if run["fuel_l"] is None:
        diesel += " (litres need a fuel curve)"
    else:
        unit = fuel_unit(run)
        diesel += f", {run['fuel_l'] / unit.litres:,.0f} {unit.symbol}, {run['co2_kg']:,.0f} kg CO2"
    whose = " (MILP)" * (run.get("followed_cost") is not None)
    lines = [
        (f"Expected cost{whose}", money(run, run["expected_cost"])),
        (FIGURES["diesel_kwh"].label + whose, diesel),
    ]
    if points := [each for name in plan.named("surplus") for each in plan.points[name]]:
        kwh = -sum(each["expected_kw"] for each in points) * plan.hours
        lines.append((FIGURES["surplus_kwh"].label + whose, f"{kwh + 0.0:,.0f} kWh"))
    for day in plan.record.get("whole_days", []):
        lines = [(label, f"{text}, for the rest of the day") for label, text in lines]
        lines.append(("Whole day", money(run, day["expected_cost"])))
    if run.get("follows"):
        lines.append(("Solver", status(plan.record)))
    if replaced := run.get("replaces_run_id"):
        lines.append(("Revises" if run["revision"] else "Replaces", replaced))
    if run["mode"] == "per_scenario":
        lines.append(("Mode", "per_scenario: a study, in which each scenario knows its own future"))
    return lines


def _span(run: Row) -> str:
    return "the rest of the day" if run.get("revision") else "the day"


def _range(rows: list[Row], sign: int) -> str:
    ends = sorted(sign * row[end] for row in rows for end in ("min_kw", "max_kw"))
    return " to ".join(dict.fromkeys([whole(ends[0]), whole(ends[-1])]))


def orders(plan: PlanSteps) -> Table:
    """Each stretch in which a genset is on or off, or a consumer is shed."""
    lines = []
    for name in plan.named("diesel", "sheddable", "switched"):
        kind, rows = plan.assets[name]["kind"], plan.points[name]
        words = ("SHED", "connected") if kind == "sheddable" else ("off", "RUN")
        sign = 1 if kind == "diesel" else -1
        for is_on, first, end in stretches(row["is_on"] for row in rows):
            order = "by scenario" if is_on is None else words[is_on]
            mean = sign * sum(row["expected_kw"] for row in rows[first:end]) / (end - first)
            power = ("", "") if is_on is False else (whole(mean), _range(rows[first:end], sign))
            lines.append((name, order, plan.clocks[first], plan.clocks[end], *power))
    header = ("Asset", "Action", "From", "To", "Expected kW", "Range kW")
    title = (
        "The MILP's on/off schedule, not to be followed"
        if plan.is_guided
        else "On/off schedule, in local time"
    )
    return Table(title, header, lines, 4, style="")


def unusual_orders(plan: PlanSteps) -> list[Block]:
    every = orders(plan)
    rows = [row for row in every.rows if row[1] not in ("off", "connected")]
    if every.rows and not rows:
        return [Text(f"{every.title}: every genset stays off, and every consumer connected.")]
    title = f"{every.title} (otherwise gensets are off and consumers connected)"
    more = f"and {len(rows) - MOST_ORDERS} more, in the report and the plan view"
    table = replace(every, title=title, rows=rows[:MOST_ORDERS])
    return [table, Text(more)] if len(rows) > MOST_ORDERS else [table]


def energy(plan: PlanSteps) -> Table:
    lines = []
    for name in plan.assets:
        rows = plan.points[name]
        if any(abs(row[end]) > 1e-4 for row in rows for end in ("min_kw", "max_kw")):
            net = plan.hours * sum(row["expected_kw"] for row in rows)
            label = "curtailed demand" if name == "curtailment" else name
            lines.append((label, whole(net), _range(rows, 1)))
    header = ("Asset", "Expected kWh", "Range kW")
    return Table(f"Power over {_span(plan.run)} (supply +, use -)", header, lines)


def _texts(values: Floats, decimals: int) -> list[str]:
    return [f"{value:,.{decimals}f}" for value in (values.round(decimals) + 0.0).tolist()]


def _cost_unit(arrays: RunArrays) -> str:
    return arrays.run["currency"] or "currency units"


def costs(cases: dict[str, RunArrays]) -> Table:
    first = next(iter(cases.values()))
    found = [arrays.totals("costs", "term", "cost") for arrays in cases.values()]
    nothing = np.zeros(len(first.probability) + 1)
    terms = {term for each in found for term, cost in each.items() if abs(cost).max() >= 0.005}
    dearest = max((cost.max() for each in found for cost in each.values()), default=0) or 1

    def bar(cost: Floats) -> Picked:
        return Picked(_texts(cost, 2), [f"{max(0, share):.1%}" for share in cost / dearest])

    rows: list[tuple[Inline, ...]] = [
        (TERMS.get(term, term), *(bar(each.get(term, nothing)) for each in found))
        for term in sorted(terms, key=lambda term: (-found[0].get(term, nothing)[0], term))
    ]
    rows.append(("Total", *(Picked(_texts(sum(each.values(), nothing), 2)) for each in found)))
    header = ("Term", *(f"{label or 'Cost'}, {_cost_unit(first)}" for label in cases))
    return Table("Cost by term", header, rows, style="whole costs")


def contracts(cases: dict[str, RunArrays]) -> Iterator[Table]:
    decimals = {"requested_kwh": 0, "served_kwh": 0, "shed_h": 1, "payment": 2}

    def cell(values: Floats | None, column: str) -> Picked:
        return Picked([""] if values is None else _texts(values, decimals[column]))

    for label, arrays in cases.items():
        found = {column: arrays.totals("contracts", "asset", column) for column in decimals}
        rows: list[tuple[Inline, ...]] = [
            (name, *(cell(found[column].get(name), column) for column in decimals))
            for name in found["payment"]
        ]
        paid = f"Payment, {_cost_unit(arrays)}"
        header = ("Contract", "Requested kWh", "Served kWh", "Hours shed", paid)
        yield Table(label or f"Over {_span(arrays.run)}", header, rows)


def set_points(arrays: RunArrays) -> Iterator[Table]:
    mean, least, most, is_on = (
        arrays.by_step("set_points", "asset", column)
        for column in ("expected_kw", "min_kw", "max_kw", "is_on")
    )
    stopped = {
        (row["asset"], row["time"].timestamp())
        for row in arrays.record["set_points"]
        if row.get("is_on") is False
    }

    def cell(name: str, step: int) -> str:
        if (name, arrays.stamps[step]) in stopped:
            return "SHED" if arrays.kinds[name] == "sheddable" else "off"
        value, low, high = (whole(each[name][0, step]) for each in (mean, least, most))
        return value if low == high else f"{value} ({low} to {high})"

    names = [n for n in arrays.kinds if n in is_on or abs(np.r_[least[n], most[n]]).max() > 1e-4]
    for first in range(0, len(names), ASSETS_ACROSS):
        some = names[first : first + ASSETS_ACROSS]
        rows = [
            (clock, *(cell(name, step) for name in some))
            for step, clock in enumerate(arrays.axis.labels)
        ]
        yield Table(
            "Expected kW, and the range over the scenarios", ("From", *some), rows, style="steps"
        )


def clusterings(arrays: RunArrays) -> Table:
    tried = sorted(arrays.record["clusterings"], key=lambda row: row["clusters"])
    rows = [
        (
            f"{row['clusters']}{' (used)' if row['chosen'] else ''}",
            f"{row['sum_of_distances']:,.0f}",
            f"{row['davies_bouldin']:.2f}" if row["davies_bouldin"] else "",
            "" if row.get("silhouette") is None else f"{row['silhouette']:.3f}",
        )
        for row in tried
    ]
    header = ("Scenarios", "Sum of distances", "Davies-Bouldin index", "Silhouette")
    if not any(row[-1] for row in rows):
        title = "How the samples were clustered (lower is better)"
        return Table(title, header[:-1], [row[:-1] for row in rows])
    title = "How the samples were clustered (lower is better, but higher for the silhouette)"
    return Table(title, header, rows)


def appraisal(record: Record) -> Table:
    found = {(row["measure"], row["basis"]): row for row in record.get("appraisals", [])}
    labels = {
        "cost_mean": "Mean cost",
        "cost_p10": "Cost, 10th percentile",
        "cost_p50": "Cost, median",
        "cost_p90": "Cost, 90th percentile",
        "cost_max": "Cost, worst",
        "unserved_chance": "Probability of unserved energy",
        "vss": "Value of the stochastic solution",
        "evpi": "Value of perfect information",
    }

    def cell(measure: str, basis: str) -> str:
        if (row := found.get((measure, basis))) is None:
            return ""
        if row["low"] == math.inf:
            return "unbounded: the other schedule is infeasible"
        form = "{:.1%}" if measure == "unserved_chance" else "{:,.2f}"
        ends = ["unknown" if math.isinf(row[e]) else form.format(row[e]) for e in ("low", "high")]
        return " to ".join(dict.fromkeys(ends))

    lines = [
        (label, cell(name, "draws"), cell(name, "scenarios")) for name, label in labels.items()
    ]
    count = found.get(("count", "draws"), {}).get("low", 0)
    header = ("Measure", f"On {count:.0f} unused samples", "On the scenarios")
    return Table(
        "How well the on/off schedule performs", header, [each for each in lines if any(each[1:])]
    )

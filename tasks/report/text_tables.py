"""A run's record boiled down to small tables of text, for the terminal, the UI and the page."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from tasks.report.synthetic import synthetic_label
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Record, Row
from tasks.store.views import GOOD_STATUSES
from tasks.store.warning_rows import lost_load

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


@dataclass(frozen=True)
class TextTable:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    text_columns: int = 1
    """The leading columns that hold words. The rest hold figures, and are set to the right."""


def has_plan(record: Record) -> bool:
    return record["runs"][0]["status"] in GOOD_STATUSES


def money(run: Row, amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {run.get('currency') or ''}".rstrip()


def status(record: Record) -> str:
    run = record["runs"][0]
    gap = "" if run.get("gap") is None else f" (gap {run['gap']:.2%})"
    return (
        f"{run['status'].replace('_', ' ')}{gap}, {'verified' if has_plan(record) else 'no plan'}"
    )


def headline(record: Record) -> str:
    run = record["runs"][0]
    title = f"{run['site']}, {run['day']}"
    if run.get("revision"):
        # It loads the site's model, which `skerry sql` would wait a second for.
        from tasks.site.moment import on_clock

        first = on_clock(run["timezone"], run["valid_from"], run["day"])
        title += f", revision {run['revision']} from {first}"
    title += synthetic_label(record)
    marks = "LOSES LOAD, " * bool(lost_load(record)) + "DEGRADED, " * bool(run.get("degraded"))
    return f"{title}: {marks}{status(record)}"


def valid_from(run: Row) -> str | None:
    return run["valid_from"].isoformat(timespec="seconds") if run.get("valid_from") else None


def changes(record: Record) -> list[str]:
    rows = sorted(record.get("changes", []), key=lambda row: row["position"])
    return [row["message"] for row in rows]


def followed_facts(record: Record) -> list[tuple[str, str]]:
    """They go before `facts`, which are the MILP's."""
    run = record["runs"][0]
    if run.get("followed_cost") is None:
        return []
    return [
        (
            label,
            f"{money(run, run[f'{who}_cost'])}, with {run[f'{who}_diesel_kwh']:,.0f} kWh of diesel",
        )
        for who, label in (
            ("followed", f"Following the {run['follows']}"),
            ("rule", "The best rule"),
        )
    ]


def facts(record: Record) -> list[tuple[str, str]]:
    run = record["runs"][0]
    if not has_plan(record):
        return []
    diesel = f"{run['diesel_kwh']:,.0f} kWh"
    if run["fuel_l"] is None:
        diesel += " (litres need a fuel curve)"
    else:
        unit = fuel_unit(run)
        diesel += f", {run['fuel_l'] / unit.litres:,.0f} {unit.symbol}, {run['co2_kg']:,.0f} kg CO2"
    whose = " (MILP)" * (run.get("followed_cost") is not None)
    lines = [
        (f"Expected cost{whose}", money(run, run["expected_cost"])),
        (f"Diesel{whose}", diesel),
    ]
    if points := [
        e for asset, rows in _set_points(record) if asset["kind"] == "surplus" for e in rows
    ]:
        kwh = -sum(each["expected_kw"] for each in points) * run["step_minutes"] / 60
        lines.append((f"Surplus loads{whose}", f"{kwh + 0.0:,.0f} kWh"))
    for whole in record.get("whole_days", []):
        lines = [(label, f"{text}, for the rest of the day") for label, text in lines]
        lines.append(("Whole day", money(run, whole["expected_cost"])))
    if replaced := run.get("replaces_run_id"):
        lines.append(("Revises" if run["revision"] else "Replaces", replaced))
    if run["mode"] == "per_scenario":
        lines.append(("Mode", "per_scenario: a study, in which each scenario knows its own future"))
    return lines


def _set_points(record: Record) -> list[tuple[Row, list[Row]]]:
    by_asset = defaultdict(list)
    for row in sorted(record.get("set_points", []), key=lambda row: row["time"]):
        by_asset[row["asset"]].append(row)
    assets = sorted(record.get("assets", []), key=lambda row: row["position"])
    return [(asset, by_asset[asset["asset"]]) for asset in assets]


def _kw(value: float) -> str:
    return f"{round(value):,}"


def _range(rows: list[Row], sign: int) -> str:
    ends = sorted(sign * row[end] for row in rows for end in ("min_kw", "max_kw"))
    return " to ".join(dict.fromkeys([_kw(ends[0]), _kw(ends[-1])]))


def orders(record: Record) -> TextTable:
    """Each stretch in which a genset is on or off, or a consumer is shed."""
    lines, step = [], timedelta(minutes=record["runs"][0]["step_minutes"])
    words = {"diesel": ("off", "RUN"), "sheddable": ("SHED", "connected")}
    words["switched"] = words["diesel"]
    for asset, rows in _set_points(record):
        if asset["kind"] not in words:
            continue
        starts = [datetime.fromisoformat(row["local_time"]) for row in rows]
        walls = [f"{start:%H:%M}" for start in starts]
        # When the clocks go back, the offset tells the two passes of the hour apart.
        clocks = [
            f"{s:%H:%M (%z)}" if walls.count(w) > 1 else w
            for s, w in zip(starts, walls, strict=True)
        ]
        clocks.append(f"{starts[-1] + step:%H:%M}".replace("00:00", "24:00"))
        first, sign = 0, 1 if asset["kind"] == "diesel" else -1
        for is_on, group in groupby(rows, key=lambda row: row["is_on"]):
            stretch = list(group)
            order = "by scenario" if is_on is None else words[asset["kind"]][is_on]
            mean = sign * sum(row["expected_kw"] for row in stretch) / len(stretch)
            power = ("", "") if is_on is False else (_kw(mean), _range(stretch, sign))
            lines.append(
                (asset["asset"], order, clocks[first], clocks[first + len(stretch)], *power)
            )
            first += len(stretch)
    header = ("Asset", "Order", "From", "To", "Expected kW", "Range kW")
    return TextTable("Fixed orders, in local time", header, lines, 4)


def energy(record: Record) -> TextTable:
    hours = record["runs"][0]["step_minutes"] / 60
    lines = []
    for asset, rows in _set_points(record):
        if any(abs(row[end]) > 1e-4 for row in rows for end in ("min_kw", "max_kw")):
            net = hours * sum(row["expected_kw"] for row in rows)
            lines.append((asset["asset"], _kw(net), _range(rows, 1)))
    header = ("Asset", "Expected kWh", "Range kW")
    span = "the rest of the day" if record["runs"][0].get("revision") else "the day"
    return TextTable(f"Power over {span} (supply +, use -)", header, lines)


def expected(record: Record, table: str, key: str, value: str) -> dict[str, float]:
    """The probability-weighted sum of a column, by another."""
    probability = {row["scenario"]: row["probability"] for row in record["scenarios"]}
    totals: dict[str, float] = defaultdict(float)
    for row in record.get(table, []):
        totals[row[key]] += probability[row["scenario"]] * row[value]
    return dict(totals)


def costs(record: Record) -> TextTable:
    run, by_term = record["runs"][0], expected(record, "costs", "term", "cost")
    dearest = sorted(by_term.items(), key=lambda item: -item[1])
    lines = [
        (TERMS.get(term, term), money(run, cost)) for term, cost in dearest if abs(cost) >= 0.005
    ]
    total = ("Total", money(run, run["expected_cost"]))
    return TextTable("Expected cost by term", ("Term", "Cost"), [*lines, total])


def checks(record: Record) -> TextTable:
    rows = record.get("checks", [])
    notable = sorted(
        (row for row in rows if row["outcome"] != "passed"), key=lambda r: r["outcome"]
    )
    lines = [(r["outcome"], r["source"], r["name"], r["detail"]) for r in notable]
    title = f"Data checks: {len(rows) - len(notable)} of {len(rows)} passed with nothing to note"
    if not rows:
        title = "Data checks: not checked"
    return TextTable(title, ("Outcome", "Source", "Check", "Detail"), list(lines), 4)


def appraisal(record: Record) -> TextTable:
    found = {(row["measure"], row["basis"]): row for row in record.get("appraisals", [])}
    labels = {
        "cost_mean": "Mean cost",
        "cost_p10": "Cost, 10th percentile",
        "cost_p50": "Cost, median",
        "cost_p90": "Cost, 90th percentile",
        "cost_max": "Cost, worst",
        "unserved_chance": "Chance of unserved energy",
        "vss": "Value of the stochastic solution",
        "evpi": "Value of perfect information",
    }

    def cell(measure: str, basis: str) -> str:
        if (row := found.get((measure, basis))) is None:
            return ""
        if row["low"] == math.inf:
            return "unbounded: the other orders have no plan"
        form = "{:.1%}" if measure == "unserved_chance" else "{:,.2f}"
        ends = ["unknown" if math.isinf(row[e]) else form.format(row[e]) for e in ("low", "high")]
        return " to ".join(dict.fromkeys(ends))

    lines = [
        (label, cell(name, "draws"), cell(name, "scenarios")) for name, label in labels.items()
    ]
    count = found.get(("count", "draws"), {}).get("low", 0)
    header = ("Measure", f"On {count:.0f} dropped draws", "On the scenarios")
    return TextTable("How good the orders are", header, [each for each in lines if any(each[1:])])

"""A month's document: what was burnt, beside the plan and the best rule."""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from pathlib import Path

import numpy as np

from tasks.errors import BadInput
from tasks.figures import FIGURES
from tasks.report.charts.chart import Chart, Curve, by_day
from tasks.report.charts.palette import INK, Paint
from tasks.report.document.blocks import (
    Alert,
    Block,
    Charts,
    Code,
    Document,
    Link,
    Section,
    Table,
    Text,
)
from tasks.report.figure_text import Units, whole
from tasks.report.studies import fuel
from tasks.report.studies.review import review_document
from tasks.store.months import FuelMonth, month_in_records, review_in_records
from tasks.store.records import Row

_UNMEASURED = (
    "No day has complete measurements of the gensets' output or fuel. "
    "The site file names those under ",
    Code("measured"),
    ".",
)
_METHOD = (
    "The plan and each standard dispatch strategy are simulated step by step on each day's "
    "measured demand, PV and wind. Each carries its own state of charge and running gensets from "
    "one settled day to the next. The best strategy is the one that cost least over the month, "
    "with the setting that did best in the four weeks before. Stored energy is valued at {value} "
    "per kWh. A real plant has constraints that the site file does not describe, so a difference "
    "between the measured figure and the other two is not by itself a saving."
)
_SERIES = {
    "measured": ("Measured", INK),
    "rule": ("Standard strategy", Paint("#d55e00", 1)),
    "plan": ("The plan", Paint("#0072b2")),
}


def month_page(home: Path, site: str, first: date) -> Document:
    """The month's review, and under it the settled days. It needs one or the other."""
    review, month = review_in_records(home, site, first), month_in_records(home, site, first)
    if review is None and month is None:
        raise BadInput(f"{site} has no settled day in {first:%Y-%m}, and no review of that month.")
    if review is None:
        assert month
        return month_document(month)
    document = review_document(review)
    saved = Section("Did the plan save fuel?", month_document(month).blocks if month else [])
    return replace(document, blocks=[*document.blocks, saved])


def month_document(month: FuelMonth) -> Document:
    compared, blocks = fuel.compared(month.days), list[Block]()
    if lacking := len(month.days) - len(compared):
        said = f"{lacking} of the settled days could not be compared. "
        blocks.append(Alert((said, Link("See which, and why.", "#remarks")), id="left-out"))
    for totals in month.totals:
        if days := [day for day in compared if day["currency"] == totals["currency"]]:
            blocks += _in_one_currency(days)
    blocks.append(Section("Missing data and assumptions", [_remarks(month)], "remarks"))
    counts = f"{len(month.days)} of {_length(month)} days settled, {len(compared)} compared"
    return Document(f"{month.site}, {month.first:%B %Y}", blocks, f"did it save fuel? · {counts}")


def _length(month: FuelMonth) -> int:
    return monthrange(month.first.year, month.first.month)[1]


def _in_one_currency(days: Sequence[Row]) -> Iterator[Block]:
    some, _ = fuel.measured(days)
    yield from map(Alert, fuel.caveats(days))
    for text in (*fuel.against_the_rule(days), *fuel.what_was_burnt(days)):
        yield Text(text, "verdict")
    yield Text(" ".join(fuel.measurement_notes(days)) if some else _UNMEASURED, "notice")
    yield fuel.side_by_side(f"The {fuel.count(len(some))} measured", some, with_measured=True)
    if len(some) < len(days):
        yield fuel.side_by_side(f"All {fuel.count(len(days))} compared", days, with_measured=False)
    name = "diesel_kwh" if fuel.total(days, "plan_fuel_l") is None else "fuel_l"
    yield Charts([_burnt(days, name), _saved(days)])
    yield _day_by_day(days, name)
    values = sorted({f"{day['stored_energy_value_per_kwh']:.4g}" for day in days})
    value = f"{' or '.join(values)} {days[0]['currency'] or ''}".rstrip()
    yield Text(_METHOD.format(value=value), "notice")


def _burnt(days: Sequence[Row], name: str) -> Chart:
    units, some = Units.of(days[0]), [day for day in days if day[f"measured_{name}"] is not None]
    days, curves = some or days, []
    for who, (label, paint) in _SERIES.items():
        if some or who != "measured":
            values = [units.value(name, day[f"{who}_{name}"]) for day in days]
            curves.append(Curve(label, "step", paint, np.array([values])))
    title, note = f"{FIGURES[name].label}, day by day", "With no correction for stored energy."
    return by_day(title, units.word(name), [e["day"] for e in days], curves, note, height=180)


def _saved(days: Sequence[Row]) -> Chart:
    saved = np.cumsum([day["rule_net_cost"] - day["plan_net_cost"] for day in days])[None]
    curves, unit = [Curve("The plan", "total", _SERIES["plan"][1], saved)], days[0]["currency"]
    title, note = (
        "Saving against the best standard strategy",
        "Cumulative, allowing for stored energy.",
    )
    return by_day(title, unit or "money", [day["day"] for day in days], curves, note, height=180)


def _day_by_day(days: Sequence[Row], name: str) -> Table:
    units, sides = Units.of(days[0]), ("measured", "plan", "rule")
    rows = [
        (
            f"{day['day']:%d}\N{NO-BREAK SPACE}{day['day']:%b}",
            *(units.text(name, day[f"{who}_{name}"]) for who in sides),
            whole(day["plan_stored_kwh_change"] - day["rule_stored_kwh_change"]),
            whole(day["rule_net_cost"] - day["plan_net_cost"]),
        )
        for day in days
    ]
    burnt = (f"{who.title()} {units.word(name)}" for who in sides)
    title = f"{FIGURES[name].label} and saving on each day (a negative saving is a loss)"
    header = ("Day", *burnt, "Plan's extra stored kWh", f"Saving {units.symbol('net_cost')}")
    return Table(title, header, rows, style="even")


def _remarks(month: FuelMonth) -> Table:
    """Days in a row with the same remark share a line."""
    known = {day["day"].day: day for day in month.days}

    def said(number: int) -> str:
        if number not in known:
            return "Not settled."
        if known[number]["remarks"] is None:
            return (
                "Settled by an older skerry, which made no comparison. "
                "Settle it again to include it."
            )
        return " ".join(known[number]["remarks"])

    rows = []
    for text, group in groupby(range(1, _length(month) + 1), said):
        first, *rest = group
        if text:
            rows.append((f"{first}{f' to {rest[-1]}' if rest else ''} {month.first:%b}", text))
    return Table("", ("Days", "Remark"), rows, 2, style="")

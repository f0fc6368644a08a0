"""A month as one HTML page: what was burnt, beside the plan and the best rule."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from tasks.report import fuel_text
from tasks.report.axes import calendar_axis
from tasks.report.figure import Curve, Figure
from tasks.report.fuel_text import count, side_by_side
from tasks.report.palette import INK, Paint
from tasks.report.render import write_html
from tasks.report.saving_text import whole
from tasks.report.text_tables import TextTable
from tasks.site.fuel_unit import fuel_unit
from tasks.store.fuel_month import FuelMonth
from tasks.store.records import Row

_SERIES = {
    "measured": ("Measured", INK),
    "rule": ("Best rule", Paint("#d55e00", 1)),
    "plan": ("The plan", Paint("#0072b2")),
}


def write_fuel_page(path: Path, month: FuelMonth) -> None:
    every = fuel_text.compared(month.days)
    parts: list[Row] = []
    figures = {}
    for totals in month.totals:
        if days := [day for day in every if day["currency"] == totals["currency"]]:
            key = str(len(parts))
            parts.append(_part(days) | {"key": key})
            figures[key] = _figures(days)
    write_html(
        path,
        "fuel.html.j2",
        figures,
        site=month.site,
        month=f"{month.first:%B %Y}",
        length=monthrange(month.first.year, month.first.month)[1],
        settled=len(month.days),
        compared=len(every),
        parts=parts,
        remarks=_remarks(month),
    )


def _part(days: Sequence[Row]) -> Row:
    some, _ = fuel_text.measured(days)
    tables = [side_by_side(f"The {count(len(some))} measured", some, with_measured=True)]
    if len(some) < len(days):
        tables.append(side_by_side(f"All {count(len(days))} compared", days, with_measured=False))
    values = sorted({f"{day['stored_energy_value_per_kwh']:.4g}" for day in days})
    return {
        "caveats": list(fuel_text.caveats(days)),
        "saving": " ".join(fuel_text.saving(days)),
        "burnt": list(fuel_text.what_was_burnt(days)),
        "notes": list(fuel_text.measurement_notes(days)),
        "tables": tables,
        "value": f"{' or '.join(values)} {days[0]['currency'] or ''}".rstrip(),
        "days": _day_by_day(days),
    }


def _key(days: Sequence[Row]) -> tuple[str, str]:
    has_litres = fuel_text.total(days, "plan_fuel_l") is not None
    return ("fuel_l", fuel_unit(days[0]).word) if has_litres else ("diesel_kwh", "diesel kWh")


def _figures(days: Sequence[Row]) -> list[Figure]:
    def figure(
        title: str, unit: str, some: Sequence[Row], curves: list[Curve], note: str
    ) -> Figure:
        dates = [day["day"] for day in some]
        axis = calendar_axis(dates)
        axis = replace(axis, ticks={step: f"{dates[step]:%d %b}" for step in axis.ticks})
        note += " A dotted upright line stands for days that are left out." * bool(axis.breaks)
        return Figure(title, unit, axis, {"": curves}, note, height=180)

    (key, unit), fuel = _key(days), fuel_unit(days[0])
    some = [day for day in days if day[f"measured_{key}"] is not None]
    shown = some or days
    burnt = [
        Curve(
            label,
            "step",
            paint,
            np.array([[fuel.shown(key, day[f"{who}_{key}"]) for day in shown]]),
        )
        for who, (label, paint) in _SERIES.items()
        if some or who != "measured"
    ]
    saved = np.cumsum([day["rule_net_cost"] - day["plan_net_cost"] for day in days])[None]
    return [
        figure("Day by day", unit, shown, burnt, "With no correction for stored energy."),
        figure(
            "Saved against the best rule",
            days[0]["currency"] or "money",
            days,
            [Curve("The plan", "total", _SERIES["plan"][1], saved)],
            "Added up, with stored energy counted.",
        ),
    ]


def _day_by_day(days: Sequence[Row]) -> TextTable:
    (key, unit), fuel = _key(days), fuel_unit(days[0])
    rows = [
        (
            f"{day['day']:%d}\N{NO-BREAK SPACE}{day['day']:%b}",
            *(whole(fuel.shown(key, day[f"{who}_{key}"])) for who in ("measured", "plan", "rule")),
            whole(day["plan_stored_kwh_change"] - day["rule_stored_kwh_change"]),
            whole(day["rule_net_cost"] - day["plan_net_cost"]),
        )
        for day in days
    ]
    saving = f"Saving {days[0]['currency'] or ''}".rstrip()
    header = ("Day", f"Measured {unit}", f"Plan {unit}", f"Rule {unit}")
    title = "Each day (a minus in the saving is a loss)"
    return TextTable(title, (*header, "Plan's extra kWh in store", saving), rows)


def _remarks(month: FuelMonth) -> TextTable:
    """Days in a row with the same remark share a line."""
    known = {day["day"].day: day for day in month.days}

    def said(number: int) -> str:
        if number not in known:
            return "Not settled."
        if known[number]["remarks"] is None:
            return "Settled by a skerry that made no comparison. Settle it again to count it."
        return " ".join(known[number]["remarks"])

    rows = []
    for text, group in groupby(
        range(1, monthrange(month.first.year, month.first.month)[1] + 1), said
    ):
        first, *rest = group
        if text:
            rows.append((f"{first}{f' to {rest[-1]}' if rest else ''} {month.first:%b}", text))
    return TextTable("", ("Days", "Remark"), rows, 2)

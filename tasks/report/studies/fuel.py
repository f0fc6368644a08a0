"""Did it save fuel? The sentences and the table that a settlement and a month share.

Each function takes rows of `fuel_days` in one currency: a single day, or a month's.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from tasks.figures import FIGURES
from tasks.report.document.blocks import Table
from tasks.report.figure_text import Units, whole
from tasks.report.studies import saving
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row

_FOLLOWED = {
    "sheet": "the instruction sheet",
    "guidance": "the guidance at every step",
    "orders": "the on/off schedule",
}
_ESTIMATES = {
    "gensets": (
        "The measured {unit}{on} are estimated from each genset's output and its fuel curve."
    ),
    "total": (
        "The measured {unit}{on} are estimated from the total output, which does not say which "
        "gensets ran. The most efficient combination is assumed, so the real figure is likely "
        "higher."
    ),
}


def total(days: Sequence[Row], key: str, price: str | None = None) -> float | None:
    """None if a day lacks it, since a part would pass for the whole."""
    parts: list[tuple[Any, Any]] = [(day.get(key), day[price] if price else 1) for day in days]
    if not parts or any(None in part for part in parts):
        return None
    return float(sum(value * factor for value, factor in parts))


def count(days: int) -> str:
    return f"{days} {'day' if days == 1 else 'days'}"


def compared(days: Sequence[Row]) -> list[Row]:
    return [day for day in days if day["plan_basis"]]


def measured(days: Sequence[Row]) -> tuple[list[Row], str]:
    """The days that have litres, with that key. If there are none, those that have output."""
    with_litres = [day for day in days if day["measured_fuel_l"] is not None]
    if with_litres:
        return with_litres, "fuel_l"
    return [day for day in days if day["measured_diesel_kwh"] is not None], "diesel_kwh"


def side_by_side(title: str, days: Sequence[Row], *, with_measured: bool) -> Table:
    sides = {"Measured": _side(days, "measured")} if with_measured else {}
    sides |= {"The plan": _side(days, "plan"), "Standard strategy": _side(days, "rule")}
    return Units.of(days[0] if days else {}).side_by_side(title, sides)


def day_verdict(day: Row) -> list[str]:
    found = [
        *what_was_burnt([day]),
        *against_the_rule([day]),
        *caveats([day]),
        *measurement_notes([day]),
    ]
    if day["rule"]:
        setting = f" ({day['rule_setting']})" if day["rule_setting"] else ""
        found.append(f"The best standard strategy was {day['rule'].replace('_', ' ')}{setting}.")
    if (hours := day.get("advice_h")) is not None:
        followed = (
            f", and the gensets followed it for {day['advice_followed_h'] / hours:.0%} of that time"
            if hours
            else ""
        )
        found.append(f"The link gave advice for {hours:.1f} h{followed}.")
    return found


def _money(amount: float, days: Sequence[Row]) -> str:
    return f"{whole(abs(amount))} {days[0]['currency'] or 'in money'}"


def _side(days: Sequence[Row], who: str) -> Row:
    """`who` is measured, plan or rule."""
    side = {n: e.total([day.get(f"{who}_{n}") for day in days]) for n, e in FIGURES.items()}
    if side["fuel_cost"] is None:
        side["fuel_cost"] = total(days, f"{who}_fuel_l", "fuel_price_per_l")
    return side


def against_the_rule(days: Sequence[Row]) -> Iterator[str]:
    """The plan against the rule."""
    if not (days := compared(days)):
        return
    plan, rule = _side(days, "plan"), _side(days, "rule")
    money = rule["net_cost"] - plan["net_cost"]
    opening = f"Over {count(len(days))}, following" if len(days) > 1 else "Following"
    bases = {day["plan_basis"] for day in days}
    names = (
        f"{opening} {_FOLLOWED[bases.pop()] if len(bases) == 1 else 'the plan'}",
        "the best standard strategy",
    )
    said = [
        *saving.money(plan, rule, names, Units.of(days[0])),
        saving.fuel(plan, rule, Units.of(days[0])),
    ]
    if abs(money - rule["cost"] + plan["cost"]) > max(abs(money), 0.5):
        said.append("The result depends on the value that is assumed for a stored kWh.")
    served = (plan["served_kwh"] or 0) - (rule["served_kwh"] or 0)
    if round(kwh := served + plan["unserved_kwh"] - rule["unserved_kwh"]):
        more = "more" if kwh > 0 else "less"
        said.append(f"Under its contracts it serves {whole(abs(kwh))} kWh {more} load.")
    yield " ".join(said)


def what_was_burnt(days: Sequence[Row]) -> Iterator[str]:
    some, key = measured(days)
    if not some:
        return
    units, sides = Units.of(some[0]), ("measured", "plan", "rule")
    amount, plan, rule = (units.text(key, total(some, f"{who}_{key}")) for who in sides)
    verb, unit = ("burnt", units.fuel.word) if key == "fuel_l" else ("made", "kWh")
    about = "an estimated " * any(day["measured_basis"] in _ESTIMATES for day in some)
    when = f"On the {count(len(some))} measured, the" if len(days) > 1 else "The"
    text = f"{when} gensets {verb} {about}{amount} {unit}."
    if total(some, f"plan_{key}") is not None:
        text += f" The plan would have {verb} {plan}, and the best standard strategy {rule}."
    # Or else litres that were only borrowed from a store would pass for litres saved.
    for who, name in (("measured", "site"), ("plan", "plan"), ("rule", "best standard strategy")):
        if round(kwh := total(some, f"{who}_stored_kwh_change") or 0):
            worth = total(some, f"{who}_stored_kwh_change", "stored_energy_value_per_kwh") or 0
            did = "had also" if who == "measured" else "would also have"
            moved = "added {} kWh to storage" if kwh > 0 else "taken {} kWh from storage"
            text += f" The {name} {did} {moved.format(whole(abs(kwh)))} ({_money(worth, some)})."
    yield text


def _on(some: int, days: Sequence[Row]) -> str:
    return f" on {count(some)}" if len(days) > 1 else ""


def caveats(days: Sequence[Row]) -> Iterator[str]:
    """What makes the plan's figures better or worse than a site could expect."""
    days = compared(days)
    if some := sum(day["hindsight"] for day in days):
        yield (
            f"The plan used data that was not known at the time{_on(some, days)}: the day's own "
            "measurements, or a forecast that may have been made afterwards. A real plan would "
            "save less."
        )
    if 0 < (some := sum(day["plan_basis"] == "orders" for day in days)) < len(days):
        yield f"The on/off schedule was followed{_on(some, days)}, and not on the other days."


def measurement_notes(days: Sequence[Row]) -> Iterator[str]:
    days, _ = measured(days)
    for basis, text in _ESTIMATES.items():
        if some := sum(day["measured_basis"] == basis for day in days):
            yield text.format(unit=fuel_unit(days[0]).word, on=_on(some, days))
    if some := sum(day["measured_stored_kwh_change"] is None for day in days):
        yield (
            "The measured figure is not corrected for stored energy: "
            f"the state of charge at the start or end of the day is not known{_on(some, days)}."
        )
    if some := sum(not day["in_time"] for day in days):
        yield (
            f"The plan was issued after its day began{_on(some, days)}, so the measured figure is "
            "not the result of following it."
        )

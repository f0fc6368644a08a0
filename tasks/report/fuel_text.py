"""Did it save fuel? In sentences and small tables, for the terminal, the UI and the page.

Each function takes rows of `fuel_days` in one currency: a single day, or a month's.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from tasks.report.simulation_text import whole
from tasks.report.text_tables import TextTable
from tasks.store.records import Row

_ESTIMATES = {
    "gensets": "The measured litres{} are estimated from each genset's output and its fuel curve.",
    "total": (
        "The measured litres{} are estimated from the total output, which does not say which "
        "gensets ran. The set that burns least is assumed, so the real figure is likely higher."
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


def side_by_side(title: str, days: Sequence[Row], *, with_measured: bool) -> TextTable:
    columns = {"measured": "Measured"} if with_measured else {}
    columns |= {"plan": "The plan", "rule": "Best rule"}
    unit = f", {days[0]['currency']}" if days and days[0]["currency"] else ""
    lines = [
        ("Fuel, litres", "fuel_l", None),
        (f"Cost of that fuel{unit}", "fuel_l", "fuel_price_per_l"),
        ("Diesel, kWh", "diesel_kwh", None),
        ("Put into store, kWh", "stored_kwh_change", None),
        (f"Worth of that energy{unit}", "stored_kwh_change", "stored_energy_value_per_kwh"),
        (f"Cost of running{unit}", "cost", None),
        (f"Cost less that worth{unit}", "net_cost", None),
        ("Load served, kWh", "served_kwh", None),
        ("Load lost, kWh", "unserved_kwh", None),
        ("Starts", "starts", None),
        ("Running hours", "running_h", None),
    ]
    rows = []
    for label, key, price in lines:
        figures = [total(days, f"{who}_{key}", price) for who in columns]
        if any(each is not None for each in figures):
            rows.append((label, *map(whole, figures)))
    return TextTable(title, ("", *columns.values()), rows)


def day_table(day: Row) -> TextTable:
    return side_by_side("Did it save fuel?", [day], with_measured=bool(measured([day])[0]))


def day_verdict(day: Row) -> list[str]:
    found = [*what_was_burnt([day]), *saving([day]), *caveats([day]), *measurement_notes([day])]
    if day["rule"]:
        setting = f" ({day['rule_setting']})" if day["rule_setting"] else ""
        found.append(f"The best rule was {day['rule'].replace('_', ' ')}{setting}.")
    return found


def _money(amount: float, days: Sequence[Row]) -> str:
    return f"{whole(abs(amount))} {days[0]['currency'] or 'in money'}"


def _less(amount: float, words: str) -> str:
    return f"{words} {'less' if amount > 0 else 'more'}"


def saving(days: Sequence[Row]) -> Iterator[str]:
    """The plan against the rule. Money comes first, since only it counts the stores."""
    if not (days := compared(days)):
        return

    def saved(key: str, price: str | None = None) -> float:
        return (total(days, f"rule_{key}", price) or 0) - (total(days, f"plan_{key}", price) or 0)

    money, base = saved("net_cost"), total(days, "rule_net_cost") or 0
    share = f" ({abs(money) / base:.1%})" if base > abs(money) else ""
    cost = f"{_less(money, _money(money, days) + share)} than" if round(money) else "the same as"
    has_litres = None not in (total(days, "plan_fuel_l"), total(days, "rule_fuel_l"))
    key, verb, unit = ("fuel_l", "burnt", "litres") if has_litres else ("diesel_kwh", "made", "kWh")
    fuel = _less(saved(key), f"{whole(abs(saved(key)))} {unit}") if round(saved(key)) else "as much"
    opening = f"Over {count(len(days))}, following" if len(days) > 1 else "Following"
    text = (
        f"{opening} the plan would have cost {cost} the best rule, and would have {verb} {fuel}"
        f"{'' if has_litres else ' from diesel'}."
    )
    if round(kwh := saved("stored_kwh_change")):
        value = saved("stored_kwh_change", "stored_energy_value_per_kwh")
        worth = _money(value, days)
        text += (
            f" It would have left {_less(kwh, f'{whole(abs(kwh))} kWh')} in store, worth {worth}:"
            f" the cost counts that, and the {unit} do not."
        )
        if abs(value) > abs(money):
            text += " So the result turns on what a stored kWh is taken to be worth."
    if round(kwh := saved("served_kwh")):
        text += f" It would have served {_less(kwh, f'{whole(abs(kwh))} kWh')} load."
    if round(charged := saved("penalty_cost")):
        text += (
            f" Its cost includes {_less(charged, _money(charged, days))} in charges for lost load,"
            " dumping and missing reserve, which are prices and not bills."
        )
    yield text


def what_was_burnt(days: Sequence[Row]) -> Iterator[str]:
    some, key = measured(days)
    if not some:
        return
    amount, plan, rule = (total(some, f"{who}_{key}") for who in ("measured", "plan", "rule"))
    verb, unit = ("burnt", "litres") if key == "fuel_l" else ("made", "kWh")
    about = "an estimated " * any(day["measured_basis"] in _ESTIMATES for day in some)
    when = f"On the {count(len(some))} measured, the" if len(days) > 1 else "The"
    text = f"{when} gensets {verb} {about}{whole(amount)} {unit}."
    if None not in (plan, rule):
        text += f" The plan would have {verb} {whole(plan)}, and the best rule {whole(rule)}."
    # Or else litres that were only borrowed from a store would pass for litres saved.
    for who, name in (("measured", "site"), ("plan", "plan"), ("rule", "best rule")):
        if round(kwh := total(some, f"{who}_stored_kwh_change") or 0):
            worth = total(some, f"{who}_stored_kwh_change", "stored_energy_value_per_kwh") or 0
            did = "had also" if who == "measured" else "would also have"
            moved = "put {} kWh into store" if kwh > 0 else "taken {} kWh out of store"
            text += f" The {name} {did} {moved.format(whole(abs(kwh)))} ({_money(worth, some)})."
    yield text


def _on(some: int, days: Sequence[Row]) -> str:
    return f" on {count(some)}" if len(days) > 1 else ""


def caveats(days: Sequence[Row]) -> Iterator[str]:
    """What makes the plan's figures better or worse than a site could expect."""
    days = compared(days)
    if some := sum(day["hindsight"] for day in days):
        yield (
            f"Hindsight{_on(some, days)}: the plan read the day's own record, or a forecast that "
            "may have been made after the event. A real plan would save less."
        )
    if some := sum(day["plan_basis"] == "orders" for day in days):
        yield (
            f"The plan has no guidance{_on(some, days)}. Its on/off orders were held, and the rest "
            "followed the load. A plan with guidance usually costs less."
        )


def measurement_notes(days: Sequence[Row]) -> Iterator[str]:
    days, _ = measured(days)
    for basis, text in _ESTIMATES.items():
        if some := sum(day["measured_basis"] == basis for day in days):
            yield text.format(_on(some, days))
    if some := sum(day["measured_stored_kwh_change"] is None for day in days):
        yield (
            "The measured figure has no correction for stored energy: the stores' levels at both "
            f"midnights are not known{_on(some, days)}."
        )
    if some := sum(not day["in_time"] for day in days):
        yield (
            f"The plan was issued after its day began{_on(some, days)}, so the measured figure is "
            "not the result of following it."
        )

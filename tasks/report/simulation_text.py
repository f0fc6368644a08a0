"""A simulation's result in sentences and small tables, for the terminal, the UI and the page.

Each function takes one site's figures, from `tasks.simulate.score.score`.
"""

from tasks.past.interval import BLOCK_DAYS
from tasks.report import saving_text
from tasks.report.saving_text import whole
from tasks.report.text_tables import TextTable
from tasks.store.records import Row


def _planning(scored: Row) -> dict[str, Row]:
    return {p: own for p, own in scored["policies"].items() if own.get("saving") is not None}


def verdict(scored: Row, currency: str | None) -> list[str]:
    """A paragraph for each planning policy."""
    if not scored["days_compared"]:
        return ["No day has the data to be simulated."]
    if planning := _planning(scored):
        return [_verdict(scored, policy, currency) for policy in planning]
    if scored["best_rule"]:
        return ["No saving is stated: that needs sheet, day_ahead or replan beside the rule."]
    return ["No saving is stated: that needs a rule and a planning policy, side by side."]


def _verdict(scored: Row, policy: str, currency: str | None) -> str:
    name = scored["best_rule"]
    own, rule = scored["policies"][policy], scored["policies"][name]
    interval, names = own["saving_interval"], (policy, f"{name}, the best rule")
    starts, hours = (f"{whole(own[k])} against {whole(rule[k])}" for k in ("starts", "running_h"))
    if interval is None:
        sure = f"An interval needs {2 * BLOCK_DAYS} days."
    else:
        sure = f"The 95 % interval of the saving is {whole(interval[0])} to {whole(interval[1])}"
        sure += ", so the difference may be chance." if interval[0] < 0 < interval[1] else "."
    return " ".join(
        [
            *saving_text.money(own, rule, names, currency),
            sure,
            saving_text.fuel(own, rule),
            *_logged(scored["measured"], policy, name),
            f"Starts {starts}, running hours {hours}.",
        ]
    )


def _logged(measured: Row | None, policy: str, rule: str) -> list[str]:
    if measured is None:
        return []
    own, other = (whole(measured["policies"][name]) for name in (policy, rule))
    return [
        f"The site logged {whole(measured['fuel_l'])} litres on {measured['days']} of these days, "
        f"where {policy} burns {own} and {rule} {other}, with no such correction."
    ]


def savings(scored: Row) -> TextTable:
    rule, rows = scored["policies"].get(scored["best_rule"]), []
    for policy, own in _planning(scored).items():
        saved = [
            whole(None if own[key] is None else rule[key] - own[key])
            for key in ("fuel_l", "diesel_kwh", "starts", "running_h")
        ]
        interval = " to ".join(map(whole, own["saving_interval"] or [None]))
        share = "-" if own["share_closed"] is None else f"{own['share_closed']:.0%}"
        rows.append((policy, whole(own["saving"]), interval, *saved, share))
    header = ("Policy", "Cost", "95 % interval", "Fuel l", "Diesel kWh", "Starts", "Running h")
    title = f"Saved against {scored['best_rule']} (a minus is a loss)"
    return TextTable(title, (*header, "Way to foresight"), rows)


def totals(scored: Row) -> TextTable:
    labels = {
        "cost": "Cost",
        "fuel_l": "Fuel l",
        "diesel_kwh": "Diesel kWh",
        "starts": "Starts",
        "running_h": "Running h",
        "unserved_kwh": "Unserved kWh",
        "reserve_shortfall_kwh": "Reserve short kWh",
        "stored_kwh_change": "Put by kWh",
    }
    rows = [(p, *(whole(own[key]) for key in labels)) for p, own in scored["policies"].items()]
    title = f"{scored['days_compared']} of {scored['days']} days simulated"
    return TextTable(title, ("Policy", *labels.values()), rows)


def notes(scored: Row) -> list[str]:
    """What the tables leave unsaid."""
    found, policies = [], scored["policies"]
    if scored["days_compared"] and "foresight" in policies:
        found.append(
            "No lower bound on the cost is proven."
            if (bound := policies["foresight"]["bound"]) is None
            else f"No policy can cost less than {whole(bound)}."
        )
    if scored["days_compared"] and policies.keys() & {"day_ahead", "replan"}:
        found.append(
            "day_ahead and replan are skerry's controller, acting on the guidance at every step."
        )
    if scored["days_compared"] and any(own["fuel_l"] is None for own in policies.values()):
        found.append("Litres need a fuel curve on every genset, such as fuel_l_per_kwh.")
    return found

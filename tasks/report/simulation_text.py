"""A simulation's result in sentences and small tables, for the terminal, the UI and the page.

Each function takes one site's figures, from `tasks.simulate.summary.simulation_json`.
"""

from tasks.past.interval import BLOCK_DAYS
from tasks.report import saving_text
from tasks.report.saving_text import whole
from tasks.report.text_tables import TextTable
from tasks.site.fuel_unit import fuel_unit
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
            saving_text.fuel(own, rule, fuel_unit(scored)),
            *_logged(scored, policy, name),
            f"Starts {starts}, running hours {hours}.",
        ]
    )


def _logged(scored: Row, policy: str, rule: str) -> list[str]:
    if (measured := scored["measured"]) is None:
        return []
    unit = fuel_unit(scored)
    litres = measured["fuel_l"], *(measured["policies"][name] for name in (policy, rule))
    logged, own, other = (whole(unit.shown("fuel_l", each)) for each in litres)
    return [
        f"The site logged {logged} {unit.word} on {measured['days']} of these days, "
        f"where {policy} burns {own} and {rule} {other}, with no such correction."
    ]


def savings(scored: Row) -> TextTable:
    rule, rows = scored["policies"].get(scored["best_rule"]), []
    unit = fuel_unit(scored)
    for policy, own in _planning(scored).items():
        saved = [
            whole(None if own[key] is None else unit.shown(key, rule[key] - own[key]))
            for key in ("fuel_l", "diesel_kwh", "starts", "running_h")
        ]
        interval = " to ".join(map(whole, own["saving_interval"] or [None]))
        share = "-" if own["share_closed"] is None else f"{own['share_closed']:.0%}"
        rows.append((policy, whole(own["saving"]), interval, *saved, share))
    header = (
        "Policy",
        "Cost",
        "95 % interval",
        f"Fuel {unit.symbol}",
        "Diesel kWh",
        "Starts",
        "Running h",
    )
    title = f"Saved against {scored['best_rule']} (a minus is a loss)"
    return TextTable(title, (*header, "Way to foresight"), rows)


def totals(scored: Row) -> TextTable:
    unit, policies = fuel_unit(scored), scored["policies"]
    has_surplus = any(own["surplus_kwh"] is not None for own in policies.values())
    labels = {
        "cost": "Cost",
        "fuel_l": f"Fuel {unit.symbol}",
        **({"surplus_kwh": "Surplus loads kWh"} if has_surplus else {}),
        "diesel_kwh": "Diesel kWh",
        "starts": "Starts",
        "running_h": "Running h",
        "unserved_kwh": "Unserved kWh",
        "reserve_shortfall_kwh": "Reserve short kWh",
        "stored_kwh_change": "Put by kWh",
    }
    rows = [
        (p, *(whole(unit.shown(key, own[key])) for key in labels)) for p, own in policies.items()
    ]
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

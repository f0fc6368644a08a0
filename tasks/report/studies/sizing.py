"""A sizing's document: what to buy, what it costs and saves, and how sure that is."""

import numpy as np

from tasks.report.document.blocks import (
    Block,
    Bullets,
    Charts,
    Document,
    OnPage,
    Section,
    Table,
    Text,
    warnings_alert,
)
from tasks.report.figure_text import whole
from tasks.report.provenance import made_with
from tasks.report.studies.sizing_charts import saved_by_year, sizing_charts
from tasks.report.studies.sizing_words import SizingWords
from tasks.report.studies.tuning import controller_listing
from tasks.store.records import Row

_KINDS = {
    "purchase": "Purchase",
    "replacement": "Replacement",
    "upkeep": "Upkeep and running",
    "fuel": "Fuel",
    "salvage": "Salvage",
}


def sizing_document(result: Row) -> Document:
    """`result` is the sizing's JSON."""
    words, keys = SizingWords(result), result["best"]["controller"]
    lead = Text("The costs assume these. `skerry tune` names each as the controller's screen does.")
    settings: list[Block] = [lead, controller_listing(keys)] if keys else []
    blocks: list[Block] = [
        warnings_alert(result["warnings"]),
        Text(" ".join(words.verdict()), "verdict"),
        _designs(words),
        _figures(words),
        Section("How sure this is", [Bullets([*words.doubts()]), _sensitivity(words)], "sure"),
        OnPage(lambda: [Charts([*sizing_charts(result)])]),
        _by_device(words),
        OnPage(lambda: [Section("Cash flows by year", [_cash_flows(result)], "flows", "fold")]),
        Section("Controller settings", settings, "settings", "fold"),
        Text(" ".join(words.method()), "key"),
        OnPage(lambda: [made_with(result["sizing_id"])]),
    ]
    kicker = f"sizing · {result['days']} days from {result['first_day']} to {result['last_day']}"
    return Document(f"{result['site']}: {words.answer()}", blocks, kicker, result["credit"])


def _number(value: float | None, decimals: int, unit: float = 1) -> str:
    return "-" if value is None else f"{round(value / unit, decimals) + 0.0:,.{decimals}f}"


def _designs(words: SizingWords) -> Table:
    def name(own: Row) -> str:
        names = {"as_set": "Current plant and settings", "what_if": f"What if: {own['name']}"}
        sized = f"{own['role'].capitalize()}: {words.design(own['sizes'])}"
        return names.get(own["role"], sized) + " (breaks a cap)" * (not own["keeps_caps"])

    every = [*[words.best] * words.is_change, words.base, *words.result["others"]]
    rows = [
        (
            name(each),
            *map(whole, (each["investment"], each["net_present_cost"])),
            _number(each["payback_years"], 1),
            _number(each["irr"], 1, 0.01),
            _number(each["fuel_l_per_year"], 0, words.fuel.litres),
        )
        for each in sorted(every, key=lambda each: each["net_present_cost"])
    ]
    header = "Design", "Investment", "Net present cost", "Payback, years", "IRR, %"
    return Table("The designs", (*header, f"Fuel, {words.fuel.symbol}/year"), rows, style="whole")


def _figures(words: SizingWords) -> Table:
    sides = {"Baseline": words.base} | ({"Best": words.best} if words.is_change else {})
    lines = {
        "annual_cost": (f"Annualised cost, {words.currency}", 0, 1.0),
        "cost_per_kwh": (f"Levelised cost of a kWh, {words.currency}", 3, 1.0),
        "served_kwh_per_year": ("Load served in the first year, kWh", 0, 1.0),
        "unserved_kwh_per_year": ("Lost load, kWh", 0, 1.0),
        "diesel_kwh_per_year": ("Genset energy, kWh", 0, 1.0),
        "running_h_per_year": ("Genset running hours", 0, 1.0),
        "fuel_l_per_year": (f"Fuel, {words.fuel.word}", 0, words.fuel.litres),
        "co2_kg_per_year": ("CO2, kg", 0, 1.0),
    }
    rows = [
        (label.rstrip(", "), *(_number(each[key], decimals, unit) for each in sides.values()))
        for key, (label, decimals, unit) in lines.items()
    ]
    return Table("A year", ("", *sides), rows)


def _sensitivity(words: SizingWords) -> Table:
    rows = []
    for each in words.result["sensitivity"]:
        factors = {"Fuel price": each["fuel_factor"], "Demand": each["demand_factor"]}
        case = ", ".join(f"{k} {100 * (e - 1):+.0f} %" for k, e in factors.items() if e != 1)
        costs = (each[f"{e}net_present_cost"] for e in ("", "answer_", "baseline_"))
        rows.append((case, words.design(each["sizes"]), *map(whole, costs)))
    header = "If", "The best design would be", "That design", "Recommended design", "Baseline"
    return Table("Net present cost at other fuel prices and demand", header, rows, 2, "whole")


def _by_device(words: SizingWords) -> Table:
    costs = {name: [own[e] for e in _KINDS] for name, own in words.best["by_device"].items()}
    rows = [(name, own) for name, own in costs.items() if any(map(round, own))]
    rows.append(("In all", np.sum([[0.0] * len(_KINDS), *costs.values()], axis=0).tolist()))
    cells = [(name, *map(whole, (*own, sum(own)))) for name, own in rows]
    title = f"Net present cost by device, {words.currency}".rstrip(", ")
    return Table(title, ("", *_KINDS.values(), "Total"), cells, style="totalled")


def _cash_flows(result: Row) -> Table:
    paid, saved = np.array([result["best"]["cash_flows"][e] for e in _KINDS]), saved_by_year(result)
    rows = [
        (str(year), *map(whole, (*each, each.sum(), saved[year], saved[: year + 1].sum())))
        for year, each in enumerate(paid.T)
    ]
    header = "Year", *_KINDS.values(), "Total", "Saved against the baseline", "Saved so far"
    return Table("", header, rows, style="whole")

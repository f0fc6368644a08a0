"""A policy against the best rule, in the same words for a simulation, a tuning and settled days.

Each side is a sum over days, by the names of the figures.
"""

from tasks.report.figure_text import Units, whole
from tasks.store.records import Row


def money(own: Row, rule: Row, names: tuple[str, str], units: Units) -> list[str]:
    """Lost load comes first where it differs, and its price is never given as a saving."""

    def amount(saved: float, base: float = 0) -> str:
        share = f" ({abs(saved) / base:.1%})" if base > abs(saved) else ""
        words = f"{whole(abs(saved))} {units.currency or ''}".rstrip() + share
        return f"{words} {'less' if saved > 0 else 'more'}" if round(saved) else "the same"

    def against(saved: float, base: float) -> str:
        return f"costs {amount(saved, base)} {'than' if round(saved) else 'as'} {names[1]}"

    keys = ("net_cost", "cost", "fuel_cost", "penalty_cost")
    net, operating, fuel, penalties = ((rule[key] or 0) - (own[key] or 0) for key in keys)
    ours, theirs = (whole(each["unserved_kwh"]) for each in (own, rule))
    said = [f"{names[0]} {against(net, rule['net_cost'])}."]
    if ours != theirs:
        before = against(net - penalties, rule["net_cost"] - (rule["penalty_cost"] or 0))
        said = [
            f"{names[0]} loses {ours} kWh of load, compared with {theirs} kWh.",
            f"Without penalties it {before}. With penalties it costs {amount(net)}.",
        ]
    # Days that an older skerry settled have no parts.
    if None not in (own["fuel_cost"], rule["fuel_cost"]):
        said.append(
            f"Fuel{' and stored energy' * bool(round(net - operating))}: "
            f"{amount(fuel + net - operating)}. Other running costs: "
            f"{amount(operating - fuel - penalties)}. Penalties: {amount(penalties)}."
        )
    if round(penalties):
        said.append(
            "Penalties are not bills. They are the prices set on lost load, dumped energy, "
            "reserve shortfall and running in quiet hours."
        )
    return said


def fuel(own: Row, rule: Row, units: Units) -> str:
    """Energy left in store counts at the gensets' mean litres a kWh."""
    sides, has_litres = (own, rule), None not in (own["fuel_l"], rule["fuel_l"])
    key, unit = ("fuel_l", units.fuel.word) if has_litres else ("diesel_kwh", "diesel kWh")
    rate = (own[key] + rule[key]) / max(own["diesel_kwh"] + rule["diesel_kwh"], 1e-9)
    burnt = [units.text(key, each[key]) for each in sides]
    corrected = [units.text(key, each[key] - rate * each["stored_kwh_change"]) for each in sides]
    said = f"It uses {burnt[0]} {unit}, compared with {burnt[1]}"
    said += f" ({' and '.join(corrected)} after correcting for stored energy)" * (
        corrected != burnt
    )
    said += "."
    if own["surplus_kwh"] is None or rule["surplus_kwh"] is None:
        return said
    return (
        f"{said} Surplus loads get {whole(own['surplus_kwh'])} kWh, compared with "
        f"{whole(rule['surplus_kwh'])}, and their value is subtracted from the running costs."
    )

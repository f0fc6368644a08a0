"""What the fixed orders cost on the days that came: a settlement, or a backtest, as text."""

from tasks.report.text_tables import TextTable
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row


def policies(scored: Row) -> TextTable:
    """A backtest's result, from `tasks.backtest.summary.backtest_json`."""
    keys = ("cost", "diesel_kwh", "unserved_kwh")
    lines = [
        (name, *("-" if each[key] is None else f"{each[key]:,.0f}" for key in keys))
        for name, each in scored["policies"].items()
    ]
    title = f"{scored['days_compared']} of {scored['days']} days compared"
    return TextTable(title, ("Policy", "Cost", "Diesel kWh", "Unserved kWh"), lines)


def verdict(scored: Row) -> str:
    if (saving := scored["saving"]) is None:
        return "No day was settled under all three policies."
    text = f"The stochastic plan {'saves' if saving >= 0 else 'costs'} {abs(saving):,.0f}"
    text += " against the point forecast" if saving >= 0 else " more than the point forecast"
    if interval := scored["saving_interval"]:
        text += f" (95 % interval of the saving: {interval[0]:,.0f} to {interval[1]:,.0f})"
    if scored["share_closed"] is not None:
        text += f", which closes {scored['share_closed']:.0%} of the distance to perfect foresight"
    return f"{text}."


def settlement(settled: Row) -> list[TextTable]:
    unit = fuel_unit(settled.get("fuel") or {})
    labels = {
        "cost": "Cost",
        "diesel_kwh": "Diesel kWh",
        "fuel_l": f"Fuel {unit.symbol}",
        "unserved_kwh": "Unserved kWh",
    }
    figures = [
        (label, *(f"{unit.shown(key, settled[who + key]):,.2f}" for who in ("expected_", "")))
        for key, label in labels.items()
        if None not in (settled[key], settled[f"expected_{key}"])
    ]
    errors = [
        (
            row["series"],
            f"{row['mean_absolute_error']:,.2f}",
            f"{row['bias']:+,.2f}",
            f"{row['inside_band']:.0%}",
        )
        for row in settled["forecast_errors"]
    ]
    return [
        TextTable(f"{settled['site']}, {settled['day']}", ("", "Expected", "Settled"), figures),
        TextTable(
            "Forecast errors", ("Series", "Mean absolute", "Bias", "Inside 80 % band"), errors
        ),
    ]

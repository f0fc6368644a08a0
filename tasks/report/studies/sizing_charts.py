"""A sizing's charts: cost against investment and against fuel, and the payback."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.arrays import Floats
from tasks.report.charts.axes import Axis, round_ticks
from tasks.report.charts.chart import Chart, Curve
from tasks.report.charts.palette import INK, SLATE
from tasks.report.figure_text import whole
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row

_STEPS_A_TICK = 25
_NOTE = "The lowest net present cost that was found for up to each amount."


def saved_by_year(result: Row) -> Floats:
    base, best = (np.sum([*result[e]["cash_flows"].values()], axis=0) for e in ("baseline", "best"))
    return np.asarray(base - best)


def sizing_charts(result: Row) -> Iterator[Chart]:
    currency, fuel = result["currency"] or "", fuel_unit(result)
    cheapest, burnt = result["by_investment"], result["by_fuel"]
    spent = [each["investment"] for each in cheapest]
    yield from _frontier("Cost against investment", "Investment", spent, cheapest, currency)
    label, amounts = "Genset energy a year, kWh", [each["diesel_kwh_per_year"] for each in burnt]
    if all(each["fuel_l_per_year"] is not None for each in burnt):
        label = f"Fuel a year, {fuel.word}"
        amounts = [each["fuel_l_per_year"] / fuel.litres for each in burnt]
    yield from _frontier("Cost against fuel", label, amounts, burnt, currency)
    if result["verdict"] == "buy":
        saved, unit = _short(saved_by_year(result).cumsum(), currency)
        years = [*map(str, range(len(saved)))]
        axis = Axis("Year", years, dict([*enumerate(years)][:: len(years) // 6 + 1]), [])
        curve = Curve("Saved so far, not discounted", "area", SLATE, saved[None])
        yield Chart("Payback against the baseline", unit, axis, {"": [curve]})


def _short(amounts: Floats, currency: str) -> tuple[Floats, str]:
    """The scale has room for five digits."""
    for word, size in (("million", 1e6), ("thousand", 1e3)):
        if abs(amounts).max() >= 20 * size:
            return amounts / size, f"{word} {currency}"
    return amounts, currency


def _frontier(
    title: str, label: str, amounts: Sequence[float], designs: Sequence[Row], currency: str
) -> Iterator[Chart]:
    if len(designs) < 2:
        return
    ticks = round_ticks(min(amounts), max(amounts), 4)
    ends = np.linspace(min(ticks), max(ticks), (len(ticks) - 1) * _STEPS_A_TICK + 1)[1:]
    is_within = np.array(amounts) <= ends[:, None].clip(min(amounts))
    costs = np.where(is_within, [each["net_present_cost"] for each in designs], np.inf)
    least, unit = _short(costs.min(axis=1), currency)
    places = {n * _STEPS_A_TICK: text for n, text in enumerate(ticks.values())}
    axis = Axis(label, [f"Up to {whole(each)}" for each in ends], places, [])
    curve = Curve("Net present cost", "step", INK, least[None])
    yield Chart(title, unit, axis, {"": [curve]}, _NOTE, from_zero=False)

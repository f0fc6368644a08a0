"""The charts of the day ahead: what is forecast, and what happens if the plan is followed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from solver.arrays import Floats
from tasks.report.charts.chart import Chart, Curve
from tasks.report.charts.palette import DASHED_INK, SLATE, Paint
from tasks.report.run.arrays import RunArrays
from tasks.report.sheet.words import Words

_LOST = Paint("#c1272d")
"""For what only following the plan has, such as lost load."""
_WEATHER = {
    "ghi_w_m2": ("Irradiance", "W/m²"),
    "temp_c": ("Temperature", "°C"),
    "wind_m_s": ("Wind speed", "m/s"),
}
_METHODS = {
    "observed": "The day's own measured data is used as its forecast.",
    "forecast": "From an issued forecast.",
    "history": "Forecast from past days.",
    "profile": "From the profile in the site file.",
}


def fans(arrays: RunArrays, only: Literal["weather", "loads"] | None = None) -> list[Chart]:
    """Each forecast, with the draws and the scenarios. A PV or wind meter counts as weather."""
    point, low, high = (
        arrays.by_step("forecasts", "series", column) for column in ("forecast", "p10", "p90")
    )
    kept = arrays.by_step("scenario_values", "series", "value")
    methods = {row["series"]: row["method"] for row in arrays.record["forecasts"]}
    charts = []
    for name in sorted(point, key=lambda name: (name not in _WEATHER, name != "demand_kw", name)):
        asset = name.removesuffix("_kw")
        is_weather = name in _WEATHER or arrays.kinds.get(asset) in ("pv", "wind")
        if only and is_weather != (only == "weather"):
            continue
        title, unit = _WEATHER.get(name, ("Demand" if asset == "demand" else asset, "kW"))
        paint = SLATE if name in _WEATHER else arrays.paints.get(asset, SLATE)
        series = [
            Curve("80% of the samples", "band", paint, np.vstack([low[name], high[name]])),
            Curve("Scenarios", "threads", Paint(paint.colour), kept[name][1:]),
            Curve("Picked", "line", Paint(paint.colour), kept[name]),
            Curve("Forecast", "line", DASHED_INK, point[name]),
        ]
        note = _METHODS.get(methods[name], "")
        charts.append(Chart(title, unit, arrays.axis, {"": series}, note, from_zero=unit != "°C"))
    return charts


def stacked(power: dict[str, Floats], paints: dict[str, Paint]) -> list[Curve]:
    """The demand lies against the axis, where its shape can be read."""
    return [
        Curve(name, "stack", paints.get(name, _LOST), power[name])
        for name in dict.fromkeys(["demand", *paints, *sorted(power)])
        if name == "demand" or (name in power and abs(power[name]).max() >= 0.005)
    ]


def followed_charts(arrays: RunArrays) -> Iterator[Chart]:
    """The power of each asset comes first. A run with nothing to follow has none."""
    if not arrays.record["followed_steps"]:
        return
    _, axis, paints = Words(arrays.run["language"]).gettext, arrays.axis, arrays.paints
    power, chance, level, low, high = (
        arrays.by_step("followed_steps", "asset", column)
        for column in ("power_kw", "run_chance", "fraction", "fraction_p10", "fraction_p90")
    )
    names = {"demand": _("demand"), "unserved": _("unserved"), "dump": _("dump")}
    names["curtailment"], axis = _("curtailed demand"), replace(axis, title=_("Local time"))
    stack = [replace(e, label=names.get(e.label, e.label)) for e in stacked(power, paints)]
    note = _("If this plan is followed. Supply is above zero and consumption is below.")
    yield Chart(_("Expected power"), "kW", axis, {"": stack}, note, height=260, wide=True)
    if lanes := [
        Curve(name, "lane", paints[name], chance[name]) for name in paints if name in chance
    ]:
        title, note = _("Probability that each genset runs"), _("A full bar means 100 %.")
        yield Chart(title, "", axis, {"": lanes}, note, height=0, wide=True)
    for name in (name for name in paints if name in level):
        band = 100 * np.vstack([low[name], high[name]])
        curves = [
            Curve(_("80 % of samples"), "band", paints[name], band),
            Curve(_("Expected state of charge"), "level", paints[name], 100 * level[name]),
        ]
        yield Chart(name, "%", axis, {"": curves}, _("At the end of each step."), span=(0, 100))

"""The charts of what happens if the plan is followed."""

from collections.abc import Iterator

import numpy as np

from tasks.report.figure import Curve, Figure
from tasks.report.palette import Paint
from tasks.report.run_arrays import Views
from tasks.report.sheet.words import Words


def followed_figures(views: Views, paints: dict[str, Paint]) -> Iterator[Figure]:
    """The power of each asset comes first. A run with nothing to follow has none."""
    if not views.record["followed_steps"]:
        return
    _, axis = Words(views.run["language"]).gettext, views.axis
    power, chance, level, low, high = (
        views.by_step("followed_steps", "asset", column)
        for column in ("power_kw", "run_chance", "fraction", "fraction_p10", "fraction_p90")
    )
    # The demand lies against the axis, where its shape can be read.
    names = sorted(dict.fromkeys([*views.kinds, *sorted(power)]), key=lambda name: name != "demand")
    stack = [
        Curve(name, "stack", paints.get(name, Paint("#c1272d")), power[name])
        for name in names
        if name == "demand" or (name in power and abs(power[name]).max() >= 0.005)
    ]
    note = _("If this is followed. Supply is above zero and use is below.")
    yield Figure(_("Expected power"), "kW", axis, {"": stack}, note, height=260, wide=True)
    if lanes := [
        Curve(name, "lane", paints[name], chance[name]) for name in names if name in chance
    ]:
        title, note = _("Chance that each genset runs"), _("A full bar is certain.")
        yield Figure(title, "", axis, {"": lanes}, note, height=0, wide=True)
    for name in (name for name in names if name in level):
        curves = [
            Curve(
                _("Eight days in ten"),
                "band",
                paints[name],
                100 * np.vstack([low[name], high[name]]),
            ),
            Curve(_("Expected level"), "level", paints[name], 100 * level[name]),
        ]
        yield Figure(name, "%", axis, {"": curves}, _("At the end of each step."), span=(0, 100))

"""What the pages of a backtest and of a simulation share."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from tasks.figures import Figures
from tasks.report.axes import calendar_axis
from tasks.report.figure import Curve, Figure
from tasks.report.palette import Paint

WORST_DAYS = 10

Days = Mapping[date, Mapping[str, Figures]]


def cumulative(
    days: Days,
    paints: Mapping[str, Paint],
    words: tuple[str, str, str],
    less: str | None = None,
) -> Figure:
    """Each policy's running net cost, less one policy's. `words`: title, unit and note."""
    axis, (title, unit, note) = calendar_axis(list(days)), words
    totals = {p: np.cumsum([rows[p].net_cost for rows in days.values()])[None] for p in paints}
    floor = totals[less] if less else 0
    series = [Curve(policy, "total", paints[policy], totals[policy] - floor) for policy in paints]
    gaps = " A dotted upright line stands for days that are left out." if axis.breaks else ""
    return Figure(title, unit, axis, {"": series}, note + gaps, height=220, wide=True)


def policies_named(some: Sequence[str], every: Sequence[str]) -> str:
    return "all" if len(some) == len(every) else ", ".join(some)

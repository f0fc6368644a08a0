"""The battery levels at which a panel really starts and stops its genset, read from the logs."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Mask
from solver.inputs.panel import Panel
from tasks.past.metered import Metered

LEAST_RUNS = 4
NEAR = 0.04
"""Levels that are this close are the same, as far as a log can tell."""


class SeenLevels(NamedTuple):
    start: float
    stop: float
    runs: int
    within: tuple[float, float]
    """How far each may be out: the level moves between one reading and the next."""

    def on(self, panel: Panel) -> Panel:
        own = {"start_below_fraction": self.start, "stop_above_fraction": self.stop}
        return panel.model_copy(update=own)


def seen_levels(metered: Metered, steps: Mask | None = None) -> SeenLevels | None:
    """None unless most runs begin at one level and end at another."""
    site = metered.site
    if "diesel_kwh" not in metered.steps or len(site.stores) != 1 or not metered.levels:
        return None
    (level,) = metered.levels.values()
    kw = metered.steps["diesel_kwh"].to_numpy()
    is_on = np.where(np.isnan(kw), np.nan, kw > 0.02 * min(e.max_kw for e in site.diesel))
    change = np.diff(is_on, prepend=np.nan) * (1 if steps is None else steps)
    # The turn lies between two readings, and the nearer one is the more extreme.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(level, 1, "edge"), 3)[:-1]
    starts, stops = around[change > 0], around[change < 0]
    start, stop = _usual(starts.min(axis=1), starts), _usual(stops.max(axis=1), stops)
    if start is None or stop is None or stop[0] <= start[0]:
        return None
    return SeenLevels(start[0], stop[0], len(starts), (start[1], stop[1]))


def _usual(levels: Floats, around: Floats) -> tuple[float, float] | None:
    if (is_known := ~np.isnan(levels)).sum() < LEAST_RUNS:
        return None
    middle = float(np.median(levels[is_known]))
    within = max(NEAR, float(np.median(abs(around[:, 1] - around[:, 0])[is_known])))
    is_usual = (abs(levels[is_known] - middle) <= within).mean() >= 0.6
    return (round(middle, 2), within + 1e-9) if is_usual else None

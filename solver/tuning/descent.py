"""How settings are searched for: one group of keys at a time, and as few keys as will do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import permutations, product
from typing import Any

import numpy as np

from solver.inputs.panel import Conditions, Panel, PanelWindow
from solver.tuning.trial import Trial

SHARES = (0, 0.03, 0.07, 0.12, 0.18, 0.25, 0.33, 0.42, 0.52, 0.63, 0.75, 0.87, 0.97)
"""The levels that are tried, as shares of the way from the lowest start to full."""
ROOM = 0.02
"""Filling the stores to the top by diesel has to save this share. A few calm weeks do not show
what it spills once the wind is back."""
LEAST_GAIN = 0.01
"""A window or a load condition is one more thing to set, and has to save this share."""
RUN_MINUTES = (15, 30, 60, 90, 120)

Change = dict[str, Any]
Changes = Callable[[Panel], Iterable[Change]]


class Descent(ABC):
    """A subclass tries only what its follower can hold, within the site's margins."""

    least_step = 0.0
    """The share of the cost that any one change has to save."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.plant, self.follower = trial, trial.plant, trial.plant.panel
        self.margins, stock = self.follower.margins, trial.stock
        self.floor = stock.floor_fraction
        low = _whole_percent(self.floor + self.margins.floor_fraction)
        levels = {round(low + (1 - low) * share, 2) for share in SHARES}
        self.levels = sorted(levels) if stock.devices and low < 1 else []
        least_h = min(each.min_up_h for each in self.plant.diesel)
        own_step = 0 if self.follower.is_by_minute else self.plant.step_minutes
        least = min(max(math.ceil(60 * least_h), own_step, RUN_MINUTES[0]), 1440)
        self.run_minutes = [least, *(each for each in RUN_MINUTES if each > least)]

    @abstractmethod
    def plainest(self) -> Iterable[Panel]:
        """From which the search begins."""

    @abstractmethod
    def basics(self) -> list[Changes]: ...

    def extras(self) -> list[list[Changes]]:
        """Each is kept only for a gain that is worth one more setting."""
        return []

    def best(self) -> Panel:
        """For a record. Both its halves must gain by any further key."""
        basics = self.basics()
        panel = self.after(self.cheapest([self.after(e, basics) for e in self.plainest()]), basics)
        for more in self.extras():
            fuller = self.after(panel, more)
            before, after = self.trial.costs([panel, fuller]).sum(axis=1)
            halves = np.diff(before - after, prepend=0)
            if halves.min() >= 0 and halves.sum() > LEAST_GAIN * abs(before[1]):
                panel = fuller
        return panel

    def cheapest(self, panels: Sequence[Panel], least_gain: float = 0) -> Panel:
        """The first, unless another saves more than that share."""
        costs = self.trial.costs(panels)[..., 1].sum(axis=1)
        highest = [max(e.stop_above_fraction or 0 for e in (p, *p.windows)) for p in panels]
        shares = ROOM * np.array(highest) + least_gain * (np.arange(len(panels)) > 0)
        return panels[int((costs + abs(costs) * shares).round(6).argmin())]

    def after(self, panel: Panel, changes: Sequence[Changes]) -> Panel:
        def best(panel: Panel, own: Changes) -> Panel:
            others = (panel.model_copy(update=each) for each in own(panel))
            return self.cheapest([panel, *others], self.least_step)

        return reduce(best, changes, panel)

    def pair(self, start: float, stop: float = 0) -> Change:
        """With the stop raised to the least band."""
        stop = max(stop, _whole_percent(start + self.margins.band_fraction))
        return {"start_below_fraction": start, "stop_above_fraction": min(stop, 1)}

    def level_pairs(self, own: Conditions) -> Iterator[Change]:
        """With another start, another stop, or the same band at another level."""
        highest = 1 - self.margins.band_fraction + 1e-9
        starts = [each for each in self.levels if each <= highest]
        for start in starts[:1] if own.start_below_fraction is None else [own.start_below_fraction]:
            stop = own.stop_above_fraction or start
            yield from (self.pair(start, each) for each in self.levels)
            yield from (self.pair(each, stop) for each in starts)
            yield from (self.pair(each, round(each + stop - start, 2)) for each in starts)

    def run_times(self, _: Panel) -> Iterator[Change]:
        return ({"min_run_minutes": each} for each in self.run_minutes)

    def window(self) -> list[Changes]:
        return [
            self._windows,
            self._window_levels,
            self._windows_moved,
            self.level_pairs,
            self._window_levels,
        ]

    def _windows(self, _: Panel) -> Iterator[Change]:
        low, levels = self.levels[0], self.levels[:-1]
        pairs = [self.pair(low), self.pair(low, levels[len(levels) // 2])]
        pairs += [
            self.pair(each) for each in levels[4::3] if each + self.margins.band_fraction <= 1
        ]
        for (start, end), pair in product(permutations(range(0, 24, 3), 2), pairs):
            yield {"windows": (window_of(60 * start, 60 * end, pair),)}

    def _window_levels(self, panel: Panel) -> Iterator[Change]:
        for window in panel.windows:
            yield from (
                {"windows": (window.model_copy(update=e),)} for e in self.level_pairs(window)
            )

    def _windows_moved(self, panel: Panel) -> Iterator[Change]:
        for window, hour in product(panel.windows, range(24)):
            if (clock := f"{hour:02}:00") not in (window.start, window.end):
                yield from (
                    {"windows": (window.model_copy(update={e: clock}),)} for e in ("start", "end")
                )


def window_of(start_minute: int, end_minute: int, values: Change) -> PanelWindow:
    start, end = ("{:02}:{:02}".format(*divmod(e % 1440, 60)) for e in (start_minute, end_minute))
    return PanelWindow.model_construct(None, start=start, end=end, **values)


def _whole_percent(fraction: float) -> float:
    return math.ceil(100 * fraction - 1e-6) / 100

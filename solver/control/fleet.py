"""The gensets as arrays: which sets of them may run, and what a change of set costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product

import numpy as np

from solver.arrays import Floats, Mask
from solver.inputs.state import AssetState
from solver.plant import Plant

ALL_SETS_UP_TO = 4
"""With more gensets free than this, guidance values only the likelier sets."""
_NOT_A_TRAIT = {"name", "initial_on", "initial_hours", "initial_kw"}
NEXT_BEST = 6


@dataclass(frozen=True, eq=False)
class Freedom:
    """What each genset can do in one step, given what it did before."""

    must_run: Mask
    may_run: Mask
    low_kw: Floats
    high_kw: Floats


class Fleet:
    def __init__(self, plant: Plant) -> None:
        self.gensets, self._zone = plant.diesel, plant.timezone
        self.hours = plant.step_minutes / 60
        self.names = [each.name for each in plant.diesel]
        self.min_kw = np.array([each.min_kw for each in plant.diesel], float)
        self.max_kw = np.array([each.max_kw for each in plant.diesel], float)
        self.start_cost = np.array([each.start_cost for each in plant.diesel], float)
        traits = [
            each.model_dump(exclude=None if each.notice_h else _NOT_A_TRAIT)
            for each in plant.diesel
        ]
        # A genset counts as the first that is just like it.
        first_alike = np.array([traits.index(each) for each in traits], int)
        self._alike = np.equal.outer(first_alike, np.arange(len(traits))) * 1.0
        at_full = [
            e.cost_per_h / e.max_kw + e.cost_per_kwh + e.cost_per_kw2_h * e.max_kw
            for e in plant.diesel
        ]
        self._best_first = np.argsort(at_full, kind="stable")
        self._sets: dict[tuple[bytes, bytes, bool], Mask] = {}

    def change_cost(self, before: Mask, after: Mask) -> Floats:
        """From each set to each other. Like gensets stand in for each other."""
        added = (after @ self._alike)[None] - (before @ self._alike)[:, None]
        return np.asarray(added.clip(0) @ self.start_cost)

    def is_needed(self, number: int, sets: Mask) -> Mask:
        """Whether each set has that genset. Like gensets run in the site file's order."""
        alike = self._alike @ self._alike[number] > 0
        return np.asarray(sets[:, alike].sum(axis=1) > alike[:number].sum())

    def sets(self, must_run: Mask, may_run: Mask, *, likely: bool) -> Mask:
        """A row a set. `likely` ones are the best few gensets, and one of the next best."""
        key = must_run.tobytes(), may_run.tobytes(), likely
        if key not in self._sets:
            free = self._best_first[(may_run & ~must_run)[self._best_first]]
            count = len(free)
            if likely and count > ALL_SETS_UP_TO:
                pairs = (
                    (few, more) for few in range(count) for more in range(few, count)[:NEXT_BEST]
                )
                rows = [
                    (np.arange(count) < few) | (np.arange(count) == more) for few, more in pairs
                ]
                choices = np.array([np.zeros(count, bool), *rows])
            else:
                choices = np.array([row[::-1] for row in product((0, 1), repeat=count)], bool)
            sets = np.tile(must_run, (len(choices), 1))
            sets[:, free] = choices
            if likely:
                _, first = np.unique(
                    np.c_[sets @ self._alike, sets.any(1)], axis=0, return_index=True
                )
                sets = sets[np.sort(first)]
            self._sets[key] = sets
        return self._sets[key]

    def is_out(self, time: datetime) -> Mask:
        return np.array(
            [self._steps_to_outage(n, time, 1) == 0 for n in range(len(self.names))], bool
        )

    def _steps_to_outage(self, number: int, time: datetime, most: int) -> float:
        length, outages = timedelta(hours=self.hours), self.gensets[number].outages
        for ahead in range(most if outages else 0):
            if any(each.touches(time + ahead * length, length, self._zone) for each in outages):
                return ahead
        return math.inf

    def freedom(
        self, time: datetime, state: Mapping[str, AssetState], orders: Mapping[str, Floats]
    ) -> Freedom:
        """`orders` run from this step on. A genset's own limits come before them."""
        rows = [
            self._freedom_of(number, time, state[name], orders.get(name))
            for number, name in enumerate(self.names)
        ]
        must, may, low, high = np.reshape(rows, (-1, 4)).T
        return Freedom(must > 0, may > 0, low, high)

    def _freedom_of(
        self, number: int, time: datetime, was: AssetState, orders: Floats | None
    ) -> tuple[float, float, float, float]:
        genset = self.gensets[number]
        ramp = (genset.ramp_kw_per_h or math.inf) * self.hours
        up_steps = math.ceil(genset.min_up_h / self.hours - 1e-9)
        left = self._steps_to_outage(number, time, up_steps + math.ceil(genset.max_kw / ramp) + 1)
        if left == 0:
            return 0, 0, genset.min_kw, genset.max_kw
        held = math.inf if was.hours_in_state is None else was.hours_in_state + 1e-9
        low, high, jump = genset.min_kw, genset.max_kw, max(ramp, genset.min_kw)
        must = bool(was.is_on) and held < genset.min_up_h
        may = bool(was.is_on) or (held >= genset.min_down_h and left >= up_steps)
        if not was.is_on:
            high = min(high, jump)
        elif was.power_kw is not None:
            must |= was.power_kw > jump + 1e-7
            low = min(max(low, was.power_kw - ramp), high)
            high = min(high, was.power_kw + ramp)
        if orders is not None and len(orders):
            must, may = (may, may) if orders[0] else (must, must)
            if not orders.all():
                left = min(left, max(int(orders.argmin()), 1))
        if ramp < genset.max_kw:
            # It must be able to ramp down before it has to be off.
            high = min(high, jump + ramp * (left - 1))
        return must, may, low, max(low, high)

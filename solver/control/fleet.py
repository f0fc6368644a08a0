"""The gensets as arrays: which sets of them may run, and what a change of set costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import product

import numpy as np

from solver.arrays import Floats, Mask
from solver.devices.duty import alike, duty_lists
from solver.inputs.state import State
from solver.plant import Plant

ALL_SETS_UP_TO = 4
"""With more gensets free than this, guidance values only the likelier sets."""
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
        self.gensets, self._plant = plant.diesel, plant
        self._least_on = plant.reserve.min_gensets_on if plant.reserve else 0
        self.names = [each.name for each in plant.diesel]
        self.min_kw = np.array([each.min_kw for each in plant.diesel], float)
        self.max_kw = np.array([each.max_kw for each in plant.diesel], float)
        self.start_cost = np.array([each.start_cost for each in plant.diesel], float)
        # A genset counts as the first that is just like it.
        places = np.array([self.names.index(e[0].name) for e in alike(plant.diesel).values()], int)
        self._alike = np.equal.outer(places, np.arange(len(places))) * 1.0
        at_full = [
            e.hourly_cost(np.array(e.max_kw), plant.fuel_price_per_l) / e.max_kw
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
        kind = self._alike @ self._alike[number] > 0
        return np.asarray(sets[:, kind].sum(axis=1) > kind[:number].sum())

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
            sets = self.enough(sets, may_run)
            if likely:
                _, first = np.unique(
                    np.c_[sets @ self._alike, sets.any(1)], axis=0, return_index=True
                )
                sets = sets[np.sort(first)]
            self._sets[key] = sets
        return self._sets[key]

    def enough(self, sets: Mask, may_run: Mask) -> Mask:
        return np.asarray(sets[sets.sum(axis=1) >= min(self._least_on, may_run.sum())])

    def out_of_turn(self, sets: Mask, state: State) -> Floats:
        """A cost that puts like gensets in their duty order, even at the price of a start."""
        cost = np.zeros(len(sets))
        for kind in duty_lists(self.gensets, state, self._plant.coordination):
            is_on = sets[:, [self.names.index(each.name) for each in kind]]
            jumps = is_on & (np.arange(len(kind)) >= is_on.sum(axis=1, keepdims=True))
            cost += jumps.sum(axis=1) * (kind[0].start_cost + 1e-4)
        return cost

    def is_out(self, time: datetime) -> Mask:
        return np.array([each.is_barred(time, self._plant) for each in self.gensets], bool)

    def is_wanted(self, time: datetime) -> Mask:
        return np.array([each.is_wanted(time, self._plant) for each in self.gensets], bool)

    def is_quiet(self, time: datetime) -> Mask:
        """For those that may run in their quiet hours, at a price."""
        return np.array([each.surcharge(time, self._plant) > 0 for each in self.gensets], bool)

    def freedom(self, time: datetime, state: State, orders: Mapping[str, Floats]) -> Freedom:
        rows = [
            e.choices(time, self._plant, state[e.name], orders.get(e.name)) for e in self.gensets
        ]
        must, may, low, high = np.array(rows, float).reshape(-1, 4).T
        return Freedom(must > 0, may > 0, low, high)

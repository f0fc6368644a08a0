"""The gensets as arrays: which sets of them may run, and what a change of set costs."""

from datetime import datetime
from itertools import product

import numpy as np

from solver.arrays import Floats, Mask
from solver.devices.duty import alike
from solver.plant import Plant

ALL_SETS_UP_TO = 4
"""With more gensets free than this, guidance values only the likelier sets."""
MOST_FREE_GENSETS = 7
"""With more, a step tries only the likelier sets, and those within one change of the present."""
NEXT_BEST = 6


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
            sets = self._combinations(must_run, may_run, ALL_SETS_UP_TO if likely else np.inf)
            sets = sets[sets.sum(axis=1) >= min(self._least_on, may_run.sum())]
            if likely:
                _, first = np.unique(
                    np.c_[sets @ self._alike, sets.any(1)], axis=0, return_index=True
                )
                sets = sets[np.sort(first)]
            self._sets[key] = sets
        return self._sets[key]

    def sets_to_try(self) -> Mask:
        """For the engine, which holds each step's own limits against them."""
        every = np.ones(len(self.names), bool)
        return self._combinations(~every, every, MOST_FREE_GENSETS)

    def _combinations(self, must_run: Mask, may_run: Mask, all_up_to: float) -> Mask:
        free = self._best_first[(may_run & ~must_run)[self._best_first]]
        count, places = len(free), np.arange(len(free))
        if count > all_up_to:
            pairs = ((few, more) for few in range(count) for more in range(few, count)[:NEXT_BEST])
            choices = np.array([places < 0, *((places < few) | (places == n) for few, n in pairs)])
        else:
            choices = np.array([row[::-1] for row in product((0, 1), repeat=count)], bool)
        sets = np.tile(must_run, (len(choices), 1))
        sets[:, free] = choices
        return sets

    def is_out(self, time: datetime) -> Mask:
        return np.array([each.is_barred(time, self._plant) for each in self.gensets], bool)

    def is_wanted(self, time: datetime) -> Mask:
        return np.array([each.is_wanted(time, self._plant) for each in self.gensets], bool)

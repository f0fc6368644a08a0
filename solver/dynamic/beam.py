"""The search at one set of prices, made again and again with more paths or more sets of orders."""

import math
import time

import numpy as np

from solver.arrays import below
from solver.dynamic.program import CURVE_SIZE, Program, Route
from solver.dynamic.relaxed import Prices, Relaxed
from solver.dynamic.worth import fit_prices

FIRST_WIDTH, GROWTH = 12, 4
FIRST_SETS = 24
"""For each step. More are taken in when the bound needs them."""
FEW_NODES = 5000
"""Up to this many, with the scenarios, picking among them costs more than it saves."""
MOST_NODES = 300_000
MOST_NUMBERS = 20_000_000
"""For the paths of one step."""
PATIENCE_S = 2.0


class BeamSearch:
    def __init__(self, plant: Relaxed, prices: Prices) -> None:
        self._plant, self._rows, allowed = plant, len(prices.weight), plant.units.is_allowed
        is_small = allowed.sum() * self._rows <= FEW_NODES
        # A lone scenario has none to agree with, so if it is small any worth will do.
        needs_worth = plant.stock.room_kwh and not (self._rows == 1 and is_small)
        if needs_worth or any(each.is_shared for each in plant.busbar.quotas):
            prices = fit_prices(plant, prices)
        self.prices, self.best, self.bound, self.searches = prices, np.inf, -np.inf, 0
        self._through = np.where(allowed, -np.inf, np.inf) if is_small else plant.screened(prices)
        self._width, self._gain, self._spent = FIRST_WIDTH, np.inf, 0.0
        self._take_in(allowed.shape[1] if is_small else FIRST_SETS)

    def _take_in(self, sets: int) -> None:
        through = self._through
        is_kept = (through.argsort(axis=1).argsort(axis=1) < sets) & (through < self.best)
        self._sets, self._program = sets, Program(self._plant, self.prices, is_kept)
        self._left_out = through[~is_kept].min(initial=np.inf)
        """A bound on any plan that uses another set."""

    def search(self, aim: float, deadline: float) -> Route | None:
        """Works towards a bound of `aim`. Returns any route that is better than the last."""
        began, before = time.monotonic(), self.bound
        if self.searches:
            if self._lacks_sets(aim):
                self._take_in(2 * self._sets)
            else:
                self._width *= GROWTH
            if self._program.tighten(self.best) and self._rows > 1:
                self._program.tighten(self.best)
        worth_finding = below(self.best, 1e-9)
        route, self._own_bound = self._program.search(self._width, worth_finding, aim, deadline)
        self.best = route.cost if route else self.best
        self.bound = max(self.bound, min(self._own_bound, self._left_out))
        self._gain, self._spent = self.bound - before, time.monotonic() - began
        self.searches += 1
        return route

    def _lacks_sets(self, aim: float) -> bool:
        return bool(self._left_out < aim and self._left_out <= self._own_bound)

    def may_reach(self, aim: float, deadline: float) -> bool:
        """Each search takes longer than the one before, and gains about as much."""
        curves = self._rows * self._plant.depth
        if self._lacks_sets(aim):
            fits = 2 * self._sets * len(self._through) * curves <= MOST_NODES
        else:
            a_path = curves * CURVE_SIZE + 3 * self._sets + 2 * len(self._through)
            fits = GROWTH * self._width * a_path <= MOST_NUMBERS
        left = deadline - time.monotonic()
        if not fits or left <= 0 or self._spent < PATIENCE_S:
            return bool(fits and left > 0)
        more = math.floor(math.log(left / self._spent, GROWTH))
        return bool(more > 0 and self.bound + more * self._gain >= aim)

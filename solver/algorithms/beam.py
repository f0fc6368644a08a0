"""Good genset orders without a solver: a beam search over dynamic programs, one a scenario.

It works back from the last step. Each candidate is the orders from some step on, with what they
cost each scenario at each level of the stock. The cost of reaching that level, had each scenario
its own orders, stands in for the steps before. It is only a guess: the MILP prices and checks it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from solver.case import Case
from solver.control.backward import Backward
from solver.control.loads import Loads
from solver.control.merit import interpolate

LEVELS = 25
SETS_TRIED = 10
ALL_SETS_UP_TO = 6
MOST_PASSES = 3

Arrival = tuple[Mask | None, Floats]
"""The sets that may have run in the step before, and the cost by scenario, set and stock."""


@dataclass(frozen=True, eq=False)
class Fixed:
    """What the search takes as given. Each array has the steps last."""

    must_run: Mask
    may_run: Mask
    connected: Floats
    """By sheddable consumer."""
    contracted_kw: Floats
    """By scenario."""


@dataclass(frozen=True, eq=False)
class _Beam:
    orders: Mask
    """By candidate, step and genset."""
    run_steps: Floats
    """For how long each genset stays as it is in the candidate's first step."""
    ahead: Floats
    """By candidate, scenario and stock, with the starts after the first step."""
    score: Floats


class BeamSearch:
    def __init__(self, case: Case, fixed: Fixed) -> None:
        self._case, self._fixed, self._loads = case, fixed, Loads.of(case.plant, case.scenarios)
        self._backward = backward = Backward(case.plant, LEVELS)
        stock, gensets = backward.stock, case.plant.diesel
        levels = [each.start_level(case) * each.tank.kwh_from_unit for each in stock.stores]
        self._first_kwh = float(min(stock.held_kwh(np.array(levels, float)), backward.knots[-1]))
        self._end_knots = np.array([e.target * e.tank.kwh_from_unit for e in stock.stores], float)
        marks = np.minimum(
            [self._first_kwh, float(stock.held_kwh(self._end_knots))], backward.knots[-1]
        )
        backward.knots = np.union1d(backward.knots, marks)
        self._up, self._down = (
            np.array([case.steps_in(getattr(e, key)) for e in gensets])
            for key in ("min_up_h", "min_down_h")
        )
        self._was_on = np.array([case.start[each.name].is_on for each in gensets], float)
        self._arrivals = self._arrival_costs(
            [self._sets(n, likely=True) for n in range(case.steps)]
        )

    def _sets(self, step: int, *, likely: bool) -> Mask:
        must, may = self._fixed.must_run[:, step], self._fixed.may_run[:, step]
        likely |= (may & ~must).sum() > ALL_SETS_UP_TO
        return self._backward.fleet.sets(must, may, likely=bool(likely))

    def _moves(self, step: int, sets: Mask, *, arriving: bool = False) -> tuple[Floats, Floats]:
        fixed, backward = self._fixed, self._backward
        given = fixed.connected[:, step], fixed.contracted_kw[:, step]
        return backward.moves(sets, self._loads[:, step], *given, backward.knots, arriving=arriving)

    def _reaching(self, arrival: Arrival, sets: Mask) -> Floats:
        """By scenario, set and stock: the cost of being ready to run that set."""
        (before, cost), fleet = arrival, self._backward.fleet
        if before is None:
            return np.asarray(cost + ((sets & (self._was_on == 0)) @ fleet.start_cost)[:, None])
        return np.asarray(
            (cost[:, :, None] + fleet.change_cost(before, sets)[..., None]).min(axis=1)
        )

    def _arrival_costs(self, choices: Sequence[Mask]) -> list[Arrival]:
        """Before each step, and after the last."""
        knots, count = self._backward.knots, len(self._case.scenarios.ids)
        price = self._backward.plant.unserved_cost_per_kwh or 0
        found: list[Arrival] = [
            (None, np.tile(price * (knots - self._first_kwh).clip(0), (count, 1, 1)))
        ]
        for step, sets in enumerate(choices):
            cost, before = self._moves(step, sets, arriving=True)
            cost += interpolate(
                before, knots, self._reaching(found[-1], sets).reshape(len(cost), -1)
            )
            found.append((sets, cost.min(axis=1).reshape(count, len(sets), -1)))
        return found

    def _end_cost(self) -> Floats:
        """Several stores are taken to be equally full."""
        case, stock, knots = self._case, self._backward.stock, self._backward.knots
        cost = np.zeros(len(knots))
        for store, floor, usable, target in zip(
            stock.stores, stock.floor_kwh, stock.usable_kwh, self._end_knots, strict=True
        ):
            level, own = floor + usable * knots / max(knots[-1], 1e-9), store.shortfall_cost_per_kwh
            steps = [(target, case.plant.default_shortfall_price if own is None else own)]
            if store.final_fraction == "auto":
                steps = [
                    (at * (floor + usable), price) for at, price in case.end_values[store.name]
                ]
            cost += sum(price * (kwh - level).clip(0) for kwh, price in steps)
        return cost

    def best(self, width: int) -> list[Mask]:
        """Orders by step and genset, the likeliest to be cheap first."""
        found = [self._searched(self._arrivals, width)]
        # Orders of its own flatter a scenario. So it searches again, arriving by the best so far.
        for _ in range(MOST_PASSES):
            found.append(self._searched(self._arrival_costs(found[-1][1][0][:, None]), width))
            if found[-1][0][0] >= found[-2][0][0] - 1e-4 * abs(found[-2][0][0]):
                break
        scores, orders = (np.concatenate(each) for each in zip(*found, strict=True))
        return list(orders[np.unique(scores.round(6), return_index=True)[1]])

    def _searched(self, arrivals: Sequence[Arrival], width: int) -> tuple[Floats, Mask]:
        gensets, scenarios = len(self._up), len(self._case.scenarios.ids)
        ahead = np.tile(self._end_cost(), (1, scenarios, 1))
        beam = _Beam(
            np.zeros((1, 0, gensets), bool), np.full((1, gensets), np.inf), ahead, np.zeros(1)
        )
        for step in reversed(range(self._case.steps)):
            beam = self._extended(beam, step, arrivals[step], width)
        return beam.score, beam.orders

    def _choices(self, beam: _Beam, step: int) -> Mask:
        """The sets that look cheapest before the best candidates, and each one's own."""
        sets, fleet = self._sets(step, likely=False), self._backward.fleet
        if len(sets) <= SETS_TRIED:
            return sets
        known, arrival = self._arrivals[step + 1]
        assert known is not None
        totals = (arrival[None] + beam.ahead[:3, :, None]).min(axis=-1)
        by_known = np.einsum("s,bsk->bk", self._case.scenarios.probability, totals)
        # A set that the arrival costs leave out counts as a like one, or else not at all.
        differs = fleet.unlike(sets, known)
        guess = (by_known[:, None] + 1e9 * differs).min(axis=-1)
        if beam.orders.shape[1]:
            guess += (beam.orders[:3, :1] & ~sets) @ fleet.start_cost
        cheap = sets[
            np.argsort((guess - guess.min(axis=1, keepdims=True)).min(axis=0), kind="stable")[
                :SETS_TRIED
            ]
        ]
        own = (
            beam.orders[:, :1].reshape(-1, sets.shape[1]) | self._fixed.must_run[:, step]
        ) & self._fixed.may_run[:, step]
        return np.asarray(np.unique(np.vstack([cheap, own]), axis=0))

    def _extended(self, beam: _Beam, step: int, arrival: Arrival, width: int) -> _Beam:
        sets, knots, fleet = self._choices(beam, step), self._backward.knots, self._backward.fleet
        following = beam.orders[:, :1] if beam.orders.shape[1] else sets[None]
        changes = following != sets
        too_short = beam.run_steps[:, None] < np.where(following, self._up, self._down)
        run_steps = np.where(changes, 1, beam.run_steps[:, None] + 1)
        broken = (changes & too_short).sum(axis=-1)
        if step == 0:
            is_new = ~np.isnan(self._was_on) & (sets != self._was_on)
            broken += (is_new & (run_steps < np.where(sets, self._up, self._down))).sum(axis=-1)
        rows, columns = np.nonzero(broken == broken.min())

        scenarios = len(self._case.scenarios.ids)
        cost, after = (
            each.reshape(scenarios, len(sets), *each.shape[1:]).swapaxes(0, 1)
            for each in self._moves(step, sets)
        )
        later = interpolate(
            after[columns].reshape(-1, *after.shape[2:]),
            knots,
            beam.ahead[rows].reshape(-1, len(knots)),
        )
        ahead = (cost[columns] + later.reshape(len(rows), *cost.shape[1:])).min(axis=2)
        ahead += ((following & ~sets) @ fleet.start_cost)[rows, columns, None, None]
        reaching = self._reaching(arrival, sets).swapaxes(0, 1)[columns]
        score = (ahead + reaching).min(axis=-1) @ self._case.scenarios.probability
        # Equal scores are the same orders with like gensets swapped.
        kept = np.unique(score.round(6), return_index=True)[1][:width]
        orders = np.concatenate([sets[columns[kept], None], beam.orders[rows[kept]]], axis=1)
        return _Beam(orders, run_steps[rows[kept], columns[kept]], ahead[kept], score[kept])

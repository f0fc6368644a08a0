"""The dynamic program of one case: a bound that tightens, and a search that widens."""

import time
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from solver.dynamic.curves import EMPTY
from solver.dynamic.paths import MOST_RIVALS, Paths, bound_moves, make_moves
from solver.dynamic.relaxed import Prices, Relaxed, at_worth
from solver.dynamic.sweeps import Graph, sweep

CORNERS = 16
CURVE_SIZE = 1 + 2 * CORNERS
LEAST_WIDTH = 32
"""Paths that are followed for a better plan, even if the bound has no need of them."""
_BY_NODE = (
    "on",
    "commitment",
    "through",
    "steps",
    "multiplier",
    "least",
    "ahead",
    "beyond",
    "behind",
)


@dataclass(frozen=True, eq=False)
class Route:
    is_on: Mask
    """By unit and step."""
    cost: float
    """At most what the MILP will find for these orders."""


class Program:
    def __init__(self, plant: Relaxed, prices: Prices, is_kept: Mask) -> None:
        """It knows only the nodes that are kept, by step and commitment."""
        units, stock, self._plant = plant.units, plant.stock, plant
        step_of, commitment = np.divmod(np.flatnonzero(is_kept), is_kept.shape[1])
        steps = plant.steps(step_of, commitment, prices)
        least = at_worth(steps, step_of, prices.worth)[0]
        least[~np.isfinite(least).all(axis=1)] = 0
        curves = (*least.shape, plant.depth, CURVE_SIZE)
        self._graph = Graph(
            first=np.searchsorted(step_of, np.arange(len(is_kept) + 1)),
            on=units.sets[commitment],
            commitment=commitment,
            through=np.full(len(commitment), -np.inf),
            stride=units.stride,
            start_cost=units.start_cost,
            is_graded=units.rules.is_graded,
            first_cost=units.first_cost(units.sets[commitment[step_of == 0]]),
            weight=np.array(prices.weight, float),
            steps=steps,
            multiplier=(least @ prices.weight)[:, None] - least,
            least=np.zeros(least.shape),
            ahead=np.empty(curves),
            beyond=np.empty(curves),
            behind=np.empty(curves),
            end=stock.end,
            first_kwh=stock.first_kwh,
            layers=plant.layers,
            backing_price=plant.busbar.backing_price,
        )
        self._by_commitment = np.zeros((len(units.sets), plant.depth, CURVE_SIZE))
        self._wanted = np.zeros((len(units.kinds), len(units.sets)), bool)
        self._sweep(is_forward=False, evens=False)

    def _sweep(self, *, is_forward: bool, evens: bool) -> None:
        sweep(self._graph, is_forward, evens, self._by_commitment, self._wanted, self._plant.work)

    def tighten(self, best: float) -> bool:
        """Move the multipliers, and drop the nodes that lead to nothing cheaper than `best`.

        A hull mixes nodes, so large multipliers can lower the bound. Then it moves them back, and
        returns False.
        """
        bound, multiplier = self._first_bound(), self._graph.multiplier.copy()
        for is_forward in (True, False):
            self._sweep(is_forward=is_forward, evens=True)
            graph = self._graph
            if not (kept := graph.through < best).all():
                multiplier = multiplier[kept]
                self._graph = graph._replace(
                    first=np.append(0, kept.cumsum())[graph.first],
                    first_cost=graph.first_cost[kept[: graph.first[1]]],
                    **{key: getattr(graph, key)[kept] for key in _BY_NODE},
                )
        if self._first_bound() >= bound:
            return True
        self._graph = self._graph._replace(multiplier=multiplier)
        self._sweep(is_forward=False, evens=False)
        return False

    def _first_bound(self) -> float:
        return float(self._bounds(0, self._first_path()).min(initial=np.inf))

    def _first_path(self) -> Paths:
        paths, cost = self._room_for(1), self._graph.layers.first_cost
        paths.units[0], paths.paid[0], curves = self._plant.units.state, 0, paths.curves[0]
        curves[..., 0] = np.where(cost < np.inf, 1, EMPTY)
        curves[..., 1], curves[..., 2] = self._graph.first_kwh, cost
        return paths

    def _bounds(self, at: int, paths: Paths) -> Floats:
        graph, units = self._graph, self._plant.units
        bounds = np.empty((len(paths.paid), graph.first[at + 1] - graph.first[at]))
        bound_moves(graph, units.rules, at, paths, bounds, units.state.copy(), self._plant.work[0])
        return bounds

    def search(
        self, width: int, best: float, aim: float, deadline: float
    ) -> tuple[Route | None, float]:
        """A route that costs less than `best` if it finds one, and a bound on all routes.

        It follows the `width` most promising paths, or as few as will raise the bound to `aim`.
        """
        graph, units, work = self._graph, self._plant.units, self._plant.work
        paths, trail, bound, cost = self._first_path(), [], best, -np.inf
        for at, nodes in enumerate(np.diff(graph.first)):
            bounds = self._bounds(at, paths)
            moves = np.flatnonzero(bounds < best)
            moves = moves[bounds.flat[moves].argsort(kind="stable")]
            costs = bounds.flat[moves]
            if not len(moves) or time.monotonic() > deadline:
                return None, min(bound, costs.min(initial=np.inf))
            wanted = moves[: max(int(np.searchsorted(costs, aim)), LEAST_WIDTH)]
            new = self._room_for(min(width, len(wanted)))
            rivals = np.zeros((nodes + len(new.paid) // 8 | 1, MOST_RIVALS), int)
            size, made = make_moves(
                graph, units.rules, at, paths, wanted, best - costs, new, rivals, work
            )
            bound = min(bound, costs[made:].min(initial=np.inf))
            if not size:
                return None, bound
            cost = bounds[new.parent[0], new.node[0] - graph.first[at]]
            paths = Paths._make(each[:size] for each in new)
            trail.append((paths.parent, paths.units[..., 0] > 0))
        path, is_on = 0, []
        for parent, state in reversed(trail):
            is_on.append(state[path])
            path = parent[path]
        return Route(np.transpose(is_on[::-1]), cost), min(bound, cost)

    def _room_for(self, size: int) -> Paths:
        return Paths(
            np.empty((size, *self._plant.units.state.shape), int),
            np.empty((size, len(self._graph.weight), self._plant.depth, CURVE_SIZE)),
            np.empty(size),
            np.empty(size, int),
            np.empty(size, int),
        )

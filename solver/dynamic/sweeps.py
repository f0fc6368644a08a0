"""A bound on the cost ahead of each node, with each scenario free to take its own orders.

A node is a step with a commitment: how many of each kind of unit are on. Lagrange multipliers on
the nodes make the scenarios agree. Their weighted sum over the scenarios is nil, so they change
the cost of no plan, but they raise the bound.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.compiled import compiled, inner
from solver.dynamic.curves import (
    EMPTY,
    add_corner,
    add_corners,
    height,
    hull,
    keep,
    least_sum,
    lift,
)
from solver.dynamic.step import advance, reverse


class Graph(NamedTuple):
    first: Ints
    """Where each step's nodes begin, and where the last step's end."""
    on: Ints
    """By node: how many units of each kind are on, or a genset's grade."""
    commitment: Ints
    """By node: those counts as one number, by `stride`."""
    through: Floats
    """By node: a bound on any plan that goes through it."""
    stride: Ints
    start_cost: Floats
    is_graded: Mask
    """Both are by kind."""
    first_cost: Floats
    """By node of the first step: its starts."""
    weight: Floats
    """By scenario. The next six arrays are by node and scenario."""
    steps: Floats
    multiplier: Floats
    least: Floats
    """The cost of the best way through the node."""
    ahead: Floats
    """Curves of the cost from the stock before the node, to the end."""
    beyond: Floats
    """The same from the stock after it."""
    behind: Floats
    """Curves of the cost from the start, to each stock after it."""
    end: Floats
    """By scenario: a curve of the cost of the last stock."""
    first_kwh: float
    room_kwh: float
    backing_price: float


@inner
def _take_lower(best: Floats, other: Floats, rise: float, spare: Floats) -> None:
    """Makes `best` the hull of itself and the other curve, raised."""
    top, at, spare[0] = int(best[0]), 1, EMPTY
    for i in range(1, int(other[0]) + 1, 2):
        x, y = other[i], other[i + 1] + rise
        while at < top and best[at] < x:
            at += 2
        if top < 0 or x < best[1] or x > best[top] or y < height(best, at, x) - 1e-10:
            add_corner(spare, x, y)
    if spare[0] > 0:
        add_corners(spare, best, 0.0)
        hull(spare)
        keep(spare, best)


@inner
def _switch(graph: Graph, is_forward: bool, best: Floats, wanted: Mask, spare: Floats) -> None:
    """Gives each wanted set of orders the best of all sets' curves, with the starts between.

    One kind is switched at a time, which takes far fewer merges than one for each pair of sets.
    """
    for kind in range(len(graph.start_cost)):
        stride, span, is_graded = graph.stride[kind], graph.stride[kind + 1], graph.is_graded[kind]
        up, down = graph.start_cost[kind] * is_forward, graph.start_cost[kind] * (not is_forward)
        for settled in range(stride):
            for low in range(settled, len(best) if wanted[kind, settled] else 0, span):
                # In one order a curve is handed on all the way. In the other it moves one grade.
                for at in range(stride, span, stride):
                    upper = low + (span - at if is_graded else at)
                    if best[upper - stride, 0] > 0:
                        is_start = not is_graded or upper == low + stride
                        _take_lower(best[upper], best[upper - stride], up * is_start, spare)
                for at in range(stride, span, stride):
                    upper = low + (at if is_graded else span - at)
                    if best[upper, 0] > 0:
                        is_start = not is_graded or upper == low + stride
                        _take_lower(best[upper - stride], best[upper], down * is_start, spare)


@inner
def _even_out(graph: Graph, node: int, curves: Floats) -> None:
    """Moves the multipliers so that the best way through `node` costs each scenario the same."""
    mean, costs = 0.0, graph.least[node]
    for row in range(len(costs)):
        mean += graph.weight[row] * costs[row] if costs[row] < np.inf else np.inf
    graph.through[node] = max(graph.through[node], mean)
    for row in range(len(costs) if mean < np.inf else 0):
        graph.multiplier[node, row] += mean - costs[row]
        lift(curves[node, row], mean - costs[row])


@compiled
def sweep(
    graph: Graph, is_forward: bool, evens: bool, best: Floats, wanted: Mask, work: Floats
) -> None:
    """Renews `behind`, or else `ahead` and `beyond`.

    If it `evens` the multipliers, which raises `through`, the last sweep must have been opposite.
    """
    count, rows, moved, spare = len(graph.first) - 1, len(graph.weight), work[0], work[1]
    curves, rest = (graph.behind, graph.ahead) if is_forward else (graph.ahead, graph.behind)
    for turn in range(count):
        at = turn if is_forward else count - 1 - turn
        last, low, high = at - 1 if is_forward else at + 1, graph.first[at], graph.first[at + 1]
        for kind in range(len(wanted)):
            for commitment in range(graph.stride[kind]):
                wanted[kind, commitment] = False
            for node in range(low, high):
                wanted[kind, graph.commitment[node] % graph.stride[kind]] = True
        for row in range(rows):
            for commitment in range(len(best)):
                best[commitment, 0] = EMPTY
            if turn:
                for node in range(graph.first[last], graph.first[last + 1]):
                    add_corners(best[graph.commitment[node]], curves[node, row], 0.0)
                _switch(graph, is_forward, best, wanted, spare)
            for node in range(low, high):
                known, step = best[graph.commitment[node]], graph.steps[node, row]
                if not turn and is_forward:
                    add_corner(known, graph.first_kwh, graph.first_cost[node])
                elif not turn:
                    known = graph.end[row]
                if evens:
                    graph.least[node, row] = least_sum(known, rest[node, row], spare)
                if not is_forward:
                    spare[0] = EMPTY
                    add_corners(spare, known, 0.0)
                    keep(spare, graph.beyond[node, row])
                    reverse(step, spare)
                    step = spare
                advance(known, step, graph.backing_price, graph.room_kwh, moved)
                lift(moved, graph.multiplier[node, row])
                keep(moved, curves[node, row])
        for node in range(low, high if evens else low):
            _even_out(graph, node, curves)

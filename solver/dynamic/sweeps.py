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
    clip,
    keep,
    least_sum,
    lift,
    take_lower,
)
from solver.dynamic.layers import Layers, cross, make_peak
from solver.dynamic.step import reverse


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
    """By layer too: curves of the cost from the stock before the node, to the end."""
    beyond: Floats
    """The same from the stock after it."""
    behind: Floats
    """Curves of the cost from the start, to each stock after it."""
    end: Floats
    """By scenario: a curve of the cost of the last stock."""
    first_kwh: float
    layers: Layers
    backing_price: float


@inner
def _hand_on(best: Floats, source: int, target: int, rise: float, spare: Floats) -> None:
    for layer in range(best.shape[1]):
        if best[source, layer, 0] > 0:
            take_lower(best[target, layer], best[source, layer], rise, spare)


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
                    is_start = not is_graded or upper == low + stride
                    _hand_on(best, upper - stride, upper, up * is_start, spare)
                for at in range(stride, span, stride):
                    upper = low + (at if is_graded else span - at)
                    is_start = not is_graded or upper == low + stride
                    _hand_on(best, upper, upper - stride, down * is_start, spare)


@inner
def _even_out(graph: Graph, node: int, curves: Floats) -> None:
    """Moves the multipliers so that the best way through `node` costs each scenario the same."""
    mean, costs = 0.0, graph.least[node]
    for row in range(len(costs)):
        mean += graph.weight[row] * costs[row] if costs[row] < np.inf else np.inf
    graph.through[node] = max(graph.through[node], mean)
    for row in range(len(costs) if mean < np.inf else 0):
        graph.multiplier[node, row] += mean - costs[row]
        for layer in range(curves.shape[2]):
            lift(curves[node, row, layer], mean - costs[row])


@inner
def _at_edge(graph: Graph, node: int, row: int, is_forward: bool, into: Floats) -> None:
    """The curves with which the day begins, or else ends."""
    layers = graph.layers
    for layer in range(len(into)):
        curve, band = into[layer], layer % len(layers.tapers)
        curve[0] = EMPTY
        if is_forward and layers.first_cost[row, layer] < np.inf:
            cost = graph.first_cost[node] + layers.first_cost[row, layer]
            add_corner(curve, graph.first_kwh, cost)
        elif not is_forward and layers.may_end[layer]:
            add_corners(curve, graph.end[row], 0.0)
            clip(curve, layers.edges[band], layers.edges[band + 1])


@inner
def _pass(
    graph: Graph, at: int, node: int, row: int, is_forward: bool, known: Floats, work: Floats
) -> None:
    """From the `known` curves on one side of a node, to those on the other."""
    layers, step, spare = graph.layers, graph.steps[node, row], work[2]
    moved, curves = work[len(work) - len(known) :], graph.behind if is_forward else graph.ahead
    if not is_forward:
        for layer in range(len(known)):
            spare[0] = EMPTY
            add_corners(spare, known[layer], 0.0)
            keep(spare, graph.beyond[node, row, layer])
        make_peak(layers, at, row, is_forward, known, work)
        reverse(step, spare)
        step = spare
    cross(layers, known, step, graph.backing_price, is_forward, moved, work)
    if is_forward:
        make_peak(layers, at, row, is_forward, moved, work)
    for layer in range(len(known)):
        lift(moved[layer], graph.multiplier[node, row])
        keep(moved[layer], curves[node, row, layer])


@compiled
def sweep(
    graph: Graph, is_forward: bool, evens: bool, best: Floats, wanted: Mask, work: Floats
) -> None:
    """Renews `behind`, or else `ahead` and `beyond`.

    If it `evens` the multipliers, which raises `through`, the last sweep must have been opposite.
    """
    count, rows, depth, spare = len(graph.first) - 1, len(graph.weight), best.shape[1], work[1]
    edge = work[len(work) - 2 * depth : len(work) - depth]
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
                for layer in range(depth):
                    best[commitment, layer, 0] = EMPTY
            if turn:
                for node in range(graph.first[last], graph.first[last + 1]):
                    for layer in range(depth):
                        own = curves[node, row, layer]
                        add_corners(best[graph.commitment[node], layer], own, 0.0)
                _switch(graph, is_forward, best, wanted, spare)
            for node in range(low, high):
                known = best[graph.commitment[node]] if turn else edge
                if not turn:
                    _at_edge(graph, node, row, is_forward, known)
                if evens:
                    graph.least[node, row] = least_sum(known, rest[node, row], spare)
                _pass(graph, at, node, row, is_forward, known, work)
        for node in range(low, high if evens else low):
            _even_out(graph, node, curves)

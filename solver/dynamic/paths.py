"""One step of the search over orders that all scenarios share.

A path is the orders so far, with curves for each scenario of what each stock has cost.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.compiled import compiled, inner
from solver.dynamic.curves import drop_beaten, keep, least_sum, most_above, trim
from solver.dynamic.layers import cross, make_peak
from solver.dynamic.sweeps import Graph

EITHER = -1
"""The state of a genset of which it is not known whether it ran before the day."""
NOTHING, STARTS, STEPS_ON = range(3)
MOST_RIVALS = 40


class Rules(NamedTuple):
    """What binds each unit's orders. The tables are by step and unit."""

    first: Ints
    """Where each kind's units begin, and where the last kind's end."""
    is_graded: Mask
    """By kind."""
    least_steps: Ints
    """By unit: how long it stays off, and how long on."""
    may_begin: Mask
    """Whether it may begin to be off, and to be on."""
    counts: Ints
    """By unit: what its daily quota counts. A unit with a quota is a kind by itself."""
    least_used: Ints
    most_used: Ints
    is_new_day: Mask


class Paths(NamedTuple):
    units: Ints
    """By path and unit: whether it is on, for how much longer, its quota used and its grade."""
    curves: Floats
    paid: Floats
    """For starts."""
    parent: Ints
    node: Ints


@inner
def _follow(graph: Graph, rules: Rules, at: int, node: int, was: Ints, now: Ints) -> float:
    """Sets the units as `node` asks. Returns the cost of the starts, or infinity if they cannot."""
    cost = 0.0
    for kind in range(len(rules.first) - 1):
        low, high, wanted = rules.first[kind], rules.first[kind + 1], graph.on[node, kind]
        for unit in range(low, high):
            now[unit, 3] = wanted if rules.is_graded[kind] else EITHER
        if rules.is_graded[kind]:
            if was[low, 3] != EITHER and abs(wanted - was[low, 3]) > 1:
                return np.inf
            wanted = min(wanted, 1)
        for unit in range(low, high):
            now[unit, 0], now[unit, 1] = was[unit, 0] == 1, max(was[unit, 1] - 1, 0)
            now[unit, 2] = 0 if rules.is_new_day[at] else was[unit, 2]
            wanted -= now[unit, 0]
        for unit in range(low, high):
            if wanted > 0 and was[unit, 0] == EITHER:
                now[unit, 0], wanted = 1, wanted - 1
        for turn in range(high - low):
            state = int(wanted > 0)
            unit = low + turn if state else high - 1 - turn
            if wanted and was[unit, 0] == 1 - state and not was[unit, 1]:
                if not rules.may_begin[at, unit, state]:
                    return np.inf
                now[unit, 0], now[unit, 1] = state, rules.least_steps[unit, state] - 1
                now[unit, 2] += state * (rules.counts[unit] == STARTS)
                wanted, cost = wanted + 1 - 2 * state, cost + state * graph.start_cost[kind]
        if wanted:
            return np.inf
        used, least, most = now[low, 2], rules.least_used[at, low], rules.most_used[at, low]
        if rules.counts[low] == STEPS_ON:
            now[low, 2] = used = used + now[low, 0]
            # What is left of a quota must make a whole run.
            if not now[low, 0] and 0 < most - used < rules.least_steps[low, 1]:
                return np.inf
        if not least <= used <= most:
            return np.inf
    return cost


@compiled
def bound_moves(
    graph: Graph, rules: Rules, at: int, paths: Paths, bounds: Floats, now: Ints, spare: Floats
) -> None:
    """By path and node of the step: the least that any plan which goes that way can cost."""
    for path in range(len(bounds)):
        for column in range(bounds.shape[1]):
            node = graph.first[at] + column
            bound = paths.paid[path] + _follow(graph, rules, at, node, paths.units[path], now)
            for row in range(len(graph.weight)):
                if bound < np.inf:
                    cost = least_sum(paths.curves[path, row], graph.ahead[node, row], spare)
                    bound = bound + graph.weight[row] * cost if cost < np.inf else np.inf
            bounds[path, column] = bound


@inner
def _beats(graph: Graph, paths: Paths, one: int, other: int, spare: Floats) -> bool:
    """Whether `one` can go on in any way that `other` can, at no more cost.

    With one scenario it also takes from `other` the stocks at either end that `one` has for less.
    """
    ours, theirs = paths.units[one], paths.units[other]
    for unit in range(len(ours)):
        is_alike = ours[unit, 0] == theirs[unit, 0] and ours[unit, 2] == theirs[unit, 2]
        if not is_alike or ours[unit, 3] != theirs[unit, 3] or ours[unit, 1] > theirs[unit, 1]:
            return False
    lead = paths.paid[one] - paths.paid[other]
    own, others = paths.curves[one], paths.curves[other]
    if len(graph.weight) == 1:
        is_left = False
        for layer in range(own.shape[1]):
            drop_beaten(others[0, layer], own[0, layer], lead, spare)
            is_left |= others[0, layer, 0] > 0
        return not is_left
    for row in range(len(graph.weight)):
        above = -np.inf
        for layer in range(own.shape[1]):
            above = max(above, most_above(own[row, layer], others[row, layer], spare))
            if above == np.inf:
                return False
        lead += graph.weight[row] * above
    return bool(lead <= 1e-9)


@compiled
def make_moves(
    graph: Graph,
    rules: Rules,
    at: int,
    paths: Paths,
    moves: Ints,
    slack: Floats,
    new: Paths,
    rivals: Ints,
    work: Floats,
) -> tuple[int, int]:
    """Makes `moves` in turn, until `new` is full. Returns how many it kept, and how many it made.

    `slack` is how far each is from being too dear to matter. `rivals` is a hash table by node and
    quotas used. Each row holds a count, and the paths that newcomers are compared with.
    """
    moved, spare = work[len(work) - paths.curves.shape[2] :], work[1]
    size, nodes = 0, graph.first[at + 1] - graph.first[at]
    for turn in range(len(moves)):
        if size == len(new.paid):
            return size, turn
        path, column = moves[turn] // nodes, moves[turn] % nodes
        node, is_kept = graph.first[at] + column, True
        starts = _follow(graph, rules, at, node, paths.units[path], new.units[size])
        new.paid[size], new.parent[size], new.node[size] = paths.paid[path] + starts, path, node
        for row in range(len(graph.weight)):
            curves, step = paths.curves[path, row], graph.steps[node, row]
            cross(graph.layers, curves, step, graph.backing_price, True, moved, work)
            make_peak(graph.layers, at, row, True, moved, work)
            beyond, limit, is_open = graph.beyond[node, row], np.inf, False
            if graph.weight[row] and slack[turn] < np.inf:
                own = least_sum(curves, graph.ahead[node, row], spare)
                limit = own - graph.multiplier[node, row] + slack[turn] / graph.weight[row]
            for layer in range(len(moved)):
                trim(moved[layer], beyond[layer], limit + 1e-6, spare)
                is_open |= moved[layer, 0] > 0
                keep(moved[layer], new.curves[size, row, layer])
            is_kept &= is_open
        key = 0
        for unit in range(new.units.shape[1]):
            key = (key * 1009 + new.units[size, unit, 2]) % len(rivals)
        like = rivals[(key * nodes + column) % len(rivals)]
        for rival in range(1, like[0] + 1):
            is_kept = is_kept and not _beats(graph, new, like[rival], size, spare)
        if is_kept and like[0] < len(like) - 1:
            like[0] += 1
            like[like[0]] = size
        size += is_kept
    return size, len(moves)

"""Many futures as a Markov chain, so that what a step measures says something of the next.

A step's outlook is a weighted sum of its measurements: the one that best foretells the net load of
the hours after it. A calm hour is likely to be followed by more, which makes a stored kWh dearer.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.engine.loads import Loads

NODES = 9
"""The values of the outlook at which costs are worked out."""
SAMPLES = 2
"""The net loads that stand for each node."""
FORETOLD_H = 8.0
_RANKS = np.sort([0.01, 0.99, *(np.arange(1, NODES - 1) - 0.5) / (NODES - 2)])


@dataclass(frozen=True, eq=False)
class Stage:
    weights: Floats
    nodes: Floats
    samples: Loads
    """By node and sample. A node's samples are equally likely."""


def shares(values: Floats, nodes: Floats) -> Floats:
    """Each value split between the nodes on either side of it, in a new last axis."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    return np.asarray((1 - abs(place[..., None] - np.arange(len(nodes)))).clip(0))


def stage(paths: Loads, step: int, hours: float) -> Stage:
    # A row a column, along which NumPy sums many times faster.
    now, later = paths.kw[:, step].T.copy(), paths.kw[:, step + 1 : step + 1 + round(24 / hours)]
    signs, count = Loads(np.eye(len(now)), paths.renewables).net, len(later)
    net, centred = signs @ now, now - now.mean(axis=1, keepdims=True)
    fading = np.exp(-np.arange(later.shape[1]) * hours / FORETOLD_H)
    # As a product of matrices this would wake BLAS's threads, which costs more than they save.
    terms = np.outer(fading / fading.sum(), signs).ravel()
    foretold = np.einsum("pt,t->p", later.reshape(count, -1), terms)
    weights = _regression(centred, foretold if later.size else net)
    outlook = weights @ now
    nodes = np.unique(np.interp(_RANKS * (count - 1), np.arange(count), np.sort(outlook)).round(6))
    node, path, share = _neighbours(outlook, nodes)
    moved = now.take(path, 1) + np.outer(_slopes(outlook, centred), nodes[node] - outlook[path])
    moved = moved.clip(now.min(axis=1, keepdims=True), now.max(axis=1, keepdims=True))
    order = np.lexsort((signs @ moved, node.astype(np.int8)))
    parts = len(nodes) * (SAMPLES if np.ptp(net) > 1e-6 else 1)
    samples = _equal_parts(moved.take(order, 1), share[order], parts)
    return Stage(weights, nodes, Loads(samples.reshape(len(nodes), -1, len(now)), paths.renewables))


def transition(paths: Loads, step: int, before: Stage, after: Stage) -> Floats:
    """The chance of each node in `step`, from each node in the step before."""
    old, new = paths.kw[:, step - 1] @ before.weights, paths.kw[:, step] @ after.weights
    node, path, share = _neighbours(old, before.nodes)
    # Moving each path onto the node keeps a spell of weather as long as it really is.
    moved = new[path] + _slopes(old, new - new.mean()) * (before.nodes[node] - old[path])
    reached, part = _beside(moved, after.nodes)
    size = len(after.nodes)
    chances = np.bincount(
        (node * size + reached).ravel(), (share * part).ravel(), len(before.nodes) * size
    )
    return chances.reshape(-1, size)


def _beside(values: Floats, nodes: Floats) -> tuple[Ints, Floats]:
    """`shares` without the zeros: the nodes below and above each value, and its share in each."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(nodes) - 1)
    return np.array([below, above]), np.array([1 - (place - below), place - below])


def _neighbours(values: Floats, nodes: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs of a node and a path, and how much the path speaks for it. A node's sum to one."""
    beside, part = _beside(values, nodes)
    paths, nearest = np.arange(len(values)), abs(values - nodes[:, None]).argmin(axis=1)
    node = np.append(beside, np.arange(len(nodes)))
    share = np.append(part, np.full(len(nodes), 1e-6))
    return node, np.concatenate([paths, paths, nearest]), share / np.bincount(node, share)[node]


def _equal_parts(rows: Floats, weights: Floats, count: int) -> Floats:
    """By part and row: the means over `count` stretches of equal weight."""
    ends, sums = weights.cumsum(), ((rows - rows[:, :1]) * weights).cumsum(axis=1)
    edges = np.arange(count + 1) * (ends[-1] / count)
    # The first value is taken off, so that a row that never varies comes back exactly.
    totals = np.array([np.interp(edges, ends, each) for each in sums])
    means = rows[:, 0] + (totals[:, 1:] - totals[:, :-1]).T / edges[1]
    return np.asarray(means.clip(rows.min(axis=1), rows.max(axis=1)))


def _slopes(of: Floats, centred: Floats) -> Floats:
    of = of - of.mean()
    return np.asarray(centred @ of / max(of @ of, 1e-9))


def _regression(centred: Floats, target: Floats) -> Floats:
    squares = centred @ centred.T
    # A column that hardly varies, like PV at dusk, must not get a huge weight from chance.
    ridge = 0.01 * np.trace(squares) / len(squares) + 1e-6
    return np.linalg.solve(
        squares + ridge * np.eye(len(squares)), centred @ (target - target.mean())
    )

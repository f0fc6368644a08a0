"""Many futures as a Markov chain, so that what a step measures says something of the next.

A step's outlook is a weighted sum of its measurements: the one that best foretells the net load of
the hours after it. A calm hour is likely to be followed by more, which makes a stored kWh dearer.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.control.loads import Loads

NODES = 9
"""The values of the outlook at which costs are worked out."""
SAMPLES = 2
"""The net loads that stand for each node."""
FORETOLD_H = 8.0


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
    now, later = paths[:, step], paths[:, step + 1 : step + 1 + round(24 / hours)].net
    fading = np.exp(-np.arange(later.shape[1]) * hours / FORETOLD_H)
    weights = _regression(now.kw, later @ fading / fading.sum() if later.size else now.net)
    outlook = now.kw @ weights
    middles = (np.arange(1, NODES - 1) - 0.5) / (NODES - 2)
    ranks = np.sort([0.01, 0.99, *middles])
    nodes = np.unique(np.quantile(outlook, ranks).round(6))
    slopes, samples = _slopes(outlook, now.kw), []
    count = SAMPLES if np.ptp(now.net) > 1e-6 else 1
    for node, share in zip(nodes, _neighbours(outlook, nodes).T, strict=True):
        near = share > 0
        moved = now.kw[near] + np.outer(node - outlook[near], slopes)
        moved = Loads(moved.clip(now.kw.min(axis=0), now.kw.max(axis=0)), now.renewables)
        order = np.argsort(moved.net, kind="stable")
        samples.append(_equal_parts(share[near][order], count) @ moved.kw[order])
    return Stage(weights, nodes, Loads(np.array(samples), now.renewables))


def transition(paths: Loads, step: int, before: Stage, after: Stage) -> Floats:
    """The chance of each node in `step`, from each node in the step before."""
    old, new = paths.kw[:, step - 1] @ before.weights, paths.kw[:, step] @ after.weights
    (slope,), rows = _slopes(old, new[:, None]), []
    for node, share in zip(before.nodes, _neighbours(old, before.nodes).T, strict=True):
        near = share > 0
        # Moving each path onto the node keeps a spell of weather as long as it really is.
        rows.append(share[near] @ shares(new[near] + slope * (node - old[near]), after.nodes))
    return np.array(rows)


def _neighbours(values: Floats, nodes: Floats) -> Floats:
    """A column a node, summing to one: how much each path speaks for it."""
    weights = shares(values, nodes)
    weights[abs(values[:, None] - nodes).argmin(axis=0), np.arange(len(nodes))] += 1e-6
    return np.asarray(weights / weights.sum(axis=0))


def _equal_parts(weights: Floats, count: int) -> Floats:
    """A row a part: the weights that average one `count`th of the sorted paths."""
    edges, ends = np.linspace(0, 1, count + 1)[:, None], weights.cumsum()
    return np.asarray(
        count * (np.minimum(ends, edges[1:]) - np.maximum(ends - weights, edges[:-1])).clip(0)
    )


def _slopes(of: Floats, columns: Floats) -> Floats:
    centred = of - of.mean()
    return np.asarray(centred @ (columns - columns.mean(axis=0)) / max(centred @ centred, 1e-9))


def _regression(columns: Floats, target: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    squares = centred.T @ centred
    # A column that hardly varies, like PV at dusk, must not get a huge weight from chance.
    ridge = 0.01 * np.trace(squares) / len(squares) + 1e-6
    return np.linalg.solve(
        squares + ridge * np.eye(len(squares)), centred.T @ (target - target.mean())
    )

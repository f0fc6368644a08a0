"""The objective over scenarios: (1 - weight) x expected cost + weight x CVaR."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.inputs.options import Options
from solver.milp.problem import Problem, RowKind, Stack


def risk_weights(costs: Floats, probability: Floats, options: Options) -> Floats:
    """Weights whose product with `costs` is the objective: the dearest scenarios count for more."""
    order = np.argsort(-costs, kind="stable")
    tail = 1 - options.cvar_level
    in_tail = np.zeros(len(costs))
    in_tail[order] = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0) / tail
    return (1 - options.cvar_weight) * probability + options.cvar_weight * in_tail


def risk_adjusted(costs: Sequence[float], probability: Floats, options: Options) -> float:
    values = np.array(costs, dtype=float)
    return float(risk_weights(values, probability, options) @ values)


def with_cvar(
    joined: Stack, parts: Sequence[Problem], probability: Floats, options: Options
) -> Stack:
    """Rockafellar and Uryasev's form: a threshold, and each scenario's cost above it."""
    base, weight, count = joined.problem, options.cvar_weight, len(parts)
    if weight == 0:
        return joined
    threshold = len(base.low)
    row, column, entry = [base.row], [base.column], [base.weight]
    for number, (part, place) in enumerate(zip(parts, joined.places, strict=True)):
        column.append(np.append(place, [threshold, threshold + 1 + number]))
        entry.append(np.append(part.cost, [-1, -1]))
        row.append(np.full(len(place) + 2, len(base.limit) + number))
    tail_cost = weight * np.append(1, probability / (1 - options.cvar_level))
    problem = Problem(
        low=np.append(base.low, [min(0, *(part.least for part in parts)), *np.zeros(count)]),
        high=np.append(base.high, np.full(count + 1, np.inf)),
        integer=np.append(base.integer, np.zeros(count + 1, bool)),
        cost=np.append((1 - weight) * base.cost, tail_cost),
        offset=(1 - weight) * base.offset,
        row=np.concatenate(row),
        column=np.concatenate(column),
        weight=np.concatenate(entry),
        limit=np.append(base.limit, [-part.offset for part in parts]),
        kind=np.append(base.kind, np.full(count, RowKind.AT_MOST)),
    )
    return replace(joined, problem=problem)

"""A MILP as sparse arrays, the form that is stacked, restricted and sent to a worker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from solver.arrays import Floats, Ints, Mask


class RowKind(IntEnum):
    AT_MOST = 0
    EQUAL = 1
    LAZY = 2
    """As AT_MOST, but SCIP leaves it out of its LP until a solution breaks it."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `cost @ x + offset` with `A @ x <= limit`, or `==` where `is_equation`."""

    low: Floats
    high: Floats
    integer: Mask
    cost: Floats
    offset: float
    row: Ints
    column: Ints
    weight: Floats
    limit: Floats
    kind: Ints

    @property
    def is_equation(self) -> Mask:
        return np.equal(self.kind, RowKind.EQUAL)

    @property
    def least(self) -> float:
        """A bound that needs no solver: every variable at its cheaper limit."""
        priced = self.cost != 0
        limits = np.where(self.cost > 0, self.low, self.high)
        return float(self.cost[priced] @ limits[priced] + self.offset)

    def objective(self, solution: Floats) -> float:
        return float(self.cost @ solution + self.offset)

    def row_sums(self, entries: Floats) -> Floats:
        return np.bincount(self.row, entries, len(self.limit)).astype(np.float64)

    def violation(self, solution: Floats) -> float:
        """The most by which any row is broken."""
        excess = self.row_sums(self.weight * solution[self.column]) - self.limit
        return float(np.where(self.is_equation, abs(excess), excess).max(initial=0))

    def rounded(self, solution: Floats) -> Floats:
        """Each binary goes down if that alone breaks no row, and otherwise up."""
        excess = self.row_sums(self.weight * solution[self.column]) - self.limit
        lowered = excess[self.row] - self.weight * solution[self.column]
        breaks = np.where(self.is_equation[self.row], abs(lowered), lowered) > 1e-7
        stays = (np.bincount(self.column, breaks, len(solution)) > 0) | (solution > 1 - 1e-9)
        return np.where(self.integer, np.clip(stays, self.low, self.high), solution)

    def fixed(self, columns: Ints | Mask, values: Floats) -> Problem:
        """Values outside a column's own bounds make the problem infeasible, as they should."""
        low, high = self.low.copy(), self.high.copy()
        low[columns] = np.maximum(low[columns], values)
        high[columns] = np.minimum(high[columns], values)
        return replace(self, low=low, high=high)

    def relaxed(self) -> Problem:
        return replace(self, integer=np.zeros_like(self.integer))

    def _entries(self, live: Mask) -> tuple[Ints, Ints, Floats]:
        """Those entries in the order of their rows, with repeats added up and zeros left out."""
        width = max(len(self.low), 1)
        keys, slot = np.unique(self.row[live] * width + self.column[live], return_inverse=True)
        weight = np.bincount(slot, self.weight[live], len(keys)).astype(np.float64)
        row, column = np.divmod(keys[abs(weight) > 1e-12], width)
        return row, column, weight[abs(weight) > 1e-12]

    def merged(self) -> Problem:
        row, column, weight = self._entries(np.ones(len(self.row), bool))
        return replace(self, row=row, column=column, weight=weight)

    def reduced(self) -> tuple[Problem, Mask] | None:
        """Without fixed columns, repeated entries and idle rows; and which rows were kept.

        None if that already shows that there is no solution.
        """
        if (self.low > self.high + 1e-9).any():
            return None
        free = self.low < self.high
        settled = np.where(free, 0, self.low)
        limit = self.limit - self.row_sums(self.weight * settled[self.column])
        live = free[self.column]
        row, column, weight = self._entries(live)

        empty = np.bincount(row, minlength=len(limit)) == 0
        if (empty & (np.where(self.is_equation, abs(limit), -limit) > 1e-6)).any():
            return None
        most = weight * np.where(weight > 0, self.high[column], self.low[column])
        kept = ~empty & (self.is_equation | (np.bincount(row, most, len(limit)) > limit + 1e-10))
        entries = kept[row]
        return Problem(
            low=self.low[free],
            high=self.high[free],
            integer=self.integer[free],
            cost=self.cost[free],
            offset=self.objective(settled),
            row=(np.cumsum(kept) - 1)[row[entries]],
            column=(np.cumsum(free) - 1)[column[entries]],
            weight=weight[entries],
            limit=limit[kept],
            kind=self.kind[kept],
        ), kept


@dataclass(frozen=True, eq=False)
class Stack:
    """Scenario problems joined into one: their first columns and rows are the shared decisions."""

    problem: Problem
    places: list[Ints]
    """For each scenario, where its columns stand in the joined problem."""
    row_owner: Ints
    """For each row, its scenario, or -1 for a shared row."""

    def split(self, solution: Floats) -> list[Floats]:
        return [solution[place] for place in self.places]

    def join(self, solutions: Sequence[Floats]) -> Floats:
        joined = np.zeros(len(self.problem.low))
        for place, solution in zip(self.places, solutions, strict=True):
            joined[place] = solution
        return joined


def stack(parts: Sequence[Problem], probability: Floats, shared: Problem) -> Stack:
    columns, rows = len(shared.low), len(shared.limit)
    next_column, next_row = columns, rows
    places, row, column, weight = [], [shared.row], [shared.column], [shared.weight]
    for part in parts:
        own = len(part.low) - columns
        places.append(np.concatenate([np.arange(columns), next_column + np.arange(own)]))
        entries = part.row >= rows
        row.append(part.row[entries] - rows + next_row)
        column.append(places[-1][part.column[entries]])
        weight.append(part.weight[entries])
        next_column += own
        next_row += len(part.limit) - rows
    cost = np.zeros(next_column)
    for part, place, share in zip(parts, places, probability, strict=True):
        cost[place] += share * part.cost
    joined = Problem(
        low=np.concatenate([shared.low, *(part.low[columns:] for part in parts)]),
        high=np.concatenate([shared.high, *(part.high[columns:] for part in parts)]),
        integer=np.concatenate([shared.integer, *(part.integer[columns:] for part in parts)]),
        cost=cost,
        offset=float(probability @ [part.offset for part in parts]),
        row=np.concatenate(row),
        column=np.concatenate(column),
        weight=np.concatenate(weight),
        limit=np.concatenate([shared.limit, *(part.limit[rows:] for part in parts)]),
        kind=np.concatenate([shared.kind, *(part.kind[rows:] for part in parts)]),
    )
    own_rows = [rows, *(len(part.limit) - rows for part in parts)]
    return Stack(joined, places, np.repeat(np.arange(-1, len(parts)), own_rows))

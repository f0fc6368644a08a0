"""Linear expressions over all the steps of a day at once, and the model that collects them.

Building rows as arrays is far quicker than one solver call a coefficient, and lets a device
write an equation once, as the paper does.
"""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Ints
from solver.milp.problem import Problem, RowKind

Constant: TypeAlias = float | NDArray[Any]
Term: TypeAlias = "Expr | Constant"


@dataclass(frozen=True)
class Rows:
    """`expr <= 0`, element by element."""

    expr: Expr
    steps: Ints | None = None
    """The step of each row, where some are left out."""

    def where(self, mask: NDArray[np.bool_]) -> Rows:
        return Rows(self.expr[mask], np.flatnonzero(mask))


@dataclass(frozen=True, eq=False)
class Expr:
    """A vector whose element t is `constant[t] + sum over k of weight[k, t] * x[index[k, t]]`."""

    index: Ints
    weight: Floats
    constant: Floats

    # Makes `array * expr` call our operators instead of looping over the array.
    __array_ufunc__ = None

    @staticmethod
    def of(value: Term, size: int) -> Expr:
        if isinstance(value, Expr):
            return value
        return Expr(np.zeros((0, size), np.int64), np.zeros((0, size)), np.zeros(size) + value)

    @property
    def size(self) -> int:
        return len(self.constant)

    def __add__(self, other: Term) -> Expr:
        if not isinstance(other, Expr):
            return Expr(self.index, self.weight, self.constant + other)
        return Expr(
            np.concatenate([self.index, other.index]),
            np.concatenate([self.weight, other.weight]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Constant) -> Expr:
        return Expr(self.index, self.weight * factor, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: Constant) -> Expr:
        return self * (1 / divisor)

    def __neg__(self) -> Expr:
        return self * -1.0

    def __sub__(self, other: Term) -> Expr:
        return self + -other

    def __rsub__(self, other: Constant) -> Expr:
        return -self + other

    def __le__(self, other: Term) -> Rows:
        return Rows(self - other)

    def __ge__(self, other: Term) -> Rows:
        return Rows(-self + other)

    def __getitem__(self, steps: slice | NDArray[Any]) -> Expr:
        return Expr(self.index[:, steps], self.weight[:, steps], self.constant[steps])

    def previous(self, first: float | None) -> Expr:
        """Each step's predecessor. With no `first`, step 0 is its own, so nothing changes there."""
        steps = np.arange(self.size)
        shifted = self[np.maximum(steps - 1, 0)]
        return shifted if first is None else shifted * (steps > 0) + first * (steps == 0)

    def trailing_sum(self, count: int) -> Expr:
        """The sum over each step and the `count - 1` before it."""
        steps = np.arange(self.size)
        lags = range(min(count, self.size))
        return total((self[np.maximum(steps - lag, 0)] * (steps >= lag) for lag in lags), self.size)

    def sum(self) -> Expr:
        constant = np.array([self.constant.sum()])
        return Expr(self.index.reshape(-1, 1), self.weight.reshape(-1, 1), constant)

    def at(self, step: int, size: int) -> Expr:
        """This single value at one step of a day that is otherwise zero."""
        only: Floats = np.arange(size) == step
        return self[np.zeros(size, np.int64)] * only

    def value(self, solution: Floats) -> Floats:
        result: Floats = (solution[self.index] * self.weight).sum(axis=0) + self.constant
        return result


def total(terms: Iterable[Term], size: int) -> Expr:
    result = Expr.of(0.0, size)
    for term in terms:
        result += term
    return result


@dataclass(frozen=True)
class Family:
    """Rows or variables of one kind, such as a genset's least load in each step."""

    owner: str
    name: str
    steps: Ints


@dataclass
class Model:
    columns: int = 0
    owner: str = "plant"
    """The asset whose rows and variables are being added."""
    variable_families: list[Family] = field(default_factory=list)
    row_families: list[Family] = field(default_factory=list)
    _variables: list[tuple[Floats, Floats, bool]] = field(default_factory=list)
    _rows: list[tuple[Expr, RowKind]] = field(default_factory=list)
    _objective: list[Expr] = field(default_factory=list)

    def fork(self) -> Model:
        return Model(**{name: copy(value) for name, value in vars(self).items()})

    def variable(
        self,
        size: int,
        low: Constant = 0.0,
        high: Constant = np.inf,
        *,
        integer: bool = False,
        name: str = "variable",
    ) -> Expr:
        index = np.arange(self.columns, self.columns + size)
        self.columns += size
        self._variables.append((np.zeros(size) + low, np.zeros(size) + high, integer))
        self.variable_families.append(Family(self.owner, name, np.arange(size)))
        return Expr(index[None, :], np.ones((1, size)), np.zeros(size))

    def require(self, *rows: Rows, name: str = "limit", rarely_binds: bool = False) -> None:
        for each in rows:
            self._add(each, RowKind.LAZY if rarely_binds else RowKind.AT_MOST, name)

    def equate(self, left: Expr, right: Term, *, name: str = "equation") -> None:
        self._add(Rows(left - right), RowKind.EQUAL, name)

    def _add(self, rows: Rows, kind: RowKind, name: str) -> None:
        steps = np.arange(rows.expr.size) if rows.steps is None else rows.steps
        self._rows.append((rows.expr, kind))
        self.row_families.append(Family(self.owner, name, steps))

    def rows_of(self, owner: str, name: str) -> Ints:
        """Where the problem has those rows."""
        sizes = [len(each.steps) for each in self.row_families]
        named = [(each.owner, each.name) == (owner, name) for each in self.row_families]
        return np.flatnonzero(np.repeat(named, sizes))

    def minimise(self, cost: Expr) -> None:
        self._objective.append(cost)

    def problem(self) -> Problem:
        cost = np.zeros(self.columns)
        for expr in self._objective:
            np.add.at(cost, expr.index.ravel(), expr.weight.ravel())
        starts = np.cumsum([0, *(expr.size for expr, _ in self._rows)])
        row = [
            np.tile(np.arange(start, start + expr.size), len(expr.index))
            for start, (expr, _) in zip(starts, self._rows, strict=False)
        ]
        return Problem(
            low=_joined(low for low, _, _ in self._variables),
            high=_joined(high for _, high, _ in self._variables),
            integer=_joined(np.full(len(low), kind) for low, _, kind in self._variables) > 0,
            cost=cost,
            offset=float(sum(expr.constant.sum() for expr in self._objective)),
            row=_joined(row).astype(np.int64),
            column=_joined(expr.index.ravel() for expr, _ in self._rows).astype(np.int64),
            weight=_joined(expr.weight.ravel() for expr, _ in self._rows),
            limit=_joined(-expr.constant for expr, _ in self._rows),
            kind=_joined(np.full(expr.size, kind) for expr, kind in self._rows).astype(np.int64),
        )


def _joined(parts: Iterable[NDArray[Any]]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])

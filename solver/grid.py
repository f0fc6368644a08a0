"""What a device builds on: the busbar of one scenario, its variables and its accounts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.inputs.horizon import Horizon
from solver.inputs.rules import Firmness
from solver.milp.expressions import Constant, Expr, Model, Term


@dataclass(frozen=True)
class Cost:
    """The largest of `pieces` in each step: what the MILP charges.

    One piece alone may be negative, as an income is. The largest of several never is.
    """

    asset: str
    term: str
    pieces: tuple[Expr, ...]
    exact: Callable[[Floats], Floats] | None = None
    is_money: bool = True

    def modelled(self, solution: Floats) -> Floats:
        values: Floats = np.max([piece.value(solution) for piece in self.pieces], axis=0)
        return values

    def incurred(self, solution: Floats) -> Floats:
        return self.exact(solution) if self.exact else self.modelled(solution)


@dataclass(frozen=True)
class StoreVariables:
    charge_kw: Expr
    discharge_kw: Expr
    is_charging: Expr
    level_kwh: Expr
    least_kwh: Floats
    most_kwh: Floats
    capacity_kwh: float


@dataclass
class Grid:
    case: Horizon
    scenario: int
    model: Model
    firmness: Firmness
    shared: Mapping[str, Mapping[str, Expr]]
    """What each device's `commit` returned."""
    available_kw: Mapping[str, Floats]
    surplus_kw: Floats
    """Equation (33) before the flexible loads are taken off."""
    trapped_kw: Mapping[str, Floats] = field(default_factory=dict)
    """By battery: the PV on its DC side that cannot pass its inverter, and is no surplus."""

    reported: dict[str, dict[str, Expr]] = field(default_factory=dict)
    costs: list[Cost] = field(default_factory=list)
    flexible_loads: list[tuple[Expr, Floats]] = field(default_factory=list)
    """Each contracted load, with the most that it can be."""
    stores: dict[str, StoreVariables] = field(default_factory=dict)
    headroom: list[Expr] = field(default_factory=list)
    store_reserve: dict[str, Expr] = field(default_factory=dict)
    lost_in_a_trip: dict[str, Expr] = field(default_factory=dict)
    """Each genset's output and its own part of the reserve."""
    blocks: dict[str, Floats] = field(default_factory=dict)
    """The power that comes with an order to be on. Optional, like `supply`: see `tighten`."""
    supply: dict[str, Term] = field(default_factory=dict)
    """What an asset gives beyond its block, leaving out what it draws."""
    surplus_charges: list[tuple[Expr, Expr]] = field(default_factory=list)
    """Whether there is a surplus, with each charging power that must come out of it."""

    @property
    def hours(self) -> float:
        return self.case.hours

    @property
    def steps(self) -> int:
        return self.case.steps

    def series(self, column: str) -> Floats:
        values: Floats = self.case.scenarios.values[column][self.scenario]
        return values

    def dc_side_kw(self, store: str) -> Floats:
        """The PV that is available behind a store's inverter."""
        arrays = self.case.plant.dc_arrays.get(store, ())
        return sum((self.available_kw[name] for name in arrays), np.zeros(self.steps))

    def variable(
        self, low: Constant = 0.0, high: Constant = np.inf, *, name: str = "variable"
    ) -> Expr:
        return self.model.variable(self.steps, low, high, name=name)

    def binary(self, possible: Constant = 1.0, *, name: str = "binary") -> Expr:
        return self.model.variable(self.steps, 0.0, possible, integer=True, name=name)

    def report(self, asset: str, **quantities: Term) -> None:
        """Put quantities in the plan. `power_kw`, supply positive, also enters the balance."""
        exprs = {name: Expr.of(value, self.steps) for name, value in quantities.items()}
        self.reported.setdefault(asset, {}).update(exprs)

    def charge(self, asset: str, term: str, amount: Expr) -> None:
        self.add_cost(Cost(asset, term, (amount,)))

    def add_cost(self, cost: Cost) -> Expr:
        """Returns what the MILP pays in each step. An elastic model pays nothing."""
        self.costs.append(cost)
        paid = cost.pieces[0]
        if len(cost.pieces) > 1:
            paid = self.variable(name=f"{cost.term}_cost")
            rows = [paid >= piece for piece in cost.pieces]
            self.model.require(*rows[:2], name=f"{cost.term}_cost")
            self.model.require(*rows[2:], name=f"{cost.term}_cost", rarely_binds=True)
        if self.firmness != "elastic":
            self.model.minimise(paid)
        return paid

    def charge_square(
        self, asset: str, term: str, price: float, power: Expr, knots: Floats, is_on: Term = 1.0
    ) -> None:
        """Charge `price * power**2` an hour, by the chords between `knots` (Appendix A).

        The curve is convex, so the highest chord is the right one and no binaries are needed.
        Scaling the intercepts by `is_on` makes a unit that is off free, and the relaxation tight.
        """
        rate = price * self.hours
        if rate < 0:
            raise ValueError(f"{asset}: the price of a square cannot be negative, as {price:g} is")
        if rate == 0:
            return
        chords = tuple(
            rate * (power * float(low + high) - is_on * float(low * high))
            for low, high in pairwise(knots)
        )
        self.add_cost(Cost(asset, term, chords, lambda x: rate * power.value(x) ** 2))

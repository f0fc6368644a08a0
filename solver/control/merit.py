"""What it costs to serve a load without the stores: the cheapest sources first."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.arrays import Floats, Mask
from solver.plant import Plant


def interpolate(at: Floats, knots: Floats, values: Floats) -> Floats:
    """`np.interp` for each row, in one call: the rows are laid end to end.

    `at` has a first axis of rows, and lies within its row's knots. `knots` may be one row for all.
    """
    offsets = np.arange(len(values)) * (2 * (knots.max() - knots.min()) + 1)
    laid_out = at + offsets.reshape(-1, *[1] * (at.ndim - 1))
    return np.asarray(np.interp(laid_out, (knots + offsets[:, None]).ravel(), values.ravel()))


@dataclass(frozen=True, eq=False)
class Supply:
    """A merit order for each of many situations. Costs are for an hour."""

    edges_kw: Floats
    """The load at which each source comes in, and at which the last is used up."""
    cost: Floats
    wanted_kw: Floats
    """The reserve that is asked for, beyond the gensets' own."""
    dump_price: float
    unserved_price: float

    def at(self, load_kw: Floats) -> tuple[Floats, Floats]:
        """The cost of each load, and the reserve that it leaves to the stores."""
        shape = (-1, *[1] * (load_kw.ndim - 1))
        within = load_kw.clip(
            self.edges_kw[:, 0].reshape(shape), self.edges_kw[:, -1].reshape(shape)
        )
        # As one complex number, so that the knots are searched once.
        both = interpolate(within, self.edges_kw, self.cost + 1j * self.wanted_kw)
        beyond = load_kw - within
        return both.real + np.maximum(
            self.unserved_price * beyond, -self.dump_price * beyond
        ), both.imag


class MeritOrder:
    """A fully priced plant's sources: each renewable, each chord of a genset, and curtailment."""

    def __init__(self, plant: Plant) -> None:
        assert plant.unserved_cost_per_kwh is not None and plant.dump_cost_per_kwh is not None
        self._plant, response = plant, plant.demand_response
        self._prices = plant.dump_cost_per_kwh, plant.unserved_cost_per_kwh
        chords = [(n, *chord) for n in range(len(plant.diesel)) for chord in self._chords(n)]
        owner, self._from_kw, self._to_kw, self._chord_price, eats = np.reshape(chords, (-1, 5)).T
        self._owner, self._eats_reserve = owner.astype(int), eats
        self._least_cost = np.array(
            [
                e.cost_per_h + e.cost_per_kwh * e.min_kw + e.cost_per_kw2_h * e.min_kw**2
                for e in plant.diesel
            ],
            float,
        )
        self._chords_of = np.equal.outer(self._owner, np.arange(len(plant.diesel))) * 1.0

        curtailment = response.curtailment_cost_per_kwh if response.enabled else None
        self._curtails = curtailment is not None
        renewables = [each.cost_per_kwh for each in plant.renewables]
        prices = np.array([*renewables, *self._chord_price, curtailment or 0])
        share = plant.reserve.renewable_fraction if plant.reserve else 0
        wants = np.array([*[share] * len(renewables), *eats, 0])
        useful = np.flatnonzero(np.append(np.ones(len(prices) - 1, bool), self._curtails))
        self._order = useful[np.lexsort((wants[useful], prices[useful]))]
        self._price, self._wants, self._count = prices[self._order], wants[self._order], len(prices)
        is_corner = (np.diff(self._price, prepend=-1, append=np.inf) > 0) | (len(useful) == 0)
        self.corners = np.flatnonzero(is_corner)
        """The edges at which the price changes."""
        places = np.flatnonzero((self._order >= len(renewables)) & (self._order < len(prices) - 1))
        self.genset_span = [places[0], places[-1] + 1] if len(places) else [len(renewables)] * 2
        """The edges with the gensets at their least, and flat out."""

    def _chords(self, number: int) -> list[tuple[float, float, float, bool]]:
        genset = self._plant.diesel[number]
        count = genset.fuel_segments if genset.cost_per_kw2_h else 1
        counted = genset.max_kw if genset.reserve_kw is None else genset.reserve_kw
        edge = max(genset.max_kw - counted, genset.min_kw)
        knots = np.unique([*np.linspace(genset.min_kw, genset.max_kw, count + 1), edge])
        return [
            (low, high, genset.cost_per_kwh + genset.cost_per_kw2_h * (low + high), low >= edge)
            for low, high in pairwise(knots)
        ]

    def _widths(
        self, is_on: Mask, low_kw: Floats, high_kw: Floats, demand_kw: Floats, available_kw: Floats
    ) -> Floats:
        ends = [kw[self._owner].clip(self._from_kw, self._to_kw) for kw in (low_kw, high_kw)]
        chords = is_on[:, self._owner] * (ends[1] - ends[0])
        return np.column_stack([available_kw, chords, demand_kw])[:, self._order]

    def supply(
        self,
        is_on: Mask,
        limits_kw: tuple[Floats, Floats],
        demand_kw: Floats,
        load_kw: Floats,
        available_kw: Floats,
    ) -> Supply:
        """A row a situation. `load_kw` is demand and the connected sheddable consumers."""
        widths, low_kw = self._widths(is_on, *limits_kw, demand_kw, available_kw), limits_kw[0]
        forced = low_kw[self._owner].clip(self._from_kw, self._to_kw) - self._from_kw
        least_cost = self._least_cost + (forced * self._chord_price) @ self._chords_of
        spare = ((self._to_kw - self._from_kw - forced) * self._eats_reserve) @ self._chords_of
        share = self._plant.reserve.demand_fraction if self._plant.reserve else 0

        def running_total(first: Floats, parts: Floats) -> Floats:
            return np.asarray(np.column_stack([first, parts]).cumsum(axis=1))

        return Supply(
            running_total(is_on @ low_kw, widths),
            running_total(is_on @ least_cost, widths * self._price),
            running_total(share * load_kw - is_on @ spare, widths * self._wants),
            *self._prices,
        )

    def share_out(
        self,
        load_kw: float,
        is_on: Mask,
        limits_kw: tuple[Floats, Floats],
        demand_kw: float,
        available_kw: Floats,
    ) -> dict[str, float]:
        """Each source's power in one situation, with what is left as unserved or dumped."""
        (widths,) = self._widths(is_on[None], *limits_kw, np.array([demand_kw]), available_kw[None])
        least = is_on * limits_kw[0]
        taken = np.zeros(self._count)
        taken[self._order] = (load_kw - least.sum() - (widths.cumsum() - widths)).clip(0, widths)
        left = load_kw - least.sum() - taken.sum()
        left, count = left * (abs(left) > 1e-7), len(available_kw)
        powers = [*taken[:count], *(least + taken[count:-1] @ self._chords_of)]
        devices = (*self._plant.renewables, *self._plant.diesel)
        power = {each.name: float(kw) for each, kw in zip(devices, powers, strict=True)}
        if self._curtails:
            power["curtailment"] = float(taken[-1])
        return power | {"unserved": float(max(left, 0)), "dump": float(min(left, 0))}

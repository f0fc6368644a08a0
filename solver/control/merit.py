"""What it costs to serve a load without the stores: the cheapest sources first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.chords import Chords
from solver.inputs.rules import Reserve
from solver.plant import Plant

_MOST_KEPT = 64


def interpolate(at: Floats, knots: Floats, values: Floats) -> Floats:
    """`np.interp` for each row, in one call: the rows are laid end to end.

    `at` has a first axis of rows, and lies within its row's knots. `knots` may be one row for all.
    """
    offsets = np.arange(len(values)) * (2 * (knots.max() - knots.min()) + 1)
    laid_out = at + offsets.reshape(-1, *[1] * (at.ndim - 1))
    return np.asarray(np.interp(laid_out, (knots + offsets[:, None]).ravel(), values.ravel()))


@dataclass(frozen=True, eq=False)
class CostCurves:
    """A merit order for each of many situations. Costs are for an hour."""

    edges_kw: Floats
    """The load at which each source comes in, and at which the last is used up."""
    cost: Floats
    wanted_kw: Floats
    """The reserve that is asked for, beyond the gensets' own."""
    uncovered_kw: Floats | None
    """The same for the loss of the largest genset, where the site asks for that."""
    dump_price: float
    unserved_price: float

    def at(self, load_kw: Floats) -> tuple[Floats, Floats]:
        """The cost of each load, and the reserve that it leaves to the stores."""
        shape = (-1, *[1] * (load_kw.ndim - 1))
        least, most = self.edges_kw[:, 0].reshape(shape), self.edges_kw[:, -1].reshape(shape)
        within = np.minimum(np.maximum(load_kw, least), most)
        # As one complex number, so that the knots are searched once.
        both = interpolate(within, self.edges_kw, self.cost + 1j * self.wanted_kw)
        beyond, wanted = load_kw - within, both.imag
        if self.uncovered_kw is not None:
            wanted = np.maximum(wanted, interpolate(within, self.edges_kw, self.uncovered_kw))
        return both.real + np.maximum(
            self.unserved_price * beyond, -self.dump_price * beyond
        ), wanted

    def lost_kw(self, load_kw: Floats) -> Floats:
        most = self.edges_kw[:, -1].reshape(-1, *[1] * (load_kw.ndim - 1))
        return np.asarray(np.maximum(load_kw - most, 0.0))

    @property
    def most_wanted_kw(self) -> Floats:
        return (
            self.wanted_kw
            if self.uncovered_kw is None
            else np.maximum(self.wanted_kw, self.uncovered_kw)
        )


@dataclass(frozen=True, eq=False)
class _Running:
    """What some sets of gensets can give, within their limits. A row a set."""

    low_kw: Floats
    free_kw: Floats
    """By chord, above that."""
    band_kw: Floats
    rises: Floats
    """By curve, set and edge: how far the gensets raise each of the `CostCurves` there."""


class MeritOrder:
    """A fully priced plant's sources: each offer, each band of the gensets, and curtailment."""

    def __init__(self, plant: Plant, limits_kw: Mapping[str, float] | None = None) -> None:
        """`limits_kw` are what outages leave of the offers, by name."""
        assert plant.unserved_cost_per_kwh is not None and plant.dump_cost_per_kwh is not None
        self._plant, self.chords, response = plant, Chords(plant), plant.demand_response
        self._prices, self._reserve = (
            (plant.dump_cost_per_kwh, plant.unserved_cost_per_kwh),
            plant.reserve or Reserve(),
        )
        curtailment = response.curtailment_cost_per_kwh if response.enabled else None
        self.curtails, self._curtail_price = curtailment is not None, curtailment or 0
        self._offers = plant.offers
        own = [(e.price, e.reserve_share, e.least_kw, e.most_kw) for e in self._offers.values()]
        self._own_price, self._own_share, self._least_kw, self._most_kw = np.reshape(own, (-1, 4)).T
        self._drops_out = np.array([each.drops_out for each in self._offers.values()], float)
        self._own_share = self._own_share + self._drops_out
        self._renewables = len(plant.renewables)
        limits = np.array([(limits_kw or {}).get(name, np.inf) for name in self._offers], float)
        self._least_kw, self._most_kw = np.clip([self._least_kw, self._most_kw], -limits, limits)
        self.max_kw = np.array([each.max_kw for each in plant.diesel], float)

        ranks = np.array([*self._own_price, *self.chords.rank, self._curtail_price]).round(9)
        # A genset that is only switched on cannot be held back for curtailment.
        ranks[-1] += 1e12 * plant.is_on_off
        self._is_worthwhile = (self.chords.rank <= ranks[-1]) | (not self.curtails)
        # At one price, what costs no reserve comes first. A genset's own bands keep their order.
        eats = self.chords.eats_reserve @ self.chords.bands * (not self.chords.is_shared)
        wants = np.array([*self._own_share, *np.maximum(eats, self.chords.is_shared), 0])
        useful = np.arange(len(ranks) - (not self.curtails))
        self._order = useful[np.lexsort((wants[useful], ranks[useful]))]
        prices = np.array([*self._own_price, *self.chords.band_price, self._curtail_price])[
            self._order
        ]
        self.corners = np.flatnonzero(np.diff(prices.round(9), prepend=-np.inf, append=np.inf))
        """The edges at which the price changes."""
        count = len(self._own_price)
        places = np.flatnonzero((self._order >= count) & (self._order < len(ranks) - 1))
        self.genset_span = [places[0], places[-1] + 1] if len(places) else [count] * 2
        """The edges with the gensets at their least, and flat out."""
        by_kw = [
            (np.ones(count), 1),
            (self._own_price, self._curtail_price),
            (self._own_share, 0),
            (self._drops_out, 0),
        ][: 3 + self._reserve.largest_unit]
        self._no_bands = np.zeros(self.chords.bands.shape[1])
        self._rises_by_kw = np.array(
            [self._in_order(own, self._no_bands, end) for own, end in by_kw]
        )
        self._others_kw = (self._most_kw - self._least_kw)[self._renewables :]
        self._names = (*self._offers, *(each.name for each in plant.diesel))
        self._kept: dict[tuple[object, ...], _Running] = {}

    def places(self, is_wanted: Mask) -> list[tuple[int, int]]:
        """Of some renewables, in the order in which they come in: each one's place and number."""
        numbers = set(np.flatnonzero(is_wanted).tolist())
        return [pair for pair in enumerate(self._order.tolist()) if pair[1] in numbers]

    @property
    def renewable_terms(self) -> tuple[Floats, Floats]:
        """For each kW of each: its price, and the reserve that it calls for."""
        return self._own_price[: self._renewables], self._own_share[: self._renewables]

    def _in_order(self, offers: Floats, bands: Floats, curtailment: float) -> Floats:
        return np.asarray(np.concatenate([offers, bands, [curtailment]])[self._order])

    def _running(self, is_on: Mask, limits_kw: tuple[Floats, Floats]) -> _Running:
        """Unless a ramp binds, step after step asks for the same few."""
        key = len(is_on), is_on.tobytes(), limits_kw[0].tobytes(), limits_kw[1].tobytes()
        if key in self._kept:
            return self._kept[key]
        chords, least_kw, count = self.chords, self._least_kw, len(self._offers)
        low_kw, high_kw = chords.limits(is_on, *limits_kw)
        forced = chords.filled(low_kw)
        free = (chords.filled(high_kw) - forced).clip(0)
        spare = (is_on @ chords.owners.T * chords.span_kw - forced) @ chords.eats_reserve
        rises = np.zeros((4, len(is_on), count + len(self._no_bands) + 2))
        rises[0, :, -1] = low_kw.sum(axis=1) + least_kw.sum()
        rises[1, :, -1] = (
            is_on @ chords.least_cost + forced @ chords.price + least_kw @ self._own_price
        )
        rises[2, :, -1] = -spare
        rises[3, :, -1] = (
            (is_on * self.max_kw).max(axis=1, initial=0) - spare + least_kw @ self._drops_out
        )
        rises[0, :, count:-2] = band_kw = free @ chords.bands
        rises[1, :, count:-2] = free * chords.price @ chords.bands
        rises[2:, :, count:-2] = free * chords.eats_reserve @ chords.bands
        if len(self._kept) == _MOST_KEPT:
            self._kept.clear()
        rises = rises[: len(self._rises_by_kw)].take([-1, *self._order], axis=2)
        self._kept[key] = _Running(low_kw, free, band_kw, rises)
        return self._kept[key]

    def supply(
        self,
        is_on: Mask,
        limits_kw: tuple[Floats, Floats],
        demand_kw: Floats | float,
        load_kw: Floats | float,
        available_kw: Floats,
    ) -> CostCurves:
        """A row a situation, or one for all. `load_kw` is demand and the connected consumers."""
        rises, count = self._running(is_on, limits_kw).rises.copy(), self._renewables
        widths = np.zeros((len(is_on), len(self._offers) + len(self._no_bands) + 1))
        widths[:, :count], widths[:, -1] = available_kw, demand_kw
        widths[:, count : len(self._offers)] = self._others_kw
        rises[:, :, 1:] += self._rises_by_kw[:, None] * widths.take(self._order, axis=1)
        rises[2, :, 0] += self._reserve.for_load(load_kw) + self._least_kw @ self._own_share
        curves = rises.cumsum(axis=2)
        uncovered = curves[3] if self._reserve.largest_unit else None
        return CostCurves(curves[0], curves[1], curves[2], uncovered, *self._prices)

    def span_kw(self, is_on: Mask, limits_kw: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """By set: the least that its gensets give, and the most before curtailment costs less."""
        running = self._running(is_on, limits_kw)
        least = running.low_kw.sum(axis=1)
        return least, least + running.band_kw @ self._is_worthwhile

    def share_out(
        self,
        load_kw: float,
        sets: Mask,
        row: int,
        limits_kw: tuple[Floats, Floats],
        demand_kw: float,
        available_kw: Floats,
    ) -> dict[str, float]:
        """Each source's power with one of the sets, and with what is left as unserved or dumped."""
        chords, count, running = self.chords, len(self._offers), self._running(sets, limits_kw)
        low_kw, band_kw = running.low_kw[row], running.band_kw[row]
        widths = self._in_order(np.concatenate([available_kw, self._others_kw]), band_kw, demand_kw)
        load_kw = load_kw - self._least_kw.sum() - low_kw.sum()
        taken = np.zeros(count + len(band_kw) + 1)
        taken[self._order] = np.minimum(np.maximum(load_kw - (widths.cumsum() - widths), 0), widths)
        left = float(load_kw - taken.sum())
        left *= abs(left) > 1e-7
        used = chords.bands @ (taken[count:-1] / np.maximum(band_kw, 1e-12))
        powers = (taken[:count] + self._least_kw).tolist()
        powers += (low_kw + (used * running.free_kw[row]) @ chords.owners).tolist()
        power = dict(zip(self._names, powers, strict=True))
        if self.curtails:
            power["curtailment"] = float(taken[-1])
        return power | {"unserved": float(max(left, 0)), "dump": float(min(left, 0))}

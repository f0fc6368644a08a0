"""What it costs to serve a load without the stores: the cheapest sources first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.chords import Chords
from solver.inputs.rules import Reserve
from solver.plant import Plant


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
        within = load_kw.clip(
            self.edges_kw[:, 0].reshape(shape), self.edges_kw[:, -1].reshape(shape)
        )
        # As one complex number, so that the knots are searched once.
        both = interpolate(within, self.edges_kw, self.cost + 1j * self.wanted_kw)
        beyond, wanted = load_kw - within, both.imag
        if self.uncovered_kw is not None:
            wanted = np.maximum(wanted, interpolate(within, self.edges_kw, self.uncovered_kw))
        return both.real + np.maximum(
            self.unserved_price * beyond, -self.dump_price * beyond
        ), wanted

    def lost_kw(self, load_kw: Floats) -> Floats:
        return np.asarray(
            (load_kw - self.edges_kw[:, -1].reshape(-1, *[1] * (load_kw.ndim - 1))).clip(0)
        )

    @property
    def most_wanted_kw(self) -> Floats:
        return (
            self.wanted_kw
            if self.uncovered_kw is None
            else np.maximum(self.wanted_kw, self.uncovered_kw)
        )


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

    def places(self, is_wanted: Mask) -> list[tuple[int, int]]:
        """Of some renewables, in the order in which they come in: each one's place and number."""
        numbers = set(np.flatnonzero(is_wanted).tolist())
        return [pair for pair in enumerate(self._order.tolist()) if pair[1] in numbers]

    @property
    def renewable_terms(self) -> tuple[Floats, Floats]:
        """For each kW of each: its price, and the reserve that it calls for."""
        return self._own_price[: self._renewables], self._own_share[: self._renewables]

    def _in_order(self, offers: Floats, chords: Floats, curtailment: Floats) -> Floats:
        return np.column_stack([offers, chords @ self.chords.bands, curtailment])[:, self._order]

    def _offered_kw(self, available_kw: Floats) -> Floats:
        """By situation and offer: how far it can go above its least power."""
        if not len(others := (self._most_kw - self._least_kw)[available_kw.shape[1] :]):
            return available_kw
        return np.column_stack([available_kw, np.tile(others, (len(available_kw), 1))])

    def supply(
        self,
        is_on: Mask,
        limits_kw: tuple[Floats, Floats],
        demand_kw: Floats,
        load_kw: Floats,
        available_kw: Floats,
    ) -> CostCurves:
        """A row a situation. `load_kw` is demand and the connected sheddable consumers."""
        chords, reserve, none = self.chords, self._reserve, np.zeros(len(is_on))
        low_kw, high_kw = chords.limits(is_on, *limits_kw)
        forced = chords.filled(low_kw)
        free = (chords.filled(high_kw) - forced).clip(0)
        spare = (is_on @ chords.owners.T * chords.span_kw - forced) @ chords.eats_reserve

        def running_total(first: Floats, *parts: Floats) -> Floats:
            return np.asarray(np.column_stack([first, self._in_order(*parts)]).cumsum(axis=1))

        offered_kw, least_kw = self._offered_kw(available_kw), self._least_kw
        least_cost = is_on @ chords.least_cost + forced @ chords.price + least_kw @ self._own_price
        asked = reserve.for_load(load_kw) + least_kw @ self._own_share
        eaten = free * chords.eats_reserve
        uncovered = None
        if reserve.largest_unit:
            largest = (is_on * self.max_kw).max(axis=1, initial=0)
            uncovered = running_total(
                largest - spare + least_kw @ self._drops_out,
                offered_kw * self._drops_out,
                eaten,
                none,
            )
        return CostCurves(
            running_total(low_kw.sum(axis=1) + least_kw.sum(), offered_kw, free, demand_kw),
            running_total(
                least_cost,
                offered_kw * self._own_price,
                free * chords.price,
                demand_kw * self._curtail_price,
            ),
            running_total(asked - spare, offered_kw * self._own_share, eaten, none),
            uncovered,
            *self._prices,
        )

    def span_kw(self, is_on: Mask, limits_kw: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """By set: the least that its gensets give, and the most before curtailment costs less."""
        low_kw, high_kw = self.chords.limits(is_on, *limits_kw)
        free = (self.chords.filled(high_kw) - self.chords.filled(low_kw)).clip(0)
        least = low_kw.sum(axis=1)
        return least, least + free @ self.chords.bands @ self._is_worthwhile

    def share_out(
        self,
        load_kw: float,
        is_on: Mask,
        limits_kw: tuple[Floats, Floats],
        demand_kw: float,
        available_kw: Floats,
    ) -> dict[str, float]:
        """Each source's power in one situation, with what is left as unserved or dumped."""
        chords, count = self.chords, len(self._offers)
        low_kw, high_kw = chords.limits(is_on[None], *limits_kw)
        free = (chords.filled(high_kw) - chords.filled(low_kw)).clip(0)
        (widths,) = self._in_order(
            self._offered_kw(available_kw[None]), free, np.array([demand_kw])
        )
        load_kw -= self._least_kw.sum()
        taken = np.zeros(count + chords.bands.shape[1] + 1)
        taken[self._order] = (load_kw - low_kw.sum() - (widths.cumsum() - widths)).clip(0, widths)
        left = load_kw - low_kw.sum() - taken.sum()
        left *= abs(left) > 1e-7
        used = chords.bands @ (taken[count:-1] / np.maximum(free[0] @ chords.bands, 1e-12))
        powers = [
            *(taken[:count] + self._least_kw),
            *(low_kw[0] + (used * free[0]) @ chords.owners),
        ]
        names = (*self._offers, *(each.name for each in self._plant.diesel))
        power = dict(zip(names, map(float, powers), strict=True))
        if self.curtails:
            power["curtailment"] = float(taken[-1])
        return power | {"unserved": float(max(left, 0)), "dump": float(min(left, 0))}

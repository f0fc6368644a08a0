"""A fleet's ladder: which gensets run at which load, where the site does not say."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Mask
from solver.engine.fleet import Fleet
from solver.inputs.panel import Rung
from solver.plant import Plant

LEAST_RISE = 1.25
"""Each rung is at least this much larger than the one before, so that the ladder stays short."""

Gensets = tuple[tuple[str, ...], float]
"""A set that a ladder switches, and the rating of all that then runs."""


def standing(plant: Plant) -> Mask:
    """The gensets that no ladder switches: they must run, or need notice."""
    return np.array([each.must_run or bool(each.notice_h) for each in plant.diesel], bool)


def possible_sets(plant: Plant, without: Sequence[str] = ()) -> list[Gensets]:
    """The cheapest at full load first. Like gensets are taken in the site file's order."""
    fleet, base = Fleet(plant), standing(plant)
    sets = fleet.sets(base, base | ~np.isin(fleet.names, without), likely=True)
    sets = sets[(sets & ~base).any(axis=1)]
    names = [tuple(np.array(fleet.names)[each & ~base].tolist()) for each in sets]
    found = zip(names, (sets @ fleet.max_kw).tolist(), strict=True)
    return sorted(found, key=lambda each: round(_cost_at(plant, *each) / each[1], 9))


def useful_sets(plant: Plant, without: Sequence[str] = ()) -> list[Gensets]:
    """For a short ladder, the smallest first. Of those of a size, the cheapest at full load."""
    sets, kept = possible_sets(plant, without), list[Gensets]()
    for names, kw in sets:
        if all(max(kw / other_kw, other_kw / kw) >= LEAST_RISE for _, other_kw in kept):
            kept.append((names, kw))
    # A set is no use where a larger one would carry its full load for less.
    kept = [
        (names, kw)
        for names, kw in kept
        if all(
            _cost_at(plant, e, kw) >= _cost_at(plant, names, kw) for e, more in kept if more > kw
        )
    ]
    # The last rung is for any load that may come.
    return sorted({*kept, *sorted(sets, key=lambda e: e[1])[-1:]}, key=lambda each: each[1])


def _cost_at(plant: Plant, names: Sequence[str], load_kw: float) -> float:
    """For an hour, with each genset at the same share of its rating."""
    gensets = [
        e
        for e, stands in zip(plant.diesel, standing(plant), strict=True)
        if stands or e.name in names
    ]
    share = load_kw / sum(each.max_kw for each in gensets)
    loads = ((each, np.array(max(share * each.max_kw, each.min_kw))) for each in gensets)
    return round(sum(float(each.hourly_cost(kw, plant.fuel_price_per_l)) for each, kw in loads), 9)


def ladder_of(sets: Sequence[Gensets], loading: float = 1, gap: float = 0) -> tuple[Rung, ...]:
    """Each steps up at that share of its rating, and down again at `gap` less."""
    # Sets of nearly one size would round to the same step.
    last = {readable(loading * rating): (names, rating) for names, rating in sets}
    sets, ups = [*last.values()], [*last][:-1]
    downs = [readable(each * (1 - gap)) for each in ups]
    return tuple(
        Rung.model_construct(gensets=names, up_to_kw=up, down_below_kw=down)
        for (names, _), up, down in zip(sets, [*ups, None], [None, *downs], strict=False)
    )


def usual_ladder(plant: Plant) -> tuple[Rung, ...]:
    """What "the cheapest set that covers the load" mostly comes to."""
    return ladder_of(
        useful_sets(plant), 1 / (1 + (plant.reserve.demand_fraction if plant.reserve else 0))
    )


def readable(kw: float) -> float:
    """Down to two figures, which are as many as a search can vouch for."""
    unit = 10.0 ** (np.floor(np.log10(max(abs(kw), 1))) - 1)
    return round(float(np.floor(kw / unit + 1e-9) * unit), 1)

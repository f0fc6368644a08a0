"""A fleet's ladder: which gensets run at which load, where the site does not say."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Mask
from solver.engine.fleet import Fleet
from solver.inputs.panel import Rung
from solver.plant import Plant

LEAST_RISE = 1.25
"""Each rung is at least this much larger than the one before, so that the ladder stays short."""


def standing(plant: Plant) -> Mask:
    """The gensets that no ladder switches: they must run, or need notice."""
    return np.array([each.must_run or bool(each.notice_h) for each in plant.diesel], bool)


def useful_sets(plant: Plant, without: Sequence[str] = ()) -> list[tuple[tuple[str, ...], float]]:
    """Each with its rating, the smallest first. Of those of a size, the cheapest at full load."""
    fleet, base = Fleet(plant), standing(plant)
    may_run = base | ~np.isin(fleet.names, without)
    sets = fleet.sets(base, may_run, likely=(may_run & ~base).sum() > 7)
    sets = sets[(sets & ~base).any(axis=1)]
    ratings, price = sets @ fleet.max_kw, plant.fuel_price_per_l
    at_full = [each.hourly_cost(np.array(each.max_kw), price) for each in plant.diesel]
    kept: list[int] = []
    for row in np.argsort((sets @ np.array(at_full, float) / ratings).round(9), kind="stable"):
        if all(max(r := ratings[row] / ratings[n], 1 / r) >= LEAST_RISE for n in kept):
            kept.append(row)
    # The last rung is for any load that may come.
    if kept and ratings.max() > ratings[kept].max():
        kept.append(int(ratings.argmax()))
    return [
        (tuple(np.array(fleet.names)[sets[row] & ~base].tolist()), float(ratings[row]))
        for row in sorted(kept, key=lambda row: ratings[row])
    ]


def ladder_of(
    sets: Sequence[tuple[tuple[str, ...], float]], loading: float = 1, gap: float = 0
) -> tuple[Rung, ...]:
    """Each steps up at that share of its rating, and down again at `gap` less."""
    ups = [readable(loading * rating) for _, rating in sets[:-1]]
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

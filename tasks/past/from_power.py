"""What a genset's metered power says of its fuel, its cost and its running time."""

from collections.abc import Callable, Sequence

import numpy as np

from solver.arrays import Floats
from solver.devices.diesel import Diesel

OFF_BELOW = 0.01
"""A meter on a genset that stands still shows up to this share of its rating."""
_GRID = 2000


def litres_per_h(genset: Diesel, power_kw: Floats) -> Floats:
    """A real genset also runs outside its curve, which is then carried on in a straight line."""
    loads, litres = genset.fuel_table
    slopes = np.diff(litres) / np.diff(loads)
    piece = (np.searchsorted(loads, power_kw) - 1).clip(0, len(slopes) - 1)
    burnt = (litres[piece] + slopes[piece] * (power_kw - loads[piece])).clip(0)
    return np.asarray(burnt * (power_kw > OFF_BELOW * genset.max_kw))


def running_share(genset: Diesel, power_kw: Floats, *, is_on_off: bool) -> Floats:
    """Of each row's time. The first and last rows of a run hold a mean over some standing still."""
    is_on, padded = (
        power_kw > OFF_BELOW * genset.max_kw,
        np.r_[power_kw[:1], power_kw, power_kw[-1:]],
    )
    before, after = padded[:-2], padded[2:]
    is_edge = np.minimum(before, after) <= OFF_BELOW * genset.max_kw
    # One that follows the load may really have run lower, but not below its least.
    usual_kw = np.maximum(np.maximum(before, after) * is_on_off, max(genset.min_kw, 1e-9))
    return np.asarray(is_on * np.where(is_edge, (power_kw / usual_kw).clip(max=1), 1))


def hourly_cost(genset: Diesel, power_kw: Floats, price: float | None) -> Floats:
    upkeep = genset.hourly_cost(power_kw, None) * (power_kw > OFF_BELOW * genset.max_kw)
    return upkeep + (price or 0) * litres_per_h(genset, power_kw)


def least_per_h(
    gensets: Sequence[Diesel], total_kw: Floats, rate: Callable[[Diesel, Floats], Floats]
) -> Floats:
    """With the set of gensets, and the split between them, whose `rate` is least for each total."""
    if len(gensets) == 1:
        return rate(gensets[0], total_kw)
    spacing = sum(each.max_kw for each in gensets) / _GRID
    least = np.zeros(1)
    for genset in gensets:
        loads = spacing * np.arange(np.ceil(genset.max_kw / spacing - 1e-9) + 1)
        # Or else each genset that is off would give a little for nothing.
        own = np.where(loads > OFF_BELOW * genset.max_kw, rate(genset, loads), np.inf)
        before, least = least, np.r_[least, np.full(len(loads) - 1, np.inf)]
        for shift, litres in enumerate(own):
            part = least[shift : shift + len(before)]
            np.minimum(part, before + litres, out=part)
    totals = spacing * np.arange(len(least))
    can_give = np.isfinite(least)
    burnt = np.interp(total_kw, totals[can_give], least[can_give])
    is_running = total_kw > OFF_BELOW * min(each.max_kw for each in gensets)
    return np.asarray(burnt * is_running * np.maximum(total_kw / totals[-1], 1))

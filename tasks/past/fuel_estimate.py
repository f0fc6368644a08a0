"""Litres an hour from measured power, through the gensets' fuel curves."""

from collections.abc import Sequence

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


def least_litres_per_h(gensets: Sequence[Diesel], total_kw: Floats) -> Floats:
    """With the set of gensets, and the split between them, that burns least for each total."""
    spacing = sum(each.max_kw for each in gensets) / _GRID
    least = np.zeros(1)
    for genset in gensets:
        loads = spacing * np.arange(np.ceil(genset.max_kw / spacing - 1e-9) + 1)
        # Or else each genset that is off would give a little for nothing.
        own = np.where(loads > OFF_BELOW * genset.max_kw, litres_per_h(genset, loads), np.inf)
        before, least = least, np.r_[least, np.full(len(loads) - 1, np.inf)]
        for shift, litres in enumerate(own):
            part = least[shift : shift + len(before)]
            np.minimum(part, before + litres, out=part)
    totals = spacing * np.arange(len(least))
    can_give = np.isfinite(least)
    burnt = np.interp(total_kw, totals[can_give], least[can_give])
    is_running = total_kw > OFF_BELOW * min(each.max_kw for each in gensets)
    return np.asarray(burnt * is_running * np.maximum(total_kw / totals[-1], 1))

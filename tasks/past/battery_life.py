"""How much of a battery's life its age and its cycles take."""

from collections.abc import Mapping

import numpy as np
import rainflow

from solver.arrays import Floats
from solver.devices.battery import Battery

Cycles = list[tuple[float, float]]
"""Each depth of discharge, with how often it was reached."""


def cycles_of(levels: Floats) -> Cycles:
    # Rainflow counting reads only the peaks and troughs, and is slow to find them itself.
    levels = levels[~np.isnan(levels)]
    levels = levels[np.diff(levels, prepend=-1) != 0]
    if len(levels) > 1:
        levels = levels[np.diff(np.sign(np.diff(levels)), prepend=0, append=0) != 0]
    # A gauge's jitter is no cycling.
    return [each for each in rainflow.count_cycles(levels) if each[0] > 0.015]


def wear_by_depth(cycles: Cycles, lives: Mapping[float, float]) -> float:
    """The share of its life, given a data sheet's cycles by depth."""
    depths, counts = np.transpose(sorted(lives.items()))
    wear = np.interp([depth for depth, _ in cycles], [0, *depths], [0, *(1 / counts)])
    return float(wear @ [count for _, count in cycles])


def life_used(battery: Battery, levels: Floats, days: int) -> tuple[float, float | None, str]:
    """The full cycles, the share of its life that the days took, and the rule that says so.

    A battery ends by age or by cycling, whichever comes first, so the two are not added.
    """
    cycles = cycles_of(levels)
    full, shares = float(sum(depth * count for depth, count in cycles)), {}
    if battery.life_years:
        shares["age"] = days / 365.25 / battery.life_years
    if isinstance(table := battery.life_cycles, dict):
        shares["rainflow"] = wear_by_depth(cycles, table)
    elif table:
        shares["throughput"] = full / table
    rule = max(shares, key=shares.__getitem__, default="")
    return full, shares.get(rule), rule

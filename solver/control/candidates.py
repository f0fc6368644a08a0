"""The powers worth trying for the stores and the energy contracts in one step.

At the best answer all of them but one stand at a limit, and that one makes up the balance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from solver.arrays import Floats
from solver.devices.tank import Tank

FINE_POINTS = 17
MOST_CORNERS = 150


@dataclass(frozen=True, eq=False)
class Range:
    """The power that a store, or the contracts together, can take on. Supply is positive."""

    low: float
    high: float
    corners: Sequence[float]
    gap: tuple[float, float] = (0, 0)
    """Between these, a machine is either off or below its least load."""

    def nearest(self, power: Floats) -> Floats:
        """Less is drawn, or more given, so that no load goes unserved for it."""
        power = power.clip(self.low, self.high)
        power = np.where((self.gap[0] < power) & (power < 0), 0, power)
        return np.where((power > 1e-9) & (power < self.gap[1]), self.gap[1], power)


def store_range(
    tank: Tank, level_kwh: float, was_kw: float | None, hours: float, aims_kwh: Sequence[float]
) -> Range:
    low, high = tank.limits_kw(level_kwh, was_kw, hours)
    gap = (-tank.charger.min_kw if low else 0, tank.discharger.min_kw if high else 0)
    aimed = [float(tank.in_kwh.power_for(level_kwh - each, hours)) for each in aims_kwh]
    corners = [0, low, high, *gap, *aimed, tank.slowest_stop(was_kw, hours)]
    return Range(low, high, corners, gap)


def combinations(ranges: Sequence[Range], totals_kw: Floats, points: int) -> Floats:
    """By set, option and range. `totals_kw` has, by set, the sums that are worth aiming at."""
    count, found = len(totals_kw), []
    corners = [np.unique(each.nearest(np.array(each.corners, float))) for each in ranges]
    for number, own in enumerate(ranges):
        others = _at_corners([*corners[:number], np.zeros(1), *corners[number + 1 :]])
        alone = np.append(corners[number], np.linspace(own.low, own.high, points))
        balancing = totals_kw[:, None] - others.sum(axis=1)[:, None]
        tried = np.concatenate(
            [balancing, np.broadcast_to(alone, (count, len(others), len(alone)))], 2
        )
        options = np.tile(others[None, :, None], (count, 1, tried.shape[2], 1))
        options[..., number] = own.nearest(tried)
        found.append(options.reshape(count, -1, len(ranges)))
    return np.concatenate(found, axis=1) if found else np.zeros((count, 1, 0))


def _at_corners(corners: list[Floats]) -> Floats:
    """Every combination. Where those are too many: the first few flat out, and the rest at rest."""
    if math.prod(len(each) for each in corners) <= MOST_CORNERS:
        return np.array(list(product(*corners)))
    low, rest, high = np.transpose([(e[0], e[abs(e).argmin()], e[-1]) for e in corners])
    is_among = np.tri(len(corners) + 1, len(corners), -1, bool)
    return np.vstack([np.where(is_among, end, rest) for end in (low, high)])

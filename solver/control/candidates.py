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
        power, (below, above) = np.minimum(np.maximum(power, self.low), self.high), self.gap
        if below:
            power[(below < power) & (power < 0)] = 0
        if above:
            power[(power > 1e-9) & (power < above)] = above
        return power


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
    count, aims = totals_kw.shape
    if not ranges:
        return np.zeros((count, 1, 0))
    corners = [sorted({*each.nearest(np.array(each.corners, float)).tolist()}) for each in ranges]
    found = []
    for number, own in enumerate(ranges):
        others = _at_corners([*corners[:number], [0.0], *corners[number + 1 :]])
        gap = (own.high - own.low) / (points - 1)
        alone = [*corners[number], *(n * gap + own.low for n in range(points - 1)), own.high]
        tried = np.empty((count, len(others), aims + len(alone)))
        tried[..., :aims], tried[..., aims:] = (
            totals_kw[:, None] - others.sum(axis=1)[:, None],
            alone,
        )
        options = np.empty((len(ranges), *tried.shape))
        options[:], options[number] = others.T[:, None, :, None], own.nearest(tried)
        found.append(options.reshape(len(ranges), count, -1))
    # Each range's options lie together in memory, or NumPy would work on two or three at a time.
    return np.asarray(np.concatenate(found, axis=2).transpose(1, 2, 0))


def _at_corners(corners: list[list[float]]) -> Floats:
    """Every combination. Where those are too many: the first few flat out, and the rest at rest."""
    if math.prod(len(each) for each in corners) <= MOST_CORNERS:
        return np.array(list(product(*corners)))
    low, rest, high = np.transpose([(e[0], min(e, key=abs), e[-1]) for e in corners])
    is_among = np.tri(len(corners) + 1, len(corners), -1, bool)
    return np.vstack([np.where(is_among, end, rest) for end in (low, high)])

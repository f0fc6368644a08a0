"""Convex piecewise-linear curves, each held in one row of numbers.

A row starts with the index of its last x, followed by x and y of each corner from left to right.
Outside its corners a curve is infinite. Where a result must be cut short, it errs low.
"""

import numpy as np

from solver.arrays import Floats
from solver.compiled import inner

EMPTY = -1
TINY = 1e-7
"""Corners closer than this, in kW or kWh, are one."""


def row_of(xs: Floats, ys: Floats, corners: int) -> Floats:
    row = np.zeros(1 + 2 * corners)
    row[0], row[1 : 2 * len(xs) : 2], row[2 : 2 * len(xs) + 1 : 2] = 2 * len(xs) - 1, xs, ys
    return row


@inner
def add_corner(curve: Floats, x: float, y: float) -> None:
    at = int(curve[0]) + 2
    curve[0], curve[at], curve[at + 1] = at, x, y


@inner
def add_corners(curve: Floats, source: Floats, rise: float) -> None:
    for at in range(1, int(source[0]) + 1, 2):
        add_corner(curve, source[at], source[at + 1] + rise)


@inner
def height(curve: Floats, at: int, x: float) -> float:
    """At `x`, which lies between corner `at` and the one before."""
    if at == 1 or x >= curve[at]:
        return float(curve[at + 1])
    share = (curve[at] - x) / (curve[at] - curve[at - 2])
    return float(curve[at + 1] + share * (curve[at - 1] - curve[at + 1]))


@inner
def value(curve: Floats, x: float) -> float:
    last = int(curve[0])
    if last < 0 or x < curve[1] - TINY or x > curve[last] + TINY:
        return np.inf
    at = 1
    while at < last and curve[at] < x:
        at += 2
    return height(curve, at, x)


@inner
def hull(curve: Floats) -> None:
    """Turns points in any order into the highest convex curve under them."""
    last = int(curve[0])
    for at in range(3, last + 1, 2):
        x, y, to = curve[at], curve[at + 1], at
        while to > 1 and curve[to - 2] > x:
            curve[to], curve[to + 1] = curve[to - 2], curve[to - 1]
            to -= 2
        curve[to], curve[to + 1] = x, y
    top = EMPTY
    for at in range(1, last + 1, 2):
        x, y = curve[at], curve[at + 1]
        if top > 0 and x - curve[top] < TINY:
            y = min(y, curve[top + 1])
            x = curve[top]
            top -= 2
        while top > 1:
            run = x - curve[top - 2]
            chord = (y - curve[top - 1]) * (curve[top] - curve[top - 2])
            if (curve[top + 1] - curve[top - 1] + 1e-9) * run < chord:
                break
            top -= 2
        top += 2
        curve[top], curve[top + 1] = x, y
    curve[0] = top


@inner
def clip(curve: Floats, low: float, high: float) -> None:
    last = int(curve[0])
    if last < 0 or curve[1] > high + TINY or curve[last] < low - TINY:
        curve[0] = EMPTY
        return
    first = 1
    while first < last and curve[first + 2] <= low + TINY:
        first += 2
    while last > first and curve[last - 2] >= high - TINY:
        last -= 2
    if last > first and curve[last] > high:
        curve[last + 1], curve[last] = height(curve, last, high), high
    if last > first and curve[first] < low:
        curve[first + 1], curve[first] = height(curve, first + 2, low), low
    for at in range(first, last + 2):
        curve[at - first + 1] = curve[at]
    curve[0] = last - first + 1


@inner
def keep(curve: Floats, into: Floats) -> None:
    """Copies it, dropping the pieces that matter least until it fits. Their neighbours meet."""
    last = int(curve[0])
    while last + 2 > len(into):
        least, where, corner_x, corner_y = np.inf, 3, 0.0, 0.0
        for at in range(3, last - 3, 2):
            run = curve[at + 2] - curve[at]
            before = (curve[at + 1] - curve[at - 1]) / (curve[at] - curve[at - 2])
            own = (curve[at + 3] - curve[at + 1]) / run
            after = (curve[at + 5] - curve[at + 3]) / (curve[at + 4] - curve[at + 2])
            reach = run * min(max((after - own) / max(after - before, 1e-300), 0.0), 1.0)
            if (own - before) * reach < least:
                least, where = (own - before) * reach, at
                corner_x, corner_y = curve[at] + reach, curve[at + 1] + before * reach
        curve[where], curve[where + 1] = corner_x, corner_y
        for at in range(where + 2, last):
            curve[at] = curve[at + 2]
        last -= 2
    curve[0] = last
    for at in range(last + 2):
        into[at] = curve[at]


@inner
def take_lower(best: Floats, other: Floats, rise: float, spare: Floats) -> None:
    """Makes `best` the hull of itself and the other curve, raised."""
    top, at, spare[0] = int(best[0]), 1, EMPTY
    for i in range(1, int(other[0]) + 1, 2):
        x, y = other[i], other[i + 1] + rise
        while at < top and best[at] < x:
            at += 2
        if top < 0 or x < best[1] or x > best[top] or y < height(best, at, x) - 1e-10:
            add_corner(spare, x, y)
    if spare[0] > 0:
        add_corners(spare, best, 0.0)
        hull(spare)
        keep(spare, best)


@inner
def pair(one: Floats, other: Floats, into: Floats) -> int:
    """Writes x and both heights at each corner of either, where both are finite.

    Returns how many numbers it wrote.
    """
    last_one, last_other = int(one[0]), int(other[0])
    if last_one < 0 or last_other < 0:
        return 0
    x, end = max(one[1], other[1]), min(one[last_one], other[last_other])
    if x > end + 10 * TINY:
        return 0
    i, j, size = 1, 1, 0
    while True:
        while i < last_one and one[i] <= x:
            i += 2
        while j < last_other and other[j] <= x:
            j += 2
        into[size], into[size + 1], into[size + 2] = x, height(one, i, x), height(other, j, x)
        size += 3
        if x >= end:
            return size
        x = min(one[i], other[j])


@inner
def least_sum(ones: Floats, others: Floats, spare: Floats) -> float:
    """Over all layers: the least sum of the two curves in the same one."""
    least = np.inf
    for layer in range(len(ones)):
        for at in range(0, pair(ones[layer], others[layer], spare), 3):
            least = min(least, spare[at + 1] + spare[at + 2])
    return least


@inner
def most_above(one: Floats, other: Floats, spare: Floats) -> float:
    """How far `one` rises above `other`, anywhere that `other` is finite."""
    if other[0] < 0:
        return -np.inf
    if one[0] < 0 or one[1] > other[1] + TINY or one[int(one[0])] < other[int(other[0])] - TINY:
        return np.inf
    most = -np.inf
    for at in range(0, pair(one, other, spare), 3):
        most = max(most, spare[at + 1] - spare[at + 2])
    return most


@inner
def add(curve: Floats, other: Floats, spare: Floats) -> None:
    size, curve[0] = pair(curve, other, spare), EMPTY
    for at in range(0, size, 3):
        add_corner(curve, spare[at], spare[at + 1] + spare[at + 2])


@inner
def raise_to(curve: Floats, other: Floats, spare: Floats) -> None:
    """Makes `curve` the higher of the two at each x."""
    size, curve[0] = pair(curve, other, spare), EMPTY
    for at in range(0, size, 3):
        lead = spare[at + 1] - spare[at + 2]
        if at and lead * (spare[at - 2] - spare[at - 1]) < 0:
            back = lead / (lead - spare[at - 2] + spare[at - 1])
            x = spare[at] + back * (spare[at - 3] - spare[at])
            add_corner(curve, x, spare[at + 1] + back * (spare[at - 2] - spare[at + 1]))
        add_corner(curve, spare[at], max(spare[at + 1], spare[at + 2]))


@inner
def _within(both: Floats, size: int, sign: float, limit: float) -> tuple[float, float]:
    """The first and last x at which one height, plus `sign` times the other, is within `limit`."""
    low, high, before = np.inf, -np.inf, 0.0
    for at in range(0, size, 3):
        over = both[at + 1] + sign * both[at + 2] - limit
        if over <= 0:
            low, high = min(low, both[at]), both[at]
        if at and (over <= 0) != (before <= 0):
            x = both[at] + over / (over - before) * (both[at - 3] - both[at])
            low, high = min(low, x), max(high, x)
        before = over
    return low, high


@inner
def trim(curve: Floats, other: Floats, limit: float, spare: Floats) -> None:
    """Keeps the part of `curve` where its sum with `other` is at most `limit`."""
    low, high = _within(spare, pair(curve, other, spare), 1.0, limit)
    clip(curve, low, high)


@inner
def drop_beaten(curve: Floats, rival: Floats, rise: float, spare: Floats) -> None:
    """Cuts off those ends of `curve` where the rival, raised, is no higher."""
    size = pair(curve, rival, spare)
    if size:
        low, high = _within(spare, size, -1.0, rise - 1e-9)
        if curve[1] < rival[1] - TINY:
            low, high = curve[1], max(high, rival[1])
        if curve[int(curve[0])] > rival[int(rival[0])] + TINY:
            low, high = min(low, rival[int(rival[0])]), curve[int(curve[0])]
        clip(curve, low, high)


@inner
def lift(curve: Floats, rise: float) -> None:
    for at in range(2, int(curve[0]) + 2, 2):
        curve[at] += rise

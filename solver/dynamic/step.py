"""One step under one set of orders: what each change of the stock costs, and where it leads.

A step is a row like a curve's, with three numbers a corner: the change, its cost, and the stock
needed to back the reserve. Each kWh by which the stock lacks that, at either end of the step, is
charged too.
"""

import numpy as np

from solver.arrays import Floats
from solver.compiled import inner
from solver.dynamic.curves import EMPTY, TINY, add_corner, hull, value

Limit = tuple[float, float, float]
"""a, b and c, where a * stock + b * change <= c."""


@inner
def _offer(into: Floats, limit: Limit, stock: float, change: float, cost: float) -> None:
    if limit[0] * stock + limit[1] * change <= limit[2]:
        add_corner(into, stock + change, cost)


@inner
def _walk(
    curve: Floats, step: Floats, price: float, short: int, limit: Limit, into: Floats
) -> bool:
    """The cheapest way to each stock, taking the pieces of both in order of slope.

    It supposes that the stock is short before the step (1), after it (2) or not at all (0), and
    adds the corners where that is so. Returns whether it was so at all of them.
    """
    last_curve, last_step, i, j, holds = int(curve[0]), int(step[0]), 1, 1, True
    while True:
        before, change = curve[i], step[j]
        lack = step[j + 2] - before - min(change, 0.0)
        if lack <= 1e-9 if short == 0 else lack > 0 and change * (3 - 2 * short) >= 0:
            _offer(into, limit, before, change, curve[i + 1] + step[j + 1] + price * max(lack, 0.0))
        else:
            holds = False
        if i == last_curve and j == last_step:
            return holds
        takes_curve = j == last_step
        if i < last_curve and j < last_step:
            run, width = curve[i + 2] - before, step[j + 3] - change
            rise, cost = curve[i + 3] - curve[i + 1], step[j + 4] - step[j + 1]
            if short:
                cost += price * (step[j + 5] - step[j + 2])
            if short == 1:
                rise -= price * run
            takes_curve = rise * width <= cost * run
        if takes_curve:
            i += 2
        else:
            j += 3


@inner
def _edges(curve: Floats, step: Floats, price: float, limit: Limit, into: Floats) -> None:
    """Adds the corners between those cases: just enough stock, or too little and no change."""
    last_curve, last_step = int(curve[0]), int(step[0])
    for j in range(1, last_step + 1, 3):
        change, enough = step[j], step[j + 2] - min(step[j], 0.0)
        cost = value(curve, enough)
        if cost < np.inf:
            _offer(into, limit, enough, change, cost + step[j + 1])
        following = step[j + 5] - min(step[j + 3], 0.0) if j < last_step else enough
        for i in range(1, last_curve + 1, 2):
            stock = curve[i]
            if stock >= max(enough, following):
                break
            if change == 0 and stock < enough:
                cost = curve[i + 1] + step[j + 1] + price * (enough - stock)
                _offer(into, limit, stock, 0.0, cost)
            if stock > min(enough, following):
                share = (stock - enough) / (following - enough)
                cost = step[j + 1] + share * (step[j + 4] - step[j + 1])
                between = change + share * (step[j + 3] - change)
                _offer(into, limit, stock, between, curve[i + 1] + cost)


@inner
def _along(curve: Floats, step: Floats, limit: Limit, into: Floats) -> None:
    """Adds the corners that lie on the limit. It errs low, by taking the reserve to be backed."""
    a, b, c = limit
    last_step = int(step[0])
    for i in range(1, int(curve[0]) + 1, 2):
        change, j = (c - a * curve[i]) / b, 1
        if step[1] - TINY <= change <= step[last_step] + TINY:
            while j < last_step and step[j] < change:
                j += 3
            cost = step[j + 1]
            if j > 1 and change < step[j]:
                cost += (step[j - 2] - cost) * (step[j] - change) / (step[j] - step[j - 3])
            add_corner(into, curve[i] + change, curve[i + 1] + cost)
    for j in range(1, last_step + 1 if a != 0 else 0, 3):
        stock = (c - b * step[j]) / a
        cost = value(curve, stock)
        if cost < np.inf:
            add_corner(into, stock + step[j], cost + step[j + 1])


@inner
def advance(curve: Floats, step: Floats, price: float, limit: Limit, into: Floats) -> None:
    """From the cost of each stock before the step, that of each stock after it. None is empty."""
    into[0] = EMPTY
    for short in range(3):
        if _walk(curve, step, price, short, limit, into) and not short:
            break
        if not short:
            _edges(curve, step, price, limit, into)
    if limit[2] < np.inf:
        _along(curve, step, limit, into)
    hull(into)


@inner
def reverse(step: Floats, into: Floats) -> None:
    """The step with time running backwards."""
    into[0] = last = int(step[0])
    for j in range(1, last + 1, 3):
        at = last + 1 - j
        into[at], into[at + 1], into[at + 2] = -step[j], step[j + 1], step[j + 2]

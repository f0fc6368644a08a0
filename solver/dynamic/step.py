"""One step under one set of orders: what each change of the stock costs, and where it leads.

A step is a row like a curve's, with three numbers a corner: the change, its cost, and the stock
needed to back the reserve. Each kWh by which the stock lacks that, at either end of the step, is
charged too.
"""

import numpy as np

from solver.arrays import Floats
from solver.compiled import inner
from solver.dynamic.curves import EMPTY, add_corner, clip, hull, value


@inner
def _walk(curve: Floats, step: Floats, price: float, short: int, into: Floats) -> bool:
    """The cheapest way to each stock, taking the pieces of both in order of slope.

    It supposes that the stock is short before the step (1), after it (2) or not at all (0), and
    adds the corners where that is so. Returns whether it was so at all of them.
    """
    last_curve, last_step, i, j, holds = int(curve[0]), int(step[0]), 1, 1, True
    while True:
        before, change = curve[i], step[j]
        lack = step[j + 2] - before - min(change, 0.0)
        if lack <= 1e-9 if short == 0 else lack > 0 and change * (3 - 2 * short) >= 0:
            add_corner(into, before + change, curve[i + 1] + step[j + 1] + price * max(lack, 0.0))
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
def _edges(curve: Floats, step: Floats, price: float, into: Floats) -> None:
    """Adds the corners between those cases: just enough stock, or too little and no change."""
    last_curve, last_step = int(curve[0]), int(step[0])
    for j in range(1, last_step + 1, 3):
        change, enough = step[j], step[j + 2] - min(step[j], 0.0)
        cost = value(curve, enough)
        if cost < np.inf:
            add_corner(into, enough + change, cost + step[j + 1])
        following = step[j + 5] - min(step[j + 3], 0.0) if j < last_step else enough
        for i in range(1, last_curve + 1, 2):
            stock = curve[i]
            if stock >= max(enough, following):
                break
            if change == 0 and stock < enough:
                add_corner(into, stock, curve[i + 1] + step[j + 1] + price * (enough - stock))
            if stock > min(enough, following):
                share = (stock - enough) / (following - enough)
                cost = step[j + 1] + share * (step[j + 4] - step[j + 1])
                add_corner(
                    into, stock + change + share * (step[j + 3] - change), curve[i + 1] + cost
                )


@inner
def advance(curve: Floats, step: Floats, price: float, room: float, into: Floats) -> None:
    """From the cost of each stock before the step, that of each stock after it."""
    into[0] = EMPTY
    if curve[0] < 0 or step[0] < 0:
        return
    for short in range(3):
        if _walk(curve, step, price, short, into) and not short:
            break
        if not short:
            _edges(curve, step, price, into)
    hull(into)
    clip(into, 0.0, room)


@inner
def reverse(step: Floats, into: Floats) -> None:
    """The step with time running backwards."""
    into[0] = last = int(step[0])
    for j in range(1, last + 1, 3):
        at = last + 1 - j
        into[at], into[at + 1], into[at + 2] = -step[j], step[j + 1], step[j + 2]

"""A taper and a full charge, which one convex curve cannot hold. So a scenario has several curves.

Each is a layer, for one band of the stock in one phase of the full charge. The bands meet where the
charge slows. From one band to another, the taper is a single straight limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Mask
from solver.compiled import inner
from solver.devices.full_charge import Peak
from solver.devices.store import Store
from solver.dynamic.curves import EMPTY, TINY, add, add_corners, clip, row_of, take_lower
from solver.dynamic.step import advance
from solver.dynamic.stock import Stock, least_kwh
from solver.inputs.horizon import Horizon
from solver.model.build import Part

OWED, MADE, SKIPPED = range(3)
"""The phases. A full charge that is not yet due may be skipped, at a price."""
SLACK_KWH = 1e-5
"""So that rounding cuts off no plan that only just fills the battery."""


class Layers(NamedTuple):
    """They are numbered by phase, then band."""

    edges: Floats
    """Of the bands."""
    tapers: Floats
    """By band before a step and band after it: a, b and c, where b * after - a * before <= c."""
    first_cost: Floats
    """By scenario and layer. It is infinite where the day cannot begin."""
    may_end: Mask
    """By layer."""
    may_peak: Mask
    """By step and scenario: whether the full charge can be made as that step ends."""
    peak: Floats
    """By scenario: a curve of what it costs to count each stock as the full charge."""


def layers_of(parts: Sequence[Part], stores: Sequence[Store], stock: Stock, most: int) -> Layers:
    """To keep within `most` layers, the taper is left out first.

    Pooled stores have no taper. Of their full charges one counts, as if the others were empty.
    """
    grid, room = parts[0].grid, stock.room_kwh
    peaks, empty_kwh = _peaks(parts, stores) if most > SKIPPED and room > SLACK_KWH else ([], 0)
    phases = 1 if not peaks else 2 if peaks[0].skip_cost == np.inf else 3
    edges, tapers = np.array([0, room]), np.array([[[0, 1, np.inf]]])
    if (
        len(stores) == 1
        and room > SLACK_KWH
        and 0 < phases * (len(stores[0].tank.taper) - 1) <= most
    ):
        edges, tapers = _bands(stores[0], stock, grid.case)
    first_cost = np.full((len(parts), phases, len(tapers)), np.inf)
    first_band = np.searchsorted(edges[1:-1], stock.first_kwh)
    first_cost[:, OWED, first_band] = 0
    if phases > SKIPPED:
        first_cost[:, SKIPPED, first_band] = [each.skip_cost for each in peaks]
    may_peak, curves = np.zeros((grid.steps, len(parts)), bool), np.zeros((len(parts), 7))
    for row, peak in enumerate(peaks):
        may_peak[:, row], curves[row] = peak.can_be, _peak_curve(peak, empty_kwh, room)
    may_end = (np.arange(phases) != OWED) | (phases == 1)
    first_cost = first_cost.reshape(len(parts), -1)
    return Layers(edges, tapers, first_cost, may_end.repeat(len(tapers)), may_peak, curves)


def _peaks(parts: Sequence[Part], stores: Sequence[Store]) -> tuple[list[Peak], float]:
    """By scenario, for the store whose full charge matters most, and what it holds when empty."""
    case = parts[0].grid.case
    near = [(e, rule) for e in stores if (rule := e.full_charge) and rule.is_near(case, e.name)]
    if not near:
        return [], 0
    store, rule = max(near, key=lambda e: (e[1].is_due(case, e[0].name), e[0].tank.capacity_kwh))
    return [rule.peak(part.grid, store.name) for part in parts], least_kwh(case, store)


def _bands(store: Store, stock: Stock, case: Horizon) -> tuple[Floats, Floats]:
    kwh, clock = np.transpose(store.tank.taper)
    kwh, room = kwh - least_kwh(case, store), stock.room_kwh
    edges = np.array([0, *kwh[(kwh > TINY) & (kwh < room - TINY)], room])
    clock = np.interp(edges, kwh, clock)
    slowness = np.diff(clock) / np.diff(edges)
    at_zero = clock[:-1] - slowness * edges[:-1]
    most = case.hours + at_zero[:, None] - at_zero + SLACK_KWH * slowness
    # A fall has no limit, and a band that takes the whole charging power needs none.
    is_slow = slowness * stock.round_trip * stock.most_charge_kw > 1 + 1e-9
    most[np.tri(len(most), dtype=bool) & ~np.diag(is_slow)] = np.inf
    return edges, np.stack(np.broadcast_arrays(slowness[:, None], slowness, most), axis=-1)


def _peak_curve(peak: Peak, empty_kwh: float, room: float) -> Floats:
    top = peak.top_kwh - empty_kwh - SLACK_KWH
    kwh = np.unique([top if peak.price is None else 0, max(top, 0), room])
    return row_of(kwh, (peak.price or 0) * (top - kwh).clip(0), 3)


@inner
def cross(
    layers: Layers,
    curves: Floats,
    step: Floats,
    price: float,
    is_forward: bool,
    into: Floats,
    work: Floats,
) -> None:
    """As `advance`, for all of a scenario's layers. Going back in time, the step is reversed."""
    bands = len(layers.tapers)
    for layer in range(len(into)):
        into[layer, 0] = EMPTY
    for layer in range(len(curves) if step[0] > 0 else 0):
        curve, own = curves[layer], layer % bands
        for band in range(bands if curve[0] > 0 else 0):
            low, high, best = layers.edges[band], layers.edges[band + 1], into[layer - own + band]
            highest = curve[int(curve[0])] + step[int(step[0])]
            if curve[1] + step[1] > high + TINY or highest < low - TINY:
                continue
            taper = layers.tapers[own, band] if is_forward else layers.tapers[band, own]
            limit = taper[1] - taper[0], taper[1] if is_forward else -taper[0], taper[2]
            is_first = best[0] < 0
            moved = best if is_first else work[0]
            advance(curve, step, price, limit, moved)
            clip(moved, low, high)
            if not is_first:
                take_lower(best, moved, 0.0, work[1])


@inner
def make_peak(
    layers: Layers, at: int, row: int, is_forward: bool, curves: Floats, work: Floats
) -> None:
    """Lets the full charge be made as a step ends."""
    bands, full = len(layers.tapers), work[0]
    source, target = (OWED, MADE) if is_forward else (MADE, OWED)
    for band in range(bands if layers.may_peak[at, row] else 0):
        full[0] = EMPTY
        add_corners(full, curves[source * bands + band], 0.0)
        add(full, layers.peak[row], work[1])
        take_lower(curves[target * bands + band], full, 0.0, work[1])

"""A site's own controller: it starts and stops by level and by load, and climbs a ladder."""

import math
from collections.abc import Sequence

from solver.compiled import inner
from solver.engine.bus import Bus
from solver.engine.gensets import GensetRow
from solver.engine.request import PanelSettings, Thresholds
from solver.engine.stores import StoreRow
from solver.engine.structs import TINY

BY_LEVEL, BY_LOAD = 1, 2


@inner
def asked_by(
    bus: Bus,
    thresholds: Sequence[Thresholds],
    stores: Sequence[StoreRow],
    before: float,
    is_running: bool,
) -> int:
    """Which conditions call for a genset. Each holds from its start value until its stop value."""
    now = thresholds[_holding(thresholds, bus.minute)]
    level_kwh, full_kwh = 0.0, 0.0
    for store in stores:
        level_kwh, full_kwh = level_kwh + store.level_kwh, full_kwh + store.full_kwh
    # Of a genset that runs for no known reason, each condition is taken to have asked.
    was = (BY_LEVEL + BY_LOAD) * is_running if math.isnan(before) else int(before)
    fraction = level_kwh / full_kwh if full_kwh > 0 else math.inf
    is_low = fraction <= now.start_below_fraction + TINY
    is_filling = was & BY_LEVEL > 0 and fraction < now.stop_above_fraction - TINY
    is_heavy = bus.net_kw >= now.start_above_kw
    is_easing = was & BY_LOAD > 0 and bus.net_kw > now.stop_below_kw
    return BY_LEVEL * (is_low or is_filling) + BY_LOAD * (is_heavy or is_easing)


@inner
def _holding(thresholds: Sequence[Thresholds], minute: int) -> int:
    for number, each in enumerate(thresholds):
        has_begun, has_ended = minute >= each.begins, minute >= each.ends
        if (has_begun != has_ended) == (each.begins < each.ends):
            return number
    return -1


@inner
def climb(panel: PanelSettings, gensets: Sequence[GensetRow], net_kw: float) -> tuple[int, int]:
    """The rung for this load, and one to stay on before that, or else -1.

    A genset that has to run out its minimum time is not joined by the one that replaces it.
    """
    ladder, steps_kw, was = panel.ladder, panel.steps_kw, 0
    for rung in range(1, len(ladder)):
        missing = 0
        for number, genset in enumerate(gensets):
            missing += ladder[rung, number] and not genset.is_on
        was = was if missing else rung
    rung = was
    while net_kw > steps_kw[rung, 1]:
        rung += 1
    while net_kw < steps_kw[rung, 0]:
        rung -= 1
    for number in range(len(gensets) if rung < was else 0):
        if gensets[number].must_run and ladder[was, number] and not ladder[rung, number]:
            return rung, was
    return rung, -1

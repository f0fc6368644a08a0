"""How far a store's level can move, by its ratings and by what the power meters say."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from solver.devices.store import Store
from solver.devices.tank import Tank
from solver.plant import Plant

METER_ERROR = 0.08
"""Of each power that is measured."""
UNMETERED = 0.02
"""Loads and losses that no meter sees, as a share of the stores' power."""
GAUGE_ERROR = 0.03
SLOWEST, FASTEST = 0.6, 1.7
"""How fast a level may move, against what its stated capacity gives. An old battery holds less."""
NEARLY_FULL, FULL = 0.8, 0.95
"""Above the first a charge may taper off, and a monitor may set itself to full."""
DAY_S = 86400

Span = tuple[float, float]
"""The least and the most that something can be."""
UNKNOWN = -math.inf, math.inf


def surplus_kw(plant: Plant, values: Mapping[str, float]) -> Span:
    """What is left for the stores. What has no meter may be off, or full on."""
    response, low, high = plant.demand_response, -plant.standing_kw, 0.0
    most_kw = {
        **{each.name: each.max_kw for each in plant.diesel},
        **{each.name: each.rated_kw for each in plant.renewables},
        **{each.name: -each.power_kw for each in response.switched},
        **{each.name: -each.max_kw for each in response.energy},
        **dict.fromkeys(["demand", *(each.name for each in response.sheddable)], -math.inf),
        **{n: e.most_kw or e.least_kw for n, e in plant.offers.items() if f"{n}_kw" not in values},
    }
    for name, most in most_kw.items():
        if (kw := values.get(f"{name}_kw")) is not None:
            ends = [math.copysign(kw * (1 + side * METER_ERROR), most) for side in (-1, 1)]
        else:
            ends = [0, most * values.get(f"{name}.is_on", 1) if math.isfinite(most) else most]
        low, high = low + min(ends), high + max(ends)
    if response.curtailment_cost_per_kwh is not None:
        high += values.get("demand_kw", 0)
    unmetered_kw = UNMETERED * sum(each.tank.discharger.max_kw for each in plant.stores)
    return low - unmetered_kw, high + unmetered_kw


def _change(plant: Plant, tank: Tank, surplus: Span, level: float, seconds: float) -> Span:
    others = [each.tank for each in plant.stores if each.tank != tank]
    low_kw = surplus[0] - sum(each.charger.max_kw for each in others)
    low_kw -= tank.leak_per_h * tank.capacity_kwh
    high_kw = surplus[1] + sum(each.discharger.max_kw for each in others)
    if low_kw < 0:
        least_kw = FASTEST * max(low_kw, -tank.discharger.max_kw)
    else:
        # A nearly full store may take none of a surplus, which is then dumped.
        taken_kw = min(low_kw, tank.charger.max_kw, tank.intake_kw) / 2 * (level < NEARLY_FULL)
        least_kw = SLOWEST * tank.round_trip * taken_kw
    if high_kw < 0:
        most_kw = SLOWEST * max(high_kw, -tank.discharger.max_kw)
    else:
        most_kw = FASTEST * min(high_kw, tank.charger.max_kw * tank.round_trip)
    each_kw = seconds / 3600 / tank.capacity_kwh
    return least_kw * each_kw, most_kw * each_kw


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@dataclass
class Gauge:
    """One store's level, followed from reading to reading. Plain data, to outlast a restart."""

    low: float = 0
    high: float = 1
    """What the level can be, by all that went before."""
    last: float = -1
    still_s: float = 0
    is_frozen: bool = False
    doubted_s: float | None = None

    def move(
        self, plant: Plant, store: Store, level: float, surplus: Span, seconds: float
    ) -> tuple[float, bool]:
        """How far the reading lies above what it can be, and whether no power explains that."""
        before = _clip(level, self.low, self.high)
        fall, rise = _change(plant, store.tank, surplus, level, seconds)
        self.low, self.high = _clip(self.low + fall, 0, 1), _clip(self.high + rise, 0, 1)
        self.still_s = (self.still_s + seconds) * (level == self.last)
        is_stuck = self.still_s >= DAY_S and level < FULL and surplus[0] > 0
        self.is_frozen, self.last = level == self.last and (self.is_frozen or is_stuck), level
        if before >= NEARLY_FULL and level >= 1 - GAUGE_ERROR:
            return 0, False
        fall, rise = _change(plant, store.tank, UNKNOWN, level, seconds)
        is_leap = not fall - 2 * GAUGE_ERROR <= level - before <= rise + 2 * GAUGE_ERROR
        return level - _clip(level, self.low, self.high), is_leap

    def waits(self, seconds: float, patience_s: float) -> bool:
        """Whether a reading that cannot be true is still refused. In the end a gauge is reset."""
        self.doubted_s = 0 if self.doubted_s is None else self.doubted_s + seconds
        return self.doubted_s < patience_s

    def believe(self, level: float) -> None:
        near = level - GAUGE_ERROR, level + GAUGE_ERROR
        is_reset = not self.low - GAUGE_ERROR <= level <= self.high + GAUGE_ERROR
        self.low, self.high = (
            near if is_reset else (_clip(self.low, *near), _clip(self.high, *near))
        )
        self.doubted_s = None


def logged_level_faults(
    plant: Plant, store: Store, rows: Sequence[tuple[float, float, Mapping[str, float]]]
) -> Iterator[str]:
    """For each row, why its level cannot be true, or nothing.

    A row has the seconds since the last, the level, and any mean powers in that time.
    """
    gauge = Gauge()
    for seconds, level, powers in rows:
        above, is_leap = gauge.move(plant, store, level, surplus_kw(plant, powers), seconds)
        if gauge.is_frozen:
            yield f"stays at {level:.0%} for over a day, though there is surplus power"
        elif abs(above) > GAUGE_ERROR and gauge.waits(seconds, DAY_S):
            belied_by = "its measured power" if is_leap else "the other meters"
            bound = f"{'over' if above > 0 else 'under'} {level - above:.0%}"
            yield f"reads {level:.0%}, but according to {belied_by} it cannot be {bound}"
        else:
            gauge.believe(level)
            yield ""

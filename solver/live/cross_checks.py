"""Readings held against one another and against physics. Each alone may look quite normal."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

from solver.live.levels import DAY_S, GAUGE_ERROR, UNKNOWN, Gauge, Span, surplus_kw
from solver.plant import Plant

IMBALANCE_S = 120
"""Meters are not read at one moment, so an imbalance has to last this long."""
OVERLOAD = 1.25
"""Inverters carry this much of their rating for a while."""
DOUBTED_S = 1800
"""Readings are believed again after this long. A level that has leapt up waits for a day, since
that would lose load if it were wrong."""
FROZEN_S = 600
DARK_SHARE = 0.1
"""Of its rating: more than this from PV at night is a fault."""


@dataclass
class CrossChecks:
    """Plain data, so that a doubt outlasts a restart."""

    last: dict[str, list[float]] = field(default_factory=dict)
    """By reading: its value, and the seconds for which that has not changed."""
    gauges: dict[str, Gauge] = field(default_factory=dict)
    imbalance_s: float = 0
    doubt: str = ""
    doubt_s: float = 0
    frozen: list[str] = field(default_factory=list)
    """The readings that stood still when the doubt arose. It lasts until one moves."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        gauges = {name: Gauge(**each) for name, each in data.get("gauges", {}).items()}
        return cls(**{**data, "gauges": gauges})

    def faults(
        self, plant: Plant, time: datetime, values: Mapping[str, float], seconds: float
    ) -> list[str]:
        """`values` has every reading that is needed, that long after the last ones."""
        for name, value in values.items():
            was, still_s = self.last.get(name, (math.nan, 0))
            self.last[name] = [value, (still_s + seconds) * (value == was)]
        if any(self.last[name][1] == 0 for name in self.frozen):
            self.doubt, self.frozen, self.gauges = "", [], {}
        self.doubt_s -= seconds
        self.doubt = self.doubt if self.frozen or self.doubt_s > 0 else ""
        surplus = surplus_kw(plant, values)
        found = [
            *_at_night(plant, time, values),
            *self._levels(plant, values, surplus if seconds <= FROZEN_S else UNKNOWN, seconds),
            *self._imbalance(plant, surplus, seconds),
        ]
        return found or [self.doubt] * bool(self.doubt)

    def _imbalance(self, plant: Plant, surplus: Span, seconds: float) -> Iterator[str]:
        stores_kw = sum(each.tank.discharger.max_kw for each in plant.stores)
        is_wrong = bool(stores_kw) and -surplus[1] > OVERLOAD * stores_kw
        self.imbalance_s = (self.imbalance_s + seconds) * is_wrong
        if self.imbalance_s > IMBALANCE_S:
            missing_kw = -surplus[1] - stores_kw
            yield f"demand_kw is {missing_kw:,.0f} kW more than the other readings could supply"

    def _levels(
        self, plant: Plant, values: Mapping[str, float], surplus: Span, seconds: float
    ) -> Iterator[str]:
        """Yields each leap. A drift from the powers is only a doubt, as either may be wrong."""
        for store in plant.stores:
            name, gauge = f"{store.name}.fraction", self.gauges.setdefault(store.name, Gauge())
            above, is_leap = gauge.move(plant, store, level := values[name], surplus, seconds)
            if gauge.is_frozen:
                yield f"{name} has stayed at {level:.0%} for a day, though there was surplus power"
            elif is_leap or gauge.doubted_s is not None:
                if above and gauge.waits(seconds, DAY_S if above > 0 else DOUBTED_S):
                    yield f"{name} has jumped to {level:.0%}, from about {level - above:.0%}"
                    continue
            elif abs(above) > GAUGE_ERROR:
                self._doubt(plant, name, above)
            gauge.believe(level)

    def _doubt(self, plant: Plant, level: str, above: float) -> None:
        powers = ["demand_kw", *(f"{each.name}_kw" for each in (*plant.renewables, *plant.diesel))]
        self.frozen = [
            name
            for name in (level, *powers)
            if name in self.last and self.last[name][0] and self.last[name][1] >= FROZEN_S
        ]
        side = "higher" if above > 0 else "lower"
        self.doubt = f"{level} is {side} than the measured charge and discharge can explain"
        self.doubt += f", with no change in {' or '.join(self.frozen)}" * bool(self.frozen)
        self.doubt_s = DOUBTED_S


def _at_night(plant: Plant, time: datetime, values: Mapping[str, float]) -> Iterator[str]:
    for each in plant.pv:
        if (kw := values[f"{each.name}_kw"]) > DARK_SHARE * each.rated_kw and _is_dark(plant, time):
            yield f"{each.name}_kw reads {kw:,.0f} kW at night"


def _is_dark(plant: Plant, time: datetime) -> bool:
    """Well after sunset. With no position, in the small hours of the site's clock."""
    if plant.latitude is None or plant.longitude is None:
        return not 4 <= time.astimezone(ZoneInfo(plant.timezone)).hour < 22
    time, latitude = time.astimezone(UTC), math.radians(plant.latitude)
    tilt = math.radians(-23.44) * math.cos(2 * math.pi * (time.timetuple().tm_yday + 10) / 365)
    turn = math.radians(15 * (time.hour + time.minute / 60 - 12) + plant.longitude)
    swing = math.cos(latitude) * math.cos(tilt) * math.cos(turn)
    return math.sin(latitude) * math.sin(tilt) + swing < math.sin(math.radians(-6))

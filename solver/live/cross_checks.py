"""Readings held against one another and against physics. Each alone may look quite normal."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from solver.devices.tank import Tank
from solver.plant import Plant

METER_ERROR = 0.08
"""Of each power that is measured."""
UNMETERED = 0.02
"""Loads and losses that no meter sees, as a share of the stores' power."""
GAUGE_ERROR = 0.03
SLOWEST, FASTEST = 0.6, 1.7
"""How fast a level may move, against what its stated capacity gives. An old battery holds less."""
NEARLY_FULL = 0.8
"""Above this a charge may taper off, and a monitor may set itself to full."""
IMBALANCE_S = 120
"""Meters are not read at one moment, so an imbalance has to last this long."""
DOUBTED_S = 1800
"""Readings are believed again once they have agreed for this long."""
RISE_DOUBTED_S = 86400
"""The same for a level that has leapt up, which would lose load if it were wrong."""
FROZEN_S = 600
DARK_SHARE = 0.1
"""Of its rating: more than this from PV at night is a fault."""


def level_reach(tank: Tank, hours: float) -> tuple[float, float]:
    """The most that a level can fall, and rise, in that time."""
    each_kw = FASTEST * hours / tank.capacity_kwh
    return tank.discharger.max_kw * each_kw, tank.charger.max_kw * tank.round_trip * each_kw


def is_leap(tank: Tank, before: float, after: float, hours: float) -> bool:
    fall, rise = level_reach(tank, hours)
    is_set_to_full = before >= NEARLY_FULL and after >= 1 - GAUGE_ERROR
    return not (
        is_set_to_full or -fall - 2 * GAUGE_ERROR <= after - before <= rise + 2 * GAUGE_ERROR
    )


def is_dark(plant: Plant, time: datetime) -> bool:
    """Well after sunset. With no position, in the small hours of the site's clock."""
    if plant.latitude is None or plant.longitude is None:
        return not 4 <= time.astimezone(ZoneInfo(plant.timezone)).hour < 22
    time, latitude = time.astimezone(UTC), math.radians(plant.latitude)
    tilt = math.radians(-23.44) * math.cos(2 * math.pi * (time.timetuple().tm_yday + 10) / 365)
    turn = math.radians(15 * (time.hour + time.minute / 60 - 12) + plant.longitude)
    height = math.sin(latitude) * math.sin(tilt) + math.cos(latitude) * math.cos(tilt) * math.cos(
        turn
    )
    return height < math.sin(math.radians(-6))


@dataclass
class CrossChecks:
    """Plain data, so that a doubt outlasts a restart."""

    last: dict[str, list[float]] = field(default_factory=dict)
    """By reading: its value, and the seconds for which that has not changed."""
    bands: dict[str, list[float]] = field(default_factory=dict)
    """By store: the least and the most that its level can be, by what went before."""
    leapt_s: dict[str, float] = field(default_factory=dict)
    imbalance_s: float = 0
    doubt: str = ""
    doubt_s: float = 0
    frozen: list[str] = field(default_factory=list)
    """The readings that stood still when the doubt arose. It lasts until one moves."""

    def faults(
        self, plant: Plant, time: datetime, values: Mapping[str, float], seconds: float
    ) -> list[str]:
        """`values` has every reading that is needed, that long after the last ones."""
        for name, value in values.items():
            was, still_s = self.last.get(name, (math.nan, 0))
            self.last[name] = [value, (still_s + seconds) * (value == was)]
        if self.frozen and any(self.last[name][1] == 0 for name in self.frozen):
            self.doubt, self.frozen, self.bands = "", [], {}
        self.doubt_s -= seconds
        self.doubt = self.doubt if self.frozen or self.doubt_s > 0 else ""
        surplus_kw = _surplus_kw(plant, values)
        leaps = [*self._follow_levels(plant, values, surplus_kw, seconds)]
        found = [
            *_at_night(plant, time, values),
            *leaps,
            *self._imbalance(plant, surplus_kw, seconds),
        ]
        return found or [self.doubt] * bool(self.doubt)

    def _imbalance(
        self, plant: Plant, surplus_kw: tuple[float, float], seconds: float
    ) -> Iterator[str]:
        tanks = [each.tank for each in plant.stores]
        missing_kw = -surplus_kw[1] - sum(each.discharger.max_kw for each in tanks)
        # Inverters carry an overload for a while, and curtailment is not metered.
        is_wrong = missing_kw > 0.25 * sum(each.discharger.max_kw for each in tanks)
        is_wrong &= bool(tanks) and plant.demand_response.curtailment_cost_per_kwh is None
        self.imbalance_s = (self.imbalance_s + seconds) * is_wrong
        if self.imbalance_s > IMBALANCE_S:
            yield f"demand_kw is {missing_kw:,.0f} kW more than the other readings could supply"

    def _follow_levels(
        self,
        plant: Plant,
        values: Mapping[str, float],
        surplus_kw: tuple[float, float],
        seconds: float,
    ) -> Iterator[str]:
        """Yields each leap. A drift from the powers is only a doubt, as either may be wrong."""
        for store in plant.stores:
            name, level = store.name, values[f"{store.name}.fraction"]
            before = self.bands.get(name, [level, level])
            fall, rise = _change(plant, store.tank, surplus_kw, level, seconds)
            low, high = (min(max(each, 0), 1) for each in (before[0] + fall, before[1] + rise))
            nearest = min(max(level, low), high)
            if name in self.leapt_s or is_leap(
                store.tank, min(max(level, before[0]), before[1]), level, seconds / 3600
            ):
                waited_s = self.leapt_s[name] = self.leapt_s.get(name, -seconds) + seconds
                if level != nearest and waited_s < (RISE_DOUBTED_S if level > high else DOUBTED_S):
                    self.bands[name] = [low, high]
                    yield f"{name}.fraction has leapt to {level:.0%}, from about {nearest:.0%}"
                    continue
                del self.leapt_s[name]
                low = high = level
            elif abs(level - nearest) > GAUGE_ERROR:
                if level < 1 - GAUGE_ERROR or level < nearest:
                    self._doubt(plant, name, level - nearest)
                low, high = 0, 1
            self.bands[name] = [
                min(max(low, level - GAUGE_ERROR), level + GAUGE_ERROR),
                max(min(high, level + GAUGE_ERROR), level - GAUGE_ERROR),
            ]

    def _doubt(self, plant: Plant, store: str, above: float) -> None:
        powers = ["demand_kw", *(f"{each.name}_kw" for each in (*plant.renewables, *plant.diesel))]
        self.frozen = [
            name
            for name in (f"{store}.fraction", *powers)
            if name in self.last and self.last[name][0] and self.last[name][1] >= FROZEN_S
        ]
        side = "higher" if above > 0 else "lower"
        self.doubt = f"{store}.fraction is {side} than the powers that went in and out allow"
        self.doubt += f", with no change in {' or '.join(self.frozen)}" * bool(self.frozen)
        self.doubt_s = DOUBTED_S


def _at_night(plant: Plant, time: datetime, values: Mapping[str, float]) -> Iterator[str]:
    for each in plant.pv:
        if (kw := values[f"{each.name}_kw"]) > DARK_SHARE * each.rated_kw and is_dark(plant, time):
            yield f"{each.name}_kw reads {kw:,.0f} kW at night"


def _surplus_kw(plant: Plant, values: Mapping[str, float]) -> tuple[float, float]:
    """The least and the most left for the stores. What has no meter may be off, or full on."""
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
        high += values["demand_kw"]
    unmetered_kw = UNMETERED * sum(each.tank.discharger.max_kw for each in plant.stores)
    return low - unmetered_kw, high + unmetered_kw


def _change(
    plant: Plant, tank: Tank, surplus_kw: tuple[float, float], level: float, seconds: float
) -> tuple[float, float]:
    """The least and the most by which its level can have moved."""
    hours, (low_kw, high_kw) = seconds / 3600, surplus_kw
    fall, rise = level_reach(tank, hours)
    if seconds > FROZEN_S:
        return -fall, rise
    others = [each.tank for each in plant.stores if each.tank != tank]
    low_kw -= sum(each.charger.max_kw for each in others) + tank.leak_per_h * tank.capacity_kwh
    high_kw += sum(each.discharger.max_kw for each in others)
    # A nearly full store may take none of a surplus, which is then dumped.
    taken_kw = (
        min(low_kw, tank.charger.max_kw) * tank.round_trip * SLOWEST * (level < NEARLY_FULL) / 2
    )
    least_kw = FASTEST * low_kw if low_kw < 0 else taken_kw
    most_kw = SLOWEST * max(high_kw, -tank.discharger.max_kw) if high_kw < 0 else FASTEST * high_kw
    return max(least_kw * hours / tank.capacity_kwh, -fall), min(
        most_kw * hours / tank.capacity_kwh, rise
    )

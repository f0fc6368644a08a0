"""What the words of a rule need to know of a plant. A stored sheet keeps its own copy."""

from dataclasses import dataclass, field
from typing import Any, Self

from solver.plant import Plant


@dataclass(frozen=True)
class Displays:
    ratings_kw: dict[str, float]
    stores: list[str]
    has_renewables: bool
    min_up_h: dict[str, float] = field(default_factory=dict)
    quiet_hours: list[list[str]] = field(default_factory=list)
    """Each a genset, a start and an end."""
    notice_h: dict[str, float] = field(default_factory=dict)
    floor_kwh: float = 0
    full_kwh: float = 0
    """Of the stores together, in the kWh that they can deliver."""
    shares: dict[str, float] = field(default_factory=dict)
    """Each store's part of that."""
    discharge_kw: float = 0
    reserve: dict[str, Any] | None = None
    """The site's keys, if they ask for power."""
    contracts: dict[str, list[float]] = field(default_factory=dict)
    """By energy contract: its kWh a day, and the most that a kWh of it is worth."""
    always_runs_one: bool = False
    most_net_kw: float = 0
    """The highest net load that may come."""

    @classmethod
    def of(cls, plant: Plant, most_net_kw: float) -> Self:
        tanks, gensets, reserve = [each.tank for each in plant.stores], plant.diesel, plant.reserve
        keys = None
        if reserve and reserve.asks_for_power:
            shares = {e.kind + "_fraction": reserve.share_of(e.kind) for e in plant.renewables}
            keys = reserve.model_dump(include={"demand_fraction", "duration_h"}) | shares
            keys |= {"fixed_kw": reserve.fixed_kw, "largest_unit": reserve.largest_unit}
        return cls(
            {each.name: each.max_kw for each in gensets},
            [each.name for each in plant.stores],
            bool(plant.renewables),
            {each.name: each.min_up_h for each in gensets},
            [[e.name, quiet.start, quiet.end] for e in gensets for quiet in e.quiet_hours],
            {each.name: each.notice_h for each in gensets if each.notice_h},
            sum(each.floor_kwh for each in tanks),
            full_kwh := sum(each.capacity_kwh for each in tanks),
            {each.name: each.tank.capacity_kwh / full_kwh for each in plant.stores},
            sum(each.discharger.max_kw for each in tanks),
            keys,
            {
                e.name: [e.energy_kwh, e.shortfall_cost_per_kwh]
                for e in plant.demand_response.energy
            },
            plant.panel.follower == "deep_sea"
            or bool(reserve and reserve.min_gensets_on)
            or any(each.must_run for each in gensets),
            float(most_net_kw),
        )

    def level(self, stock_kwh: float) -> float:
        """At which the stores hold so much above their floors."""
        return (self.floor_kwh + stock_kwh) / (self.full_kwh or 1)

"""The sources and the stores, as a step's outages and quiet hours leave them."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from solver.arrays import Floats
from solver.control.inverters import Inverters
from solver.control.merit import CostCurves, MeritOrder
from solver.control.stores import Stores
from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Served:
    """What comes of leaving a load to the sources, for an hour."""

    cost: Floats
    wanted_kw: Floats
    """The reserve that is left to the stores."""
    lost_kw: Floats
    most_reserve_kw: Floats | float = math.inf
    """By store: what its inverter lets pass."""


@dataclass(frozen=True, eq=False)
class Equipment:
    merit: MeritOrder
    stores: Stores
    inverters: Inverters | None

    def serve(
        self, supply: CostCurves, load_kw: Floats, available_kw: Floats, power_kw: Floats
    ) -> Served:
        """Each has the load's axes first, and then one of renewables or of stores."""
        if (inverters := self.inverters) is None:
            return Served(*supply.at(load_kw), supply.lost_kw(load_kw))
        # A narrower block in the merit order is the same as a load that skips part of it.
        forced, blocked = inverters.split(available_kw, power_kw)
        load_kw, used, unpriced = load_kw - forced.sum(axis=-1), forced.copy(), forced.copy()
        edges = supply.edges_kw.reshape(len(load_kw), *[1] * (load_kw.ndim - 1), -1)
        for place, number in self.merit.places(inverters.arrays.any(axis=1)):
            gone = forced[..., number] + blocked[..., number]
            begins, ends = edges[..., place], edges[..., place + 1] - gone
            used[..., number] += np.minimum(load_kw, ends).clip(begins) - begins
            skipped = gone * (load_kw > ends + 1e-9)
            load_kw, unpriced[..., number] = load_kw + skipped, forced[..., number] - skipped
        cost, wanted = supply.at(load_kw)
        price, share = self.merit.renewable_terms
        spare_kw = inverters.spare_kw(used, power_kw)
        return Served(
            cost + unpriced @ price, wanted + unpriced @ share, supply.lost_kw(load_kw), spare_kw
        )


class InService:
    """Few steps differ, so each `Equipment` is made once."""

    def __init__(self, plant: Plant, *, pooled: bool = False) -> None:
        """The plant is fully priced. A `pooled` one has one inverter for all its stores."""
        self._plant, self._is_pooled = plant, pooled
        self._limited = [each for each in plant.devices if each.outages]
        self._quiet = [each for each in plant.diesel if each.quiet_hours_cost_per_h]
        self.usual = self._made({}, None)
        self._known: dict[object, Equipment] = {}

    def at(self, time: datetime) -> Equipment:
        if not (self._limited or self._quiet):
            return self.usual
        limits = {each.name: each.outage_limit(time, self._plant) for each in self._limited}
        key = *limits.values(), *(each.surcharge(time, self._plant) for each in self._quiet)
        if key not in self._known:
            self._known[key] = self._made(limits, time)
        return self._known[key]

    def _made(self, limits_kw: dict[str, float], time: datetime | None) -> Equipment:
        plant = self._plant
        if time:
            gensets = tuple(each.as_at(time, plant) for each in plant.diesel)
            plant = plant.model_copy(update={"diesel": gensets})
        stores = Stores(plant, limits_kw)
        inverters = Inverters.of(plant, stores)
        if inverters and self._is_pooled:
            inverters = inverters.pooled(stores)
        return Equipment(MeritOrder(plant, limits_kw), stores, inverters)

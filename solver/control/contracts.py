"""What the energy contracts want in one step, the dearest to refuse first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats
from solver.control.candidates import Range
from solver.devices.energy_contract import EnergyContract
from solver.inputs.state import State
from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Bids:
    names: list[str]
    edges_kw: Floats
    worth: Floats
    """For an hour, of all the power up to each edge."""
    least_kw: float
    reserve_kw: Floats
    """The part of the power up to each edge that counts as reserve."""

    @property
    def range(self) -> Range:
        return Range(-float(self.edges_kw[-1]), -self.least_kw, list(-self.edges_kw))

    def share_out(self, total_kw: float) -> dict[str, float]:
        power, edges = dict.fromkeys(self.names, 0.0), self.edges_kw.tolist()
        for name, (low, high) in zip(self.names, pairwise(edges), strict=True):
            power[name] -= min(high, total_kw) - min(low, total_kw)
        return power


_NO_BIDS = Bids([], np.zeros(1), np.zeros(1), 0, np.zeros(1))


def rest_of_day(plant: Plant, time: datetime) -> tuple[datetime, ...]:
    """The step that begins then, and each later one of its calendar day."""
    zone, minutes = ZoneInfo(plant.timezone), range(0, 26 * 60, plant.step_minutes)
    later = (time.astimezone(UTC) + timedelta(minutes=each) for each in minutes)
    return tuple(t for t in later if t.astimezone(zone).date() == time.astimezone(zone).date())


class Contracts:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._zone = plant, ZoneInfo(plant.timezone)
        self._spare_price = max((each.cost_per_kwh for each in plant.renewables), default=0) + 1e-3
        # Each draw of a day asks for the same steps. Equal clocks may be an hour apart, so by UTC.
        self._most_kw = lru_cache(maxsize=512)(self._most_from)

    def most_kw(self, time: datetime) -> Mapping[str, Sequence[float]]:
        """In this step and each later one of its calendar day."""
        return self._most_kw(time.astimezone(UTC))

    def _most_from(self, time: datetime) -> dict[str, list[float]]:
        length = self._plant.step_minutes
        clocks = [each.astimezone(self._zone) for each in rest_of_day(self._plant, time)]
        return {
            each.name: [
                min(each.max_kw, each.outage_limit(t, self._plant))
                * each.is_open(60 * t.hour + t.minute, length)
                for t in clocks
            ]
            for each in self._plant.demand_response.energy
        }

    def wants(
        self, time: datetime, state: State, later_kwh: Mapping[str, float]
    ) -> dict[str, Floats]:
        """By contract: the power that it must have now, that is due, and that it could take."""
        response, hours = self._plant.demand_response, self._plant.step_minutes / 60
        most, found = self.most_kw(time) if response.energy else {}, {}
        for each in response.energy:
            now_kw, fits_kwh = most[each.name][0], hours * sum(most[each.name][1:])
            left = each.energy_kwh - (state[each.name].delivered_kwh or 0)
            puts_off = [
                np.inf if response.enabled else fits_kwh,
                min(later_kwh.get(each.name, np.inf), fits_kwh),
                0,
            ]
            found[each.name] = np.array(
                [min(max((left - e) / hours, 0), now_kw) for e in puts_off], float
            )
        return found

    def takes_spare(self, contract: EnergyContract) -> bool:
        """Whether any PV or wind costs less than not serving it."""
        prices = (each.cost_per_kwh for each in self._plant.renewables)
        return contract.shortfall_cost_per_kwh >= min(prices, default=np.inf)

    def bids(self, wants: Mapping[str, Floats], *, is_firm: bool) -> Bids:
        """What is due is worth its shortfall price. What is left for later takes spare power."""
        response, parts, least_kw = self._plant.demand_response, [], 0.0
        if not response.energy:
            return _NO_BIDS
        for each in response.energy:
            forced, due, all_left = wants[each.name]
            price = (
                each.shortfall_cost_per_kwh
                if response.enabled
                else self._plant.default_shortfall_price
            )
            parts += [
                (0, 0.0, each.name, forced),
                (1, price, each.name, due - forced),
                (
                    2,
                    self._spare_price if is_firm else min(price, self._spare_price),
                    each.name,
                    all_left - due,
                ),
            ]
            least_kw += forced
        parts.sort(key=lambda part: (part[0] if is_firm else part[0] > 0, -part[1]))
        widths = np.array([0, *(part[3] for part in parts)], float)
        worth = widths * [0, *(part[1] for part in parts)]
        names, dropping = [e[2] for e in parts], {e.name for e in response.energy if e.is_reserve}
        held = widths * [0, *(name in dropping for name in names)]
        return Bids(names, widths.cumsum(), worth.cumsum(), least_kw, held.cumsum())

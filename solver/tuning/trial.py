"""A plant and a record, set up so that many panels can be tried on them at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.devices.diesel import Diesel
from solver.engine.engine import Engine, Policy
from solver.engine.loads import Loads
from solver.engine.replay import under_a_panel
from solver.engine.tally import Run, Totals, tally
from solver.guidance.days_ahead import usual_contracts_kw
from solver.guidance.stock import Stock
from solver.inputs.panel import Panel
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import State
from solver.plant import Plant
from solver.policies.makes import todays_settings
from solver.policies.panel import with_panel
from solver.policies.rules import Rule, plainest
from solver.tuning.worth import Worth

LOST_WEIGHT = 20
"""A search counts lost load this many times over, so that it buys no saving with it."""
HARDER = 1.1
"""Where gensets alone cannot always carry the load, none should be lost at this much more."""
VARIANTS = ((1, 1), (0.92, 1.15), (1.08, 0.85), (0.95, 0.8), (1.05, 1.2), (1, 1.5), (1, 0.6))
"""A short record is also run with its demand and its renewables scaled by these. Otherwise the
search fits the luck of a few starts."""
FEW_DAYS = 60
START_MINUTES = 5
"""Where a site gives no cost of a start, a search takes that of running for so long."""
LOUD_WEIGHT = 10
"""An hour in quiet hours, beyond those allowed, counts as so many hours of running."""
QUIETER = 0.8
"""The share of today's running in quiet hours that a search allows. The rest is its margin."""
MOST_DROP = 0.04
"""The share of the stores that one step of a search for a real panel may take."""


def assumed_start_costs(plant: Plant) -> dict[str, float]:
    """By genset that has none. Otherwise the best settings would start it every few minutes."""
    return {
        each.name: START_MINUTES / 60 * _hourly_cost(each, plant)
        for each in plant.diesel
        if not (each.start_cost or each.must_run)
    }


def _hourly_cost(genset: Diesel, plant: Plant) -> float:
    """At the load at which a kWh is cheapest."""
    loads_kw = genset.knots_kw[genset.knots_kw > 0]
    costs = genset.hourly_cost(loads_kw, plant.fuel_price_per_l)
    return float(costs[::-1][(costs / loads_kw)[::-1].round(9).argmin()])


def minutes_for_a_panel(plant: Plant, most_net_kw: float) -> int:
    """To search minute by minute would take many times as long, for much the same answer."""
    drop_per_h = most_net_kw / (sum(each.tank.capacity_kwh for each in plant.stores) or np.inf)
    return next((each for each in (15, 5, 3) if each / 60 * drop_per_h <= MOST_DROP), 3)


def trial_of(plant: Plant, record: Scenarios, value_per_kwh: float) -> "Trial":
    """For a search. Settings are for the plant as it usually is, so outages are left out."""
    stocks, rule = np.array([-1e9, 0, 1e9]), Rule(replace(plainest(plant), panel=Panel()))
    is_short = len(record.times) * plant.step_minutes <= 1440 * FEW_DAYS
    worth, variants = Worth(stocks, value_per_kwh * stocks), VARIANTS if is_short else VARIANTS[:1]
    return Trial(plant.without_outages(), record, rule, {}, worth, variants)


class Trial:
    def __init__(
        self,
        plant: Plant,
        record: Scenarios,
        policy: Policy,
        state: State,
        worth: Worth,
        variants: Sequence[tuple[float, float]] = VARIANTS[:1],
    ) -> None:
        """Each panel takes the place of the policy's own."""
        self.stock, own = Stock(plant), Loads.of(plant, record)
        further_kw = usual_contracts_kw(plant) + plant.standing_kw
        self.net_kw = own.net + further_kw
        self.load_kw = self.net_kw + own.available.sum(axis=-1)
        dc = [any(e.name in pv for pv in plant.dc_arrays.values()) for e in plant.renewables]
        self.inverter_kw = self.net_kw + own.available @ np.array(dc, float)
        """What a battery's inverter has to give, with no genset running."""
        if plant.panel.is_by_minute:
            minutes = minutes_for_a_panel(plant, self.net_kw.max())
            plant, record = under_a_panel(plant, minutes), record.every(minutes, plant.step_minutes)
        starts = assumed_start_costs(plant)
        plant = plant.with_devices(
            lambda e: {"start_cost": starts[e.name]} if e.name in starts else {}
        )
        self._engine = engine = Engine.of(plant, record.times)
        self._request, self._start = policy.request(engine, state), engine.start(state)
        levels_kwh = self._start.stores["fraction"][0] * self.stock.full_kwh
        self._worth, self._held_kwh = worth, (levels_kwh - self.stock.floor_kwh).sum()
        self.plant, self._rows = engine.plant, len(record.ids) * len(variants)
        self._loads, self._known = (
            self._varied(Loads.of(plant, record), variants),
            dict[Panel, Floats](),
        )
        self._quiet_h = self._allowed_quiet_h()

    def _varied(self, loads: Loads, variants: Sequence[tuple[float, float]]) -> Loads:
        """The rows that are priced, and then the harder ones, which only count for lost load."""
        slots = self._engine.slots[:, self._start.gensets["column"][0]]
        firm_kw = (slots["limit_kw"] * (slots["clear_steps"] > 0)).sum(axis=1)
        factors = np.array(variants)
        most_kw = (
            loads.net + usual_contracts_kw(self.plant) + (HARDER * factors.max() - 1) * loads.demand
        )
        if self.stock.devices and (most_kw > firm_kw).any():
            factors = np.concatenate([factors, factors * (HARDER, 1)])
        varied = Loads(np.tile(loads.kw, (len(factors), 1, 1)), loads.renewables)
        factors = factors.repeat(len(loads.kw), axis=0)
        varied.demand[:] *= factors[:, :1]
        varied.available[:] *= factors[:, 1:, None]
        return varied

    def _allowed_quiet_h(self) -> Floats | float:
        """By row and stop: less than today, and none where the site gives them no price."""
        quiet = [each for each in self.plant.diesel if each.quiet_hours]
        if not all(each.quiet_hours_cost_per_h for each in quiet):
            return 0
        today = todays_settings(self.plant) if quiet else None
        return QUIETER * self.totals([today]).quiet_h[0, : self._rows] if today else np.inf

    def totals(self, panels: Sequence[Panel]) -> Totals:
        """Up to the middle, and up to the end."""
        requests = (with_panel(self._request, each, self.plant) for each in panels)
        runs = [Run(self._engine, each, self._loads, self._start) for each in requests]
        return tally(runs, ((len(self._engine.clock.times) + 1) // 2, None))

    def costs(self, panels: Sequence[Panel]) -> Floats:
        """By panel and row: net of the energy put by, up to the middle and up to the end."""
        # Each round of a search tries many panels that an earlier one has.
        if new := [each for each in dict.fromkeys(panels) if each not in self._known]:
            totals, rows, plant = self.totals(new), self._rows, self.plant
            lost_kwh = totals.unserved_kwh.reshape(len(new), -1, rows, 2).sum(axis=1)
            prices = plant.unserved_cost_per_kwh or 0, *(e.dearest_kwh for e in plant.diesel)
            costs = totals.cost[:, :rows] + LOST_WEIGHT * max(prices) * lost_kwh
            hourly = max((_hourly_cost(each, plant) for each in plant.diesel), default=0)
            costs += LOUD_WEIGHT * hourly * (totals.quiet_h[:, :rows] - self._quiet_h).clip(0)
            costs -= self._worth.of_change(self._held_kwh, totals.stored_kwh_change[:, :rows])
            self._known.update(zip(new, costs, strict=True))
        return np.array([self._known[each] for each in panels])

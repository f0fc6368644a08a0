"""What the energy left in store at the end of a day is worth to the days after it.

At one price for every kWh, a day that left the stores too empty for the night, or too full for the
sun, would look cheap.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.engine.engine import Engine
from solver.engine.loads import Loads
from solver.engine.replay import under_a_panel
from solver.engine.tally import Run, tally
from solver.guidance.stock import Stock
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState
from solver.plant import Plant
from solver.policies.rules import Rule, Setting

LEVELS = 17
MINUTES = 5
"""The step on which a real panel is run where only an estimate is wanted."""


class Worth(NamedTuple):
    stock_kwh: Floats
    amount: Floats

    def of_change(self, from_kwh: float, by_kwh: Floats) -> Floats:
        return np.asarray(np.interp(from_kwh + by_kwh, *self) - np.interp(from_kwh, *self))


def worth_under(plant: Plant, setting: Setting, days: Scenarios, value_per_kwh: float) -> Worth:
    """If that setting stays for those days, as a panel's does.

    One that keeps a reserve for the night needs less in store than one that does not.
    """
    plant, stock = plant.without_outages(), Stock(plant)
    if plant.panel.is_by_minute:
        plant, days = under_a_panel(plant, MINUTES), days.every(MINUTES, plant.step_minutes)
    engine, loads, fills = (
        Engine.of(plant, days.times),
        Loads.of(plant, days),
        np.linspace(0, 1, LEVELS),
    )
    request, runs = Rule(setting).request(engine, {}), []
    for fill in fills:
        fractions = (stock.floor_kwh + fill * stock.usable_kwh) / stock.full_kwh
        state = {
            e.name: AssetState(f) for e, f in zip(stock.devices, fractions.clip(0, 1), strict=True)
        }
        runs.append(Run(engine, request, loads, engine.start(state)))
    totals = tally(runs)
    costs = (totals.cost - value_per_kwh * totals.stored_kwh_change)[..., 0] @ days.probability
    stock_kwh = fills * stock.usable_kwh.sum()
    # `stored_kwh_change` is from each run's own start, and the end's worth is wanted.
    return Worth(stock_kwh, value_per_kwh * stock_kwh - costs)

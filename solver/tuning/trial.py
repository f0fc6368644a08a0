"""A plant and a record, set up so that many panels can be tried on them at once."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from solver.arrays import Floats
from solver.engine.engine import Engine, Policy
from solver.engine.loads import Loads
from solver.engine.tally import Run, Totals, tally
from solver.guidance.days_ahead import usual_contracts_kw
from solver.guidance.stock import Stock
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.plant import Plant
from solver.policies.panel import with_panel

LOST_WEIGHT = 20
"""A search counts lost load this many times over, so that it buys no saving with it."""
HARDER = 1.1
"""Where gensets alone cannot always carry the load, none should be lost at this much more."""


class Trial:
    def __init__(
        self,
        plant: Plant,
        times: Sequence[datetime],
        loads: Loads,
        policy: Policy,
        state: State,
        worth: tuple[Floats, Floats],
    ) -> None:
        """Each panel takes the place of the policy's own. `loads` are by row and step.

        `worth` has stocks, and what each is worth at the end.
        """
        self._engine = engine = Engine.of(plant, times)
        self._request, self._start = policy.request(engine, state), engine.start(state)
        self.plant, self.stock, self._rows = engine.plant, Stock(plant), len(loads.kw)
        levels_kwh = self._start.stores["fraction"][0] * self.stock.full_kwh
        self._worth = worth[0] - (levels_kwh - self.stock.floor_kwh).sum(), worth[1]
        self.net_kw = loads.net + usual_contracts_kw(plant) + plant.standing_kw
        self._loads, self._known = self._with_harder(loads), dict[Panel, Floats]()

    def _with_harder(self, loads: Loads) -> Loads:
        slots = self._engine.slots[:, self._start.gensets["column"][0]]
        firm_kw = (slots["limit_kw"] * (slots["clear_steps"] > 0)).sum(axis=1)
        harder = Loads(loads.kw.copy(), loads.renewables)
        harder.demand[:] *= HARDER
        if self.stock.devices and (self.net_kw + harder.demand - loads.demand > firm_kw).any():
            return Loads(np.concatenate([loads.kw, harder.kw]), loads.renewables)
        return loads

    def totals(self, panels: Sequence[Panel]) -> Totals:
        """Up to the middle, and up to the end."""
        names = [each.name for each in self.plant.diesel]
        requests = (with_panel(self._request, each, names) for each in panels)
        runs = [Run(self._engine, each, self._loads, self._start) for each in requests]
        return tally(runs, ((len(self._engine.clock.times) + 1) // 2, None))

    def costs(self, panels: Sequence[Panel]) -> Floats:
        """By panel and row: net of the energy put by, up to the middle and up to the end."""
        # Each round of a search tries many panels that an earlier one has.
        if new := [each for each in dict.fromkeys(panels) if each not in self._known]:
            totals, rows = self.totals(new), self._rows
            lost_kwh = totals.unserved_kwh.reshape(len(new), -1, rows, 2).sum(axis=1)
            prices = self.plant.unserved_cost_per_kwh, *(e.dearest_kwh for e in self.plant.diesel)
            costs = (
                totals.cost[:, :rows]
                + LOST_WEIGHT * max(filter(None, prices), default=0) * lost_kwh
            )
            costs -= np.interp(totals.stored_kwh_change[:, :rows], *self._worth)
            self._known.update(zip(new, costs, strict=True))
        return np.array([self._known[each] for each in panels])

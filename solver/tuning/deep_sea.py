"""The search for Deep Sea's load demand scheme: an order of the sets, and two shares."""

from collections.abc import Iterator
from functools import cached_property
from itertools import permutations, product

import numpy as np

from solver.devices.duty import alike
from solver.inputs.panel import Panel
from solver.policies.ladder import standing
from solver.policies.makes import LoadDemand
from solver.tuning.descent import Change, Changes, Descent


class ForADeepSea(Descent):
    def plainest(self) -> Iterator[Panel]:
        plant, is_standing = self.plant, standing(self.plant)
        costs = [
            e.hourly_cost(np.array(e.max_kw), plant.fuel_price_per_l) / e.max_kw
            for e in plant.diesel
        ]
        order = tuple(plant.diesel[n].name for n in np.lexsort((np.round(costs, 9), ~is_standing)))
        always_on = max(
            int(is_standing.sum()), plant.reserve.min_gensets_on if plant.reserve else 0, 1
        )
        scheme = LoadDemand(order, always_on, *next(self._shares()))
        own = {"min_run_minutes": max(self.run_minutes[0], 30), **self._ladder(scheme)}
        own["discharges_above_fraction"] = self.levels[2] if len(self.levels) > 2 else None
        yield self.follower.model_copy(update=own)

    def textbook(self) -> dict[str, list[Panel]]:
        """The textbook rule, as near as this scheme can hold it."""
        return {"load_following": [*self.plainest()]}

    def basics(self) -> list[Changes]:
        return [self._orders, self._loadings, self._discharging, self.run_times]

    @cached_property
    def _ratings_kw(self) -> dict[str, float]:
        return {each.name: each.max_kw for each in self.plant.diesel}

    def _ladder(self, scheme: LoadDemand) -> Change:
        return {"ladder": scheme.ladder(self._ratings_kw)}

    def _shares(self) -> Iterator[tuple[int, int]]:
        """For more sets, and for less."""
        highest = int(100 * self.margins.loading_fraction + 1e-6)
        for more, gap in product(range(highest, 45, -5), (0, 0.1, 0.2)):
            yield more, int(more * (1 - self.margins.load_band_fraction - gap) + 1e-6)

    def _orders(self, panel: Panel) -> Iterator[Change]:
        """With one genset moved. Those that no ladder switches stay first."""
        scheme, kinds = LoadDemand.of(panel.ladder, self._ratings_kw), alike(self.plant.diesel)
        for place, other in permutations(range(standing(self.plant).sum(), len(scheme.order)), 2):
            order = [*scheme.order]
            order.insert(other, order.pop(place))
            # Like gensets keep the site file's order among themselves.
            queues = {own[0].name: [e.name for e in own] for own in kinds.values()}
            names = tuple(queues[kinds[name][0].name].pop(0) for name in order)
            yield self._ladder(scheme._replace(order=names))

    def _loadings(self, panel: Panel) -> Iterator[Change]:
        scheme = LoadDemand.of(panel.ladder, self._ratings_kw)
        return (self._ladder(LoadDemand(*scheme[:2], *each)) for each in self._shares())

    def _discharging(self, _: Panel) -> Iterator[Change]:
        return ({"discharges_above_fraction": each} for each in (None, *self.levels[:-1]))

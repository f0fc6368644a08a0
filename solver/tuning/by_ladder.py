"""The search for a follower that can choose any set of gensets by the load."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from solver.inputs.panel import Panel
from solver.policies.ladder import ladder_of, readable, useful_sets
from solver.tuning.descent import Change, Descent

LOADINGS = (1, 0.9, 0.8, 0.67)
"""The step-up points that are tried, as shares of the highest that the margins allow."""
GAPS = (0, 0.15, 0.3)
"""The same for the gap down to the step-down points, beyond the least."""
HEADROOM = 1.5
"""A ladder reaches this many times the record's highest load, with no sun or wind."""


class LadderDescent(Descent):
    @cached_property
    def sets(self) -> list[tuple[tuple[str, ...], float]]:
        sets, most_kw = useful_sets(self.plant), HEADROOM * self.trial.load_kw.max()
        return sets[: sum(rating < most_kw for _, rating in sets) + 1]

    def ladder(
        self, sets: Sequence[tuple[tuple[str, ...], float]], loading: float = 1, gap: float = 0
    ) -> Change:
        shares = loading * self.margins.loading_fraction, gap + self.margins.load_band_fraction
        return {"ladder": ladder_of(sets, *shares)}

    def with_a_ladder(self) -> Panel:
        keeps_reserve = bool(self.plant.reserve and self.plant.reserve.asks_for_power)
        own = {"keeps_reserve": keeps_reserve, "min_run_minutes": self.run_minutes[0]}
        return self.follower.model_copy(update=own | self.ladder(self.sets))

    def _in_use(self, panel: Panel) -> list[tuple[tuple[str, ...], float]]:
        return [each for each in self.sets if each[0] in {rung.gensets for rung in panel.ladder}]

    def loadings(self, panel: Panel) -> Iterator[Change]:
        for pair in product(LOADINGS, GAPS) if len(panel.ladder) > 1 else ():
            yield self.ladder(self._in_use(panel), *pair)

    def fewer_rungs(self, panel: Panel) -> Iterator[Change]:
        sets = self._in_use(panel)
        for left_out, pair in product(range(len(sets) - 1), product(LOADINGS[:2], GAPS[::2])):
            yield self.ladder([*sets[:left_out], *sets[left_out + 1 :]], *pair)

    def backstops(self, panel: Panel) -> Iterator[Change]:
        if self.plant.reserve and self.plant.reserve.asks_for_power:
            yield {"keeps_reserve": not panel.keeps_reserve}
        response = self.plant.demand_response
        if self.sets and response.enabled and response.curtailment_cost_per_kwh is not None:
            for share in (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1):
                yield {"curtails_up_to_kw": readable(share * self.sets[0][1])}

"""The search for a follower that can choose any set of gensets by the load."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from solver.inputs.panel import Panel
from solver.policies.ladder import Gensets, ladder_of, possible_sets, readable, useful_sets
from solver.tuning.descent import Change, Changes, Descent

LOADINGS = (1, 0.9, 0.8, 0.67)
"""The step-up points that are tried, as shares of the highest that the margins allow."""
GAPS = (0, 0.15, 0.3)
"""The same for the gap down to the step-down points, beyond the least."""
HEADROOM = 1.5
"""A ladder reaches this many times the record's highest load, with no sun or wind."""


class LadderDescent(Descent):
    @cached_property
    def sets(self) -> list[Gensets]:
        return self._high_enough(useful_sets(self.plant))

    @cached_property
    def _possible(self) -> list[Gensets]:
        return possible_sets(self.plant)

    def _high_enough(self, sets: list[Gensets]) -> list[Gensets]:
        most_kw = HEADROOM * self.trial.load_kw.max()
        return sets[: sum(rating < most_kw for _, rating in sets) + 1]

    def ladder(self, sets: Sequence[Gensets], loading: float = 1, gap: float = 0) -> Change:
        shares = loading * self.margins.loading_fraction, gap + self.margins.load_band_fraction
        return {"ladder": ladder_of(sets, *shares)}

    def with_a_ladder(self) -> Panel:
        keeps_reserve = bool(self.plant.reserve and self.plant.reserve.asks_for_power)
        own = {"keeps_reserve": keeps_reserve, "min_run_minutes": self.run_minutes[0]}
        return self.follower.model_copy(update=own | self.ladder(self.sets))

    def ladder_changes(self) -> list[Changes]:
        return [self._only_adding, self._other_rungs, self._other_rungs, self._loadings]

    def _in_use(self, panel: Panel) -> list[Gensets]:
        ratings_kw = dict(self._possible)
        return [(rung.gensets, ratings_kw[rung.gensets]) for rung in panel.ladder]

    def _only_adding(self, panel: Panel) -> Iterator[Change]:
        """A ladder that never swaps one genset for another starts fewer."""
        sets: list[Gensets] = []
        for count in sorted({len(names) for names, _ in self._possible}):
            had = {*sets[-1][0]} if sets else set()
            sets += [e for e in self._possible if len(e[0]) == count and had < {*e[0]}][:1]
        yield from [self.ladder(self._high_enough(sets))] * bool(panel.ladder)

    def _other_rungs(self, panel: Panel) -> Iterator[Change]:
        """With one left out, or one put in."""
        sets = self._in_use(panel)
        ladders = [[*sets[:number], *sets[number + 1 :]] for number in range(len(sets) - 1)]
        for new in self._possible if sets else ():
            if new[1] < sets[-1][1] and all(abs(new[1] / kw - 1) > 0.05 for _, kw in sets):
                ladders.append(sorted([*sets, new], key=lambda each: each[1]))
        return map(self.ladder, ladders)

    def _loadings(self, panel: Panel) -> Iterator[Change]:
        for pair in product(LOADINGS, GAPS) if len(panel.ladder) > 1 else ():
            yield self.ladder(self._in_use(panel), *pair)

    def backstops(self, panel: Panel) -> Iterator[Change]:
        if self.plant.reserve and self.plant.reserve.asks_for_power:
            yield {"keeps_reserve": not panel.keeps_reserve}
        response = self.plant.demand_response
        if self.sets and response.curtails:
            for share in (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1):
                yield {"curtails_up_to_kw": readable(share * self.sets[0][1])}

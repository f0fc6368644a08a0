"""The few designs that get their own settings, are verified, and are compared for the answer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from solver.inputs.panel import Panel
from solver.policies.rules import Setting
from tasks.past.record import digest
from tasks.site.sizing import WhatIf
from tasks.size.bench import Bench
from tasks.size.designs import Design
from tasks.size.final import final_run, own_settings, todays_run
from tasks.size.pricing import Priced
from tasks.size.search import LEAST_SAVING, DesignSearch, Outlook
from tasks.size.year import Year
from tasks.study.jobs import verified
from tasks.study.journal import Journal, RunAll

_NEAR, _APART = 0.03, 0.2
"""A rival costs at most this share more, and buys that share more or less of something."""


@dataclass(frozen=True, eq=False)
class Finalist:
    priced: Priced
    setting: Setting
    unseen: Year
    """From the days that no search for settings has seen."""

    @property
    def cost(self) -> float:
        return self.priced.costs.net_present_cost


@dataclass(frozen=True)
class Finals:
    bench: Bench
    journal: Journal
    run_all: RunAll

    def tuned(self, designs: Sequence[Design]) -> list[Panel | None]:
        if self.bench.designs.sizing.policy != "tuned":
            return [None] * len(designs)
        calls = {f"tune {each}": partial(own_settings, self.bench, each) for each in designs}
        found = self._results("Tune a design", calls)
        return [(e := found[f"tune {each}"]) and Panel.model_validate(e) for each in designs]

    def run(
        self,
        designs: Sequence[Design],
        panels: Sequence[Panel],
        usual: Year | None = None,
        what_if: WhatIf | None = None,
    ) -> list[Finalist]:
        """Without the baseline's `usual` year, the first design is the baseline."""
        stem = digest([each.model_dump_json() for each in panels])
        calls = {
            f"final {stem} {each}": partial(final_run, self.bench, each, panels, own)
            for each, own in zip(designs, self.tuned(designs), strict=True)
        }
        found = []
        for design, row in zip(
            designs, self._results("Verify a design", calls).values(), strict=True
        ):
            found.append(self._finalist(design, row, usual, what_if))
            usual = found[0].priced.usual
        return found

    def as_set(self, usual: Year) -> Finalist:
        """The baseline, with the settings that its controller has today."""
        calls = {"as set": partial(todays_run, self.bench)}
        row = self._results("Verify the current settings", calls)["as set"]
        return self._finalist(self.bench.designs.baseline, row, usual, None)

    def _finalist(
        self, design: Design, row: dict[str, Any], usual: Year | None, what_if: WhatIf | None
    ) -> Finalist:
        years = [Year(**each) for each in row["years"]]
        priced = Priced(self.bench.designs, design, years, usual or years[0], what_if)
        return Finalist(priced, Setting.from_dict(row["setting"]), Year(**row["unseen"]))

    def _results(self, label: str, calls: dict[str, Any]) -> dict[str, Any]:
        keys = [key for key in calls if key not in self.journal.known]
        jobs = [(label, partial(verified, "a design", calls[key])) for key in keys]
        for key, result in zip(keys, self.run_all(jobs), strict=True):
            self.journal.add({key: result})
        return {key: self.journal.known[key] for key in calls}


def searched(finals: Finals, say: Callable[[str], None]) -> tuple[DesignSearch, list[Finalist]]:
    """The last search, and its finalists, the baseline first.

    To tune every design would take hours. So all share the settings of the baseline, and those of
    the winner of a first, rough search.
    """
    baseline, outlook = finals.bench.designs.baseline, Outlook()

    def search_with(designs: list[Design], **effort: int) -> DesignSearch:
        panels = [each for each in dict.fromkeys(finals.tuned(designs)) if each]
        search = DesignSearch(finals.bench, finals.journal, finals.run_all, panels, say=say)
        search.explore(**effort)
        return search

    tuned = [baseline]
    if finals.bench.designs.sizing.policy == "tuned":
        say("Tuning the controller of the existing plant, and searching roughly")
        rough = search_with(tuned, generations=1, finest=8)
        tuned = [*dict.fromkeys(tuned + [e.priced.design for e in rough.ranked(outlook)[:1]])]
    say("Searching the sizes")
    search = search_with(tuned)
    ranked = [each.priced for each in search.ranked(outlook)]
    say("Verifying the best designs")
    designs = [*dict.fromkeys([baseline, *islice(_rivals(ranked), 3), *tuned])]
    found = finals.run(designs, search.panels)
    # The best designs lie at the cap on lost load, and may pass it once they are run in full.
    for _ in range(3):
        if len(found) == 1 or not all(each.priced.excess for each in found[1:]):
            break
        least = min(each.unserved_fraction for each in ranked if each.design in designs)
        safer = [each.design for each in ranked if each.unserved_fraction < 0.9 * least][:1]
        found += finals.run(safer, search.panels, found[0].priced.usual)
        designs += safer
    return search, found


def _rivals(ranked: Sequence[Priced]) -> Iterator[Design]:
    chosen: list[Design] = []
    for each in ranked:
        least, base = ranked[0].costs.net_present_cost, each.designs.baseline
        changes = [np.subtract(e, base) for e in (each.design, *chosen)]
        if each.costs.net_present_cost <= least + _NEAR * abs(least) and all(
            (abs(changes[0] - e) > _APART * np.maximum(abs(changes[0]), abs(e))).any()
            for e in changes[1:]
        ):
            chosen.append(each.design)
            yield each.design


def winner(finalists: Sequence[Finalist]) -> Finalist | None:
    """The baseline comes first, and wins a near tie. None if none keeps the caps."""
    baseline = finalists[0]
    return min(
        (each for each in finalists if not each.priced.excess),
        key=lambda each: each.cost - LEAST_SAVING * abs(each.cost) * (each is baseline),
        default=None,
    )

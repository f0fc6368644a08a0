"""The search for a controller's settings: one group of keys at a time, and as few as will do."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Any

import numpy as np

from solver.engine.loads import Loads
from solver.inputs.panel import Panel, PanelWindow
from solver.inputs.scenarios import Scenarios
from solver.plant import Plant
from solver.policies.ladder import ladder_of, readable, useful_sets
from solver.policies.rules import Rule, can_cycle_charge, plainest
from solver.tuning.trial import Trial

SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
"""The levels that are tried, as shares of the way from the stores' floor to full."""
LOADINGS = (0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2)
GAPS = (0.05, 0.15, 0.3)
VARIANTS = ((1, 1), (0.92, 1.15), (1.08, 0.85), (0.95, 0.8), (1.05, 1.2))
"""A short record is also run with its demand and its renewables scaled by these. Otherwise the
search fits the luck of a few starts."""
FEW_STEPS = 3000
ROOM = 0.02
"""Filling the stores to the top by diesel has to save this share. A few calm weeks do not show
what it spills once the wind is back."""
LEAST_GAIN = 0.01
"""A window or a load condition is one more thing to set, and has to save this share."""

Changes = Callable[[Panel], Iterable[dict[str, Any]]]


def trial_of(
    plant: Plant, record: Scenarios, value_per_kwh: float, *, varied: bool = False
) -> Trial:
    """Settings are for the plant as it usually is, so outages are left out."""
    plant, stocks = plant.without_outages(), np.array([-1e9, 1e9])
    loads, rule = Loads.of(plant, record), Rule(replace(plainest(plant), panel=Panel()))
    if varied and len(record.times) <= FEW_STEPS:
        loads, factors = (
            Loads(loads.kw.repeat(len(VARIANTS), axis=0), loads.renewables),
            np.array(VARIANTS),
        )
        loads.demand[:] *= factors[:, :1]
        loads.available[:] *= factors[:, 1:, None]
    return Trial(plant, record.times, loads, rule, {}, (stocks, value_per_kwh * stocks))


def tuned(
    plant: Plant, record: Scenarios, value_per_kwh: float, without: Sequence[str] = ()
) -> Panel:
    """The best settings for a record, with no use of the gensets in `without`."""
    search = PanelSearch(trial_of(plant, record, value_per_kwh, varied=True), without)
    return search.best()


class PanelSearch:
    def __init__(self, trial: Trial, without: Sequence[str] = ()) -> None:
        self._trial, self._plant = trial, trial.plant
        sets, peak = useful_sets(trial.plant, without), trial.net_kw.max()
        # One rung more than the record has needed, for the day that is worse.
        self._sets = sets[: sum(LOADINGS[2] * rating < peak for _, rating in sets) + 1]
        floor = trial.stock.floor_kwh.sum() / max(trial.stock.full_kwh.sum(), 1e-9)
        levels = {round(floor + (1 - floor) * share, 2) for share in SHARES}
        self._levels = sorted(levels) if trial.stock.devices and sets else []

    def _plainest(self) -> Iterator[Panel]:
        accepts, can_charge = (
            "on_off" if self._plant.is_on_off else "power",
            can_cycle_charge(self._plant),
        )
        for charges in [True] if self._plant.is_on_off else sorted({False, can_charge}):
            yield Panel().model_copy(
                update={
                    "accepts": accepts,
                    **next(self._pairs(self._levels if self._plant.is_on_off else ()), {}),
                    "charges": charges,
                    "keeps_reserve": bool(
                        self._plant.reserve and self._plant.reserve.asks_for_power
                    ),
                    "ladder": ladder_of(self._sets, 0.9, GAPS[1]),
                }
            )

    def _cheapest(self, panels: Sequence[Panel]) -> Panel:
        """Of equal ones, the first."""
        costs = self._trial.costs(panels)[..., 1].sum(axis=1)
        highest = [max(e.stop_above_fraction or 0 for e in (p, *p.windows)) for p in panels]
        return panels[int((costs + ROOM * abs(costs) * highest).round(6).argmin())]

    def best(self) -> Panel:
        """For a record. Both its halves must gain by any further key."""
        basics = [self._level_pairs, self._loadings, self._fewer_rungs, self._backstops] * 2
        panel = self._cheapest([self._after(each, basics) for each in self._plainest()])
        for more in self._further_keys:
            fuller = self._after(panel, [*more, self._loadings])
            before, after = self._trial.costs([panel, fuller]).sum(axis=1)
            halves = np.diff(before - after, prepend=0)
            if halves.min() >= 0 and halves.sum() > LEAST_GAIN * abs(before[1]):
                panel = fuller
        return panel

    def departures(self, panel: Panel) -> Iterator[Panel]:
        """For the draws of one day, the smallest change first. The ladder stays."""
        bare = {"windows": (), "start_above_kw": None, "stop_below_kw": None}
        starts = [
            panel,
            *(panel.model_copy(update=bare | {"charges": e.charges}) for e in self._plainest()),
        ]
        plain = self._cheapest([self._after(each, [self._level_pairs]) for each in starts])
        yield plain
        for more in self._further_keys:
            yield self._after(plain, more)

    @property
    def _further_keys(self) -> list[list[Changes]]:
        window = [self._windows, self._window_levels, self._windows_moved]
        return [
            [self._load_pairs, self._level_pairs],
            [*window, self._level_pairs, self._window_levels],
        ]

    def _after(self, panel: Panel, changes: Sequence[Changes]) -> Panel:
        return reduce(self._best, changes, panel)

    def _best(self, panel: Panel, changes: Changes) -> Panel:
        return self._cheapest([panel, *(panel.model_copy(update=each) for each in changes(panel))])

    def _pairs(self, levels: Sequence[float]) -> Iterator[dict[str, Any]]:
        for low, high in combinations(levels, 2):
            yield {"start_below_fraction": low, "stop_above_fraction": high}

    def _level_pairs(self, panel: Panel) -> Iterator[dict[str, Any]]:
        # A relay that only switches a genset on has nothing else to go by.
        if not self._plant.is_on_off:
            yield {"start_below_fraction": None, "stop_above_fraction": None}
        yield from self._pairs(self._levels)

    def _load_pairs(self, _: Panel) -> Iterator[dict[str, Any]]:
        net = self._trial.net_kw[self._trial.net_kw > 0]
        if len(net) and self._sets:
            loads = sorted(
                {readable(each) for each in np.quantile(net, np.linspace(0.05, 0.95, 10))}
            )
            for low, high in combinations_with_replacement(loads, 2):
                yield {"start_above_kw": high, "stop_below_kw": low}

    def _in_use(self, panel: Panel) -> list[tuple[tuple[str, ...], float]]:
        return [each for each in self._sets if each[0] in {rung.gensets for rung in panel.ladder}]

    def _loadings(self, panel: Panel) -> Iterator[dict[str, Any]]:
        for pair in product(LOADINGS, GAPS) if len(panel.ladder) > 1 else ():
            yield {"ladder": ladder_of(self._in_use(panel), *pair)}

    def _fewer_rungs(self, panel: Panel) -> Iterator[dict[str, Any]]:
        sets = self._in_use(panel)
        for left_out, pair in product(range(len(sets) - 1), product(LOADINGS[2:7], GAPS[:2])):
            yield {"ladder": ladder_of([*sets[:left_out], *sets[left_out + 1 :]], *pair)}

    def _backstops(self, panel: Panel) -> Iterator[dict[str, Any]]:
        if self._plant.reserve:
            yield {"keeps_reserve": not panel.keeps_reserve}
        response = self._plant.demand_response
        if self._sets and response.enabled and response.curtailment_cost_per_kwh is not None:
            for share in (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1):
                yield {"curtails_up_to_kw": readable(share * self._sets[0][1])}

    def _spans(self, every_h: int) -> Iterator[dict[str, Any]]:
        quiet = {e.start for genset in self._plant.diesel for e in genset.quiet_hours}
        clocks = sorted({f"{hour:02}:00" for hour in range(0, 24, every_h)} | quiet)
        for start, end in permutations(clocks, 2):
            yield {"start": start, "end": end}

    def _windows(self, panel: Panel) -> Iterator[dict[str, Any]]:
        levels = self._levels
        some = [*self._pairs(levels[:2]), *self._pairs(levels[4::3]), *self._pairs(levels[-2:])]
        for span, pair in product(self._spans(3), some):
            yield {"windows": (PanelWindow.model_construct(None, **span, **pair),)}

    def _window_levels(self, panel: Panel) -> Iterator[dict[str, Any]]:
        for window, pair in product(panel.windows, self._pairs(self._levels)):
            yield {"windows": (window.model_copy(update=pair),)}

    def _windows_moved(self, panel: Panel) -> Iterator[dict[str, Any]]:
        for window, span in product(panel.windows, self._spans(1)):
            if span["start"] == window.start or span["end"] == window.end:
                yield {"windows": (window.model_copy(update=span),)}

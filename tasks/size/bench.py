"""Runs designs on the measured days: quickly for the search, and verified for the finalists."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby, product
from typing import Any

import numpy as np

from solver import Scenarios
from solver.engine.calendar import Clock
from solver.engine.engine import Engine
from solver.engine.loads import Loads, measured_columns
from solver.engine.replay import Trace, is_by_minute, under_a_panel
from solver.engine.structs import Entry
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.milp.pool import default_workers
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting, plainest, textbook
from solver.tuning.person import ForAPerson
from solver.tuning.search import panel_search
from solver.tuning.trial import minutes_for_a_panel, trial_of
from tasks.past.measured import MeasuredDay, joined
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.size.designs import Design, Designs
from tasks.size.pricing import growth_factors
from tasks.size.resized import fits
from tasks.size.year import Steps, Year, year_of
from tasks.store.records import Row
from tasks.study.rules import RuleSettings
from tasks.tune.days import TuningDays, judged_stretches
from tasks.tune.tune import best_settings

_LUCK = 0.02
"""On the unseen days, sound settings may still cost this share more than untuned ones."""
_STRETCH_DAYS = 31
"""The most days in one verified trace, which may have a step for each minute."""


class Bench:
    """It carries all its data, so that a worker needs no disk. Its results are plain JSON."""

    def __init__(self, designs: Designs, days: Sequence[MeasuredDay]) -> None:
        self.designs, self.days = designs, [each for each in days if each.fine]
        self.judged = judged_stretches(self.days)
        self._terms = {each.name: each.terms for each in designs.items}
        self._steps: dict[int, tuple[Clock, Loads]] = {}

    def screen(
        self, designs: Sequence[Design], panels: Sequence[Panel], demand: float
    ) -> list[Any]:
        """By design, way of running it and growth factor: its `Year`, at so many times the demand.

        `panels` are settings that were tuned for other designs.
        """
        with ThreadPoolExecutor(default_workers()) as threads:
            return [*threads.map(lambda each: self._screened(each, panels, demand), designs)]

    def _screened(self, design: Design, panels: Sequence[Panel], demand: float) -> list[list[Row]]:
        site, factors = self.designs.site(design), growth_factors(self.designs.sizing)
        plant = self._for_screening(site)
        loads = self._loads(design, plant)
        settings = self._settings(design, site, loads, panels)
        if any(is_by_minute(Rule(each)) for each in settings):
            plant = under_a_panel(plant, minutes_for_a_panel(plant, demand * loads.net.max()))
            loads = self._loads(design, plant)
        runs = self._runs(plant, loads, product(settings, (demand * each for each in factors)))
        years = [vars(year_of(plant, self._terms, [each])) for each in runs]
        return [years[n : n + len(factors)] for n in range(0, len(years), len(factors))]

    def _runs(
        self, plant: Site, loads: Loads, ways: Iterable[tuple[Setting, float]]
    ) -> Iterator[Steps]:
        """Unverified, for each setting and multiple of demand. Each overwrites the one before."""
        engine, today_kw = Engine(plant, self._on(plant.step_minutes)[0]), loads.demand.copy()
        entries = Entry.blank(*loads.demand.shape, len(engine.columns))
        for setting, demand in ways:
            loads.demand[:] = demand * today_kw
            request = Rule(setting).request(engine, {})
            engine.run(engine.start({}), request, loads.kw, slice(None), entries)
            yield entries[0], loads.demand[0]

    @staticmethod
    def _for_screening(site: Site) -> Site:
        """Finer steps than these would take longer, and rank the designs much the same."""
        minutes = next(each for each in (15, 30, 60) if not each % site.acting_minutes)
        return site.without_outages().run_every(min(minutes, site.step_minutes))

    def _on(self, minutes: int) -> tuple[Clock, Loads]:
        """Of the site with every candidate. A design's PV and wind are multiples of these."""
        if minutes not in self._steps:
            whole, record = self.designs.whole.without_outages(), joined(self.days)
            assert record
            plant, record = whole.run_every(minutes), record.every(minutes, whole.acting_minutes)
            self._steps[minutes] = Clock.of(plant, record.times), Loads.of(plant, record)
        return self._steps[minutes]

    def _loads(self, design: Design, plant: Site) -> Loads:
        every, scales = measured_columns(self.designs.whole), self.designs.scales(design)
        own = measured_columns(plant)
        kw = self._on(plant.step_minutes)[1].kw.take([every.index(each) for each in own], axis=-1)
        kw *= [scales.get(each.removesuffix("_kw"), 1) for each in own]
        return Loads(kw, len(plant.renewables))

    def _settings(
        self, design: Design, site: Site, loads: Loads, panels: Sequence[Panel]
    ) -> list[Setting]:
        """The ways to run a design that take no search."""
        policy, plain = (
            self.designs.sizing.policy,
            replace(plainest(site), reserve_margin=site.simulate.reserve_margin),
        )
        if policy == "load_following" or not site.diesel:
            return [plain]
        if policy not in ("tuned", "as_set"):
            return textbook(site, plain, loads.net[0]).get(policy, [plain])
        if policy == "as_set" and (today := todays_settings(site)):
            return [replace(plain, panel=today, reserve_margin=1)]
        # The first guess of a tuning, for which a few days will do.
        record = joined([self.scaled(day, design) for day in self._few_days])
        assert record
        trial = trial_of(as_run(site), record, stored_energy_value(site))
        *_, guess = (panel_search(trial) or ForAPerson(trial)).plainest()
        own = [guess, *(self._adapted(each, guess, site) for each in panels)]
        rules = RuleSettings(site, [], plain)
        found = [rules.with_panel(each) for each in dict.fromkeys(own) if each]
        return found if site.panel.is_by_minute else [plain, *found]

    def _adapted(self, panel: Panel, guess: Panel, site: Site) -> Panel | None:
        """Another fleet needs another loading order, and a lone genset none."""
        ours, its = ({n for e in each.ladder for n in e.gensets} for each in (guess, panel))
        is_resized = any(e.is_genset and e.terms.sizes_kw for e in self.designs.items)
        if is_resized or ours - its or its - {each.name for each in site.diesel}:
            panel = panel.model_copy(update={"ladder": guess.ladder})
        return panel if fits(panel, site) else None

    @cached_property
    def _few_days(self) -> list[MeasuredDay]:
        peaks = [day.fine.values["demand_kw"].max() for day in self.days if day.fine]
        numbers = {int(np.argmax(peaks)), *np.linspace(0, len(peaks) - 1, 3).astype(int).tolist()}
        return [self.days[each] for each in sorted(numbers)]

    def scaled(self, day: MeasuredDay, design: Design, demand: float = 1) -> MeasuredDay:
        """As that design's meters would have read."""
        scales = {f"{name}_kw": each for name, each in self.designs.scales(design).items()}

        def of(record: Scenarios | None) -> Scenarios | None:
            own = scales | {"demand_kw": demand}
            return record and replace(
                record, values={k: own.get(k, 1) * each for k, each in record.values.items()}
            )

        return replace(day, actual=of(day.actual), fine=of(day.fine))

    def tune(self, design: Design) -> Row | None:
        """Its own settings, from the days that `tune` would search on."""
        site, days = self.designs.site(design), [self.scaled(each, design) for each in self.days]
        if not site.diesel:
            return None
        found = best_settings(site, TuningDays(site, days, self.judged, []).searched)
        return found.model_dump(mode="json")

    def final(self, design: Design, panels: Sequence[Panel], own: Panel | None) -> Row:
        """Under the best of the settings that it can have. Raises `PlanRejected`."""
        site = self.designs.site(design)
        loads = self._loads(design, self._for_screening(site))
        untuned, tuned = self._settings(design, site, loads, ()), []
        if self.designs.sizing.policy == "tuned" and site.diesel:
            rules, today = RuleSettings(site, []), todays_settings(site)
            untuned = [rules.with_panel(today), *untuned] if today else untuned
            tuned = self._settings(design, site, loads, panels)
            tuned += map(rules.with_panel, filter(None, [own]))
        return self._verified(design, untuned, tuned)

    def as_set(self) -> Row:
        site = self.designs.site(self.designs.baseline)
        return self._verified(self.designs.baseline, [RuleSettings(site, []).best("as_set")], [])

    def _verified(self, design: Design, untuned: list[Setting], tuned: list[Setting]) -> Row:
        """Tuned settings count only if they hold up on the days that no tuning has seen."""
        site, cap = self.designs.site(design), self.designs.sizing.max_unserved_fraction
        plant, settings = as_run(site).without_outages(), [*dict.fromkeys([*untuned, *tuned])]
        engine_plant = under_a_panel(plant, 1) if is_by_minute(Rule(settings[-1])) else plant
        hidden = {day.date for each in self.judged for day in each[1:]}
        is_unseen = np.repeat(
            [day.date in hidden for day in self.days],
            [len(day.fine.times) for day in self.days if day.fine],
        ).repeat(plant.step_minutes // engine_plant.step_minutes)
        whole, unseen, ways = {}, {}, product(settings, [1])
        runs = self._runs(engine_plant, self._loads(design, engine_plant), ways)
        for setting, (entries, demand_kw) in zip(settings, runs, strict=True):
            whole[setting] = year_of(engine_plant, self._terms, [(entries, demand_kw)])
            part = entries[is_unseen], demand_kw[is_unseen]
            unseen[setting] = year_of(engine_plant, self._terms, [part], is_whole=False)
        cost = partial(self._cost_of_use, design)
        plain = min(cost(unseen[each]) for each in untuned)
        sound = [e for e in settings if cost(unseen[e]) <= plain + _LUCK * abs(plain)]
        best = min(
            sound,
            key=lambda e: (cap is not None and whole[e].unserved_fraction > cap, cost(whole[e])),
        )
        years = [
            vars(year_of(engine_plant, self._terms, self._traces(design, plant, best, each)))
            for each in growth_factors(self.designs.sizing)
        ]
        return {"setting": best.to_dict(), "years": years, "unseen": vars(unseen[best])}

    def _cost_of_use(self, design: Design, year: Year) -> float:
        """What settings can change: a year's running, and the lives that it uses up."""
        cost = year.cost
        for item, size in self.designs.sized(design):
            for part in item.parts(size):
                cost += part.price(item.terms) * year.wear(part.device, item.terms)
        return round(cost, 6)

    def _traces(
        self, design: Design, plant: Site, setting: Setting, demand: float
    ) -> Iterator[Steps]:
        """As `simulate` runs them, each passed by the verifier."""
        rule, days = Rule(setting), [self.scaled(day, design, demand) for day in self.days]
        state: State = {}
        for record in filter(None, map(joined, _stretches(days))):
            trace = Trace(plant, record, state, policies=[rule]).follow(rule)
            if trace.outcome.plan:
                state = trace.end
                yield trace.entries[0], trace.loads.demand[0]


def _stretches(days: Sequence[MeasuredDay]) -> Iterator[list[MeasuredDay]]:
    """Of days that follow on."""
    for _, run in groupby(enumerate(days), lambda e: e[1].date.toordinal() - e[0]):
        own = [day for _, day in run]
        yield from (own[n : n + _STRETCH_DAYS] for n in range(0, len(own), _STRETCH_DAYS))

"""A finalist's own settings, and its verified years under the best. The results are plain JSON."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from solver.engine.replay import is_by_minute, under_a_panel
from solver.inputs.panel import Panel
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting
from tasks.site.model import as_run
from tasks.size.bench import Bench
from tasks.size.designs import Design
from tasks.size.pricing import cost_of_use, growth_factors
from tasks.size.screening import on_coarse_steps, ready_settings
from tasks.size.year import year_of
from tasks.store.records import Row
from tasks.study.rules import RuleSettings
from tasks.tune.days import TuningDays
from tasks.tune.tune import best_settings

_LUCK = 0.02
"""On the unseen days, sound settings may still cost this share more than untuned ones."""


def own_settings(bench: Bench, design: Design) -> Row | None:
    """From the days that `tune` would search on."""
    site, days = bench.designs.site(design), [bench.scaled(each, design) for each in bench.days]
    if not site.diesel:
        return None
    searched = TuningDays(site, days, bench.judged, []).searched
    return best_settings(site, searched).model_dump(mode="json")


def final_run(bench: Bench, design: Design, panels: Sequence[Panel], own: Panel | None) -> Row:
    """Under its own settings, or others that do better. Raises `PlanRejected`."""
    site = bench.designs.site(design)
    loads = bench.loads(design, on_coarse_steps(site))
    untuned, tuned = ready_settings(bench, design, site, loads, ()), []
    if own:
        rules, today = RuleSettings(site, []), todays_settings(site)
        untuned = [rules.with_panel(today), *untuned] if today else untuned
        tuned = [*ready_settings(bench, design, site, loads, panels), rules.with_panel(own)]
    return _under_the_best(bench, design, untuned, tuned)


def todays_run(bench: Bench) -> Row:
    baseline = bench.designs.baseline
    as_set = RuleSettings(bench.designs.site(baseline), []).best("as_set")
    return _under_the_best(bench, baseline, [as_set], [])


def _under_the_best(
    bench: Bench, design: Design, untuned: list[Setting], tuned: list[Setting]
) -> Row:
    """Tuned settings count only if they hold up on the days that no tuning has seen."""
    space, settings = bench.designs, [*dict.fromkeys([*untuned, *tuned])]
    plant = as_run(space.site(design)).without_outages()
    fine = under_a_panel(plant, 1) if is_by_minute(Rule(settings[-1])) else plant
    hidden, parts = {e.date for days in bench.judged for e in days[1:]}, plant.step_minutes
    steps = [len(each) * parts // fine.step_minutes for each in bench.demand_kw]
    is_unseen = np.repeat([day.date in hidden for day in bench.days], steps)
    whole, unseen = {}, {}
    runs = bench.runs(fine, bench.loads(design, fine), product(settings, [1]))
    for setting, (entries, demand_kw) in zip(settings, runs, strict=True):
        whole[setting] = year_of(fine, space.terms, [(entries, demand_kw)])
        part = entries[is_unseen], demand_kw[is_unseen]
        unseen[setting] = year_of(fine, space.terms, [part], is_whole=False)
    plain = min(cost_of_use(space, design, unseen[each]) for each in untuned)

    def rank(setting: Setting) -> tuple[bool, bool, float]:
        cap, year = space.sizing.max_unserved_fraction, whole[setting]
        is_unsound = cost_of_use(space, design, unseen[setting]) > plain + _LUCK * abs(plain)
        is_over = cap is not None and year.unserved_fraction > cap
        return is_over, is_unsound, cost_of_use(space, design, year)

    best = min(settings, key=rank)
    years = [
        vars(year_of(fine, space.terms, bench.verified(design, plant, best, each)))
        for each in growth_factors(space.sizing)
    ]
    return {"setting": best.to_dict(), "years": years, "unseen": vars(unseen[best])}

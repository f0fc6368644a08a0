"""A quick year of each design, under settings that take no search. The results are plain JSON."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np

from solver.engine.loads import Loads
from solver.engine.replay import is_by_minute, under_a_panel
from solver.inputs.panel import Panel
from solver.milp.pool import default_workers
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting, plainest, textbook
from solver.tuning.person import ForAPerson
from solver.tuning.search import panel_search
from solver.tuning.trial import minutes_for_a_panel, trial_of
from tasks.past.measured import joined
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.size.bench import Bench
from tasks.size.designs import Design
from tasks.size.pricing import growth_factors
from tasks.size.resized import fits
from tasks.size.year import year_of
from tasks.store.records import Row
from tasks.study.rules import RuleSettings


def screen(
    bench: Bench, designs: Sequence[Design], panels: Sequence[Panel], demand: float
) -> list[list[list[Row]]]:
    """By design, setting and growth factor: its `Year`, at so many times the demand."""
    factors = [demand * each for each in growth_factors(bench.designs.sizing)]

    def screened(design: Design) -> list[list[Row]]:
        site = bench.designs.site(design)
        loads = bench.loads(design, plant := on_coarse_steps(site))
        settings = ready_settings(bench, design, site, loads, panels)
        if any(is_by_minute(Rule(each)) for each in settings):
            plant = under_a_panel(plant, minutes_for_a_panel(plant, demand * loads.net.max()))
            loads = bench.loads(design, plant)
        runs = bench.runs(plant, loads, product(settings, factors))
        years = [vars(year_of(plant, bench.designs.terms, [each])) for each in runs]
        return [years[n : n + len(factors)] for n in range(0, len(years), len(factors))]

    # Only the engine lets other threads run, so one more sets the next design up meanwhile.
    with ThreadPoolExecutor(default_workers() + 1) as threads:
        return [*threads.map(screened, designs)]


def on_coarse_steps(site: Site) -> Site:
    """Finer steps than these would take longer, and rank the designs much the same."""
    minutes = next(each for each in (15, 30, 60) if not each % site.acting_minutes)
    return site.without_outages().run_every(min(minutes, site.step_minutes))


def ready_settings(
    bench: Bench, design: Design, site: Site, loads: Loads, panels: Sequence[Panel]
) -> list[Setting]:
    """The policy's own, or a first guess and those `panels`, which were tuned for other designs."""
    policy = bench.designs.sizing.policy
    plain = replace(plainest(site), reserve_margin=site.simulate.reserve_margin)
    if policy == "load_following" or not site.diesel:
        return [plain]
    if policy not in ("tuned", "as_set"):
        return textbook(site, plain, loads.net[0]).get(policy, [plain])
    if policy == "as_set" and (today := todays_settings(site)):
        return [replace(plain, panel=today, reserve_margin=1)]
    guess = _first_guess(bench, design, site)
    is_resized = any(e.is_genset and e.terms.sizes_kw for e in bench.designs.items)
    own = [
        each.model_copy(update={"ladder": guess.ladder})
        if is_resized or not _gensets(guess) <= _gensets(each) <= {e.name for e in site.diesel}
        else each
        for each in panels
    ]
    usable = dict.fromkeys([guess, *(each for each in own if fits(each, site))])
    found = [*map(RuleSettings(site, [], plain).with_panel, usable)]
    return found if site.panel.is_by_minute else [plain, *found]


def _gensets(panel: Panel) -> set[str]:
    return {name for rung in panel.ladder for name in rung.gensets}


def _first_guess(bench: Bench, design: Design, site: Site) -> Panel:
    """From which a tuning would begin. A few days will do, if the peak is among them."""
    peak = int(np.argmax([each.max() for each in bench.demand_kw]))
    numbers = sorted({peak, 0, len(bench.days) // 2, len(bench.days) - 1})
    record = joined([bench.scaled(bench.days[each], design) for each in numbers])
    assert record
    trial = trial_of(as_run(site), record, stored_energy_value(site))
    *_, guess = (panel_search(trial) or ForAPerson(trial)).plainest()
    return guess

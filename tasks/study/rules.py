"""The rules that a plan is measured against, each with the setting that did best before."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import groupby

import numpy as np

from solver.engine.loads import Loads
from solver.engine.replay import replay_days
from solver.engine.tally import cheapest
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting, can_cycle_charge, settings, textbook
from solver.tuning.search import tuned
from tasks.forecast.climate import RETUNED_DAYS, TUNING_DAYS, tuning_days
from tasks.past.measured import MeasuredDay, joined
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.study.results import DayResult, PolicyRun, day_result

TEXTBOOK_RULES = ("load_following", "cycle_charging", "combined_dispatch", "tuned_margin", "as_set")
RULES = (*TEXTBOOK_RULES, "tuned")
TRIAL_DAYS = 28
"""A rule's settings are tried on this many days before a period, and the cheapest is kept."""
DAYS_BEFORE = TUNING_DAYS + RETUNED_DAYS
"""As far back as any rule looks."""


def why_not(site: Site, rule: str) -> str | None:
    """What a site lacks for that rule."""
    charging = "a genset, storage and coordination.renewable_charging_only: false"
    has_reserve = site.reserve and site.reserve.asks_for_power
    needs = {
        "cycle_charging": (can_cycle_charge(site), charging),
        "combined_dispatch": (can_cycle_charge(site), charging),
        "tuned_margin": (
            site.diesel and site.stores and has_reserve,
            "a genset, storage and an operating reserve",
        ),
        "as_set": (
            todays_settings(site),
            "a `controller` section, with settings that the controller supports",
        ),
        "tuned": (site.diesel, "a genset"),
    }
    has, need = needs.get(rule, (True, ""))
    return None if has else need


def rules_of(site: Site) -> list[str]:
    """A genset that is only switched on always charges, so combined dispatch adds nothing there."""
    return [
        r for r in RULES if not (why_not(site, r) or (site.is_on_off and r == "combined_dispatch"))
    ]


class RuleSettings:
    """Chooses settings on past days: first for loads and slow gensets, then for the rule itself."""

    def __init__(
        self,
        site: Site,
        days: Sequence[MeasuredDay],
        plain: Setting | None = None,
        trial_days: int = TRIAL_DAYS,
    ) -> None:
        """`plain` spares the first trial."""
        self._site, self._before, self._days, self._plain = site, days, days[-trial_days:], plain
        self._tuned: dict[tuple[date, ...], Setting] = {}

    def of(self, rule: str, day: date, since: Sequence[MeasuredDay] = ()) -> Setting:
        """`tuned` is found again each fortnight, and so also reads the days `since` the trial's."""
        if rule != "tuned":
            return self.best(rule)
        usable = {each.date: each for each in (*self._before, *since) if each.fine}
        if (dates := tuple(tuning_days([*usable], day))) not in self._tuned:
            panel = search_panel(self._site, [usable[each] for each in dates])
            unsearched = todays_settings(self._site) or Panel(charges=False, keeps_reserve=True)
            self._tuned[dates] = self.with_panel(panel or unsearched)
        return self._tuned[dates]

    def best(self, rule: str) -> Setting:
        """For a textbook rule."""
        site, plain = self._site, self.plain
        if rule == "as_set":
            return replace(plain, panel=site.controller, reserve_margin=1)
        return self._cheapest(self._textbook[rule])

    def best_textbook(self) -> tuple[str, Setting]:
        names = {each: name for name, own in reversed(self._textbook.items()) for each in own}
        best = self._cheapest([each for own in self._textbook.values() for each in own])
        return names[best], best

    @cached_property
    def _textbook(self) -> dict[str, list[Setting]]:
        nets = [Loads.of(self._site, day.actual).net[0] for day in self._days if day.actual]
        return textbook(self._site, self.plain, np.concatenate([[], *nets]))

    def with_panel(self, panel: Panel) -> Setting:
        """A ladder takes it that the gensets which need notice are running."""
        has_slow = any(each.notice_h for each in self._site.diesel)
        return replace(self.plain, panel=panel, keeps_slow_on=has_slow, reserve_margin=1)

    @cached_property
    def plain(self) -> Setting:
        site = self._site
        return self._plain or self._cheapest(
            list(settings(site, cycle_charging=False, reserve_margin=site.simulate.reserve_margin))
        )

    def _cheapest(self, tried: Sequence[Setting]) -> Setting:
        """On the plan's steps, which are as good a guide as finer ones and far quicker."""
        days = [each.actual for each in self._days if each.actual]
        if not days or len(tried) == 1:
            return tried[0]
        rules, value = [Rule(each) for each in tried], stored_energy_value(self._site)
        return tried[cheapest(self._site, rules, days[0].end_to_end(days[1:]), {}, value)]


def search_panel(site: Site, days: Sequence[MeasuredDay]) -> Panel | None:
    """The best settings for the site's controller. None if the days have no data."""
    record = joined(days)
    return tuned(as_run(site), record, stored_energy_value(site)) if record else None


def run_rule(
    site: Site, rule: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> PolicyRun:
    """`before` are the days on which its settings are tried."""
    settings, results = RuleSettings(site, before), []
    state: State = {}
    kept = settings.best(rule) if rule in TEXTBOOK_RULES else None
    for setting, stretch in groupby(days, lambda day: kept or settings.of(rule, day.date, days)):
        done, state = run_setting(site, setting, list(stretch), state)
        results += done
    return PolicyRun(results)


def run_setting(
    site: Site, setting: Setting, days: Sequence[MeasuredDay], state: State
) -> tuple[list[DayResult], State]:
    """The days, and the state after them. Raises `PlanRejected`."""
    traces, end = replay_days(as_run(site), Rule(setting), [day.fine for day in days], state)
    value, words = stored_energy_value(site), str(setting)
    pairs = zip(days, traces, strict=True)
    return [day_result(day.date, e, value, day.remark, setting=words) for day, e in pairs], end

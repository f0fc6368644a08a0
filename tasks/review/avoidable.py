"""The metered operation against the best settings, replayed on the same record and start."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np

from solver import AssetState
from solver.engine.replay import replay_days
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting, plainest
from tasks.figures import Figures
from tasks.past.measured import MeasuredDay
from tasks.past.metered import Metered
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.store.records import Row
from tasks.study.rules import RuleSettings, search_panel


class Replays:
    """The days of a period on which the record is whole, as the engine would have run them."""

    def __init__(self, metered: Metered, days: Sequence[MeasuredDay]) -> None:
        self._metered, self.site = metered, metered.site
        self.days = [each for each in days if each.fine]
        self.value = stored_energy_value(self.site)
        self._rules = RuleSettings(self.site, self.days, plainest(self.site), len(self.days))

    @cached_property
    def start(self) -> State:
        """As logged. What is not logged is as the site file has it."""
        first = (self._metered.dates < self.days[0].date).sum()
        levels = {name: float(each[first]) for name, each in self._metered.levels.items()}
        return {name: AssetState(each) for name, each in levels.items() if not np.isnan(each)}

    @cached_property
    def best(self) -> Setting:
        """With hindsight, but among settings that the site's panel can hold."""
        panels = search_panel(self.site, self.days), todays_settings(self.site)
        tried = [self._rules.with_panel(each) for each in panels if each]
        if self.site.panel.follower == "person":
            tried.append(self._rules.best_textbook()[1])
        return min(tried, key=self.cost)

    def under(self, panel: Panel | None) -> Setting:
        return self._rules.with_panel(panel) if panel else self.best

    def cost(self, setting: Setting, site: Site | None = None, **scales: float) -> float:
        return float(sum(each["cost"] for each in self.run(setting, site, **scales).values()))

    def run(self, setting: Setting, site: Site | None = None, **scales: float) -> dict[date, Row]:
        """`scales` are by column of the record. Raises `PlanRejected`."""
        records = [day.fine.scaled(scales) for day in self.days if day.fine]
        traces, _ = replay_days(as_run(site or self.site), Rule(setting), records, self.start)
        found = {}
        for day, trace in zip(self.days, filter(None, traces), strict=True):
            outcome = trace.outcome
            assert outcome.plan
            paid = [(term, outcome.expected(v)) for (_, term), v in outcome.plan.costs.items()]
            own = {
                f"{name}_cost": sum(amount for each, amount in paid if each == term)
                for name, term in (("running", "diesel"), ("start", "starts"), ("lost", "unserved"))
            }
            found[day.date] = self._priced(vars(Figures.of(outcome, self.value)) | own)
        return found

    def _priced(self, day: Row) -> Row:
        """Only what meters can show is counted, on either side."""
        paid = day["running_cost"] + day["start_cost"] + day["lost_cost"]
        return day | {"cost": paid - self.value * day["stored_kwh_change"]}

    def as_metered(self, day: MeasuredDay) -> Row:
        metered, site = self._metered, self.site
        own = metered.days.loc[[day.date]].iloc[0]
        assert day.fine
        # The record has a blackout filled in, and so says what was wanted.
        is_dark = metered.steps["blackout_h"].fillna(0).to_numpy()[metered.dates == day.date]
        lost_kwh = metered.hours * float(is_dark @ day.fine.values["demand_kw"][0])
        known = {"start_cost": 0.0, "stored_kwh_change": 0.0}
        known |= {str(name): value for name, value in own.dropna().items()}
        lost_cost = lost_kwh * (site.fully_priced().unserved_cost_per_kwh or 0)
        return self._priced(known | {"lost_cost": lost_cost})


def avoidable(replays: Replays, *, has_starts: bool) -> Row:
    """The costs, and their difference by cause. Each day of `replays` has the gensets' output."""
    real = [replays.as_metered(each) for each in replays.days]
    best = [*replays.run(replays.best).values()]

    def more(name: str) -> float:
        return float(sum(each[name] for each in real) - sum(each[name] for each in best))

    energy = replays.value * more("diesel_kwh")
    causes = {
        "more_diesel": energy - replays.value * more("stored_kwh_change"),
        "low_load": more("running_cost") - energy,
        "starts": more("start_cost") if has_starts else None,
        "lost_load": more("lost_cost"),
    }
    cost, gap = float(sum(each["cost"] for each in real)), sum(filter(None, causes.values()))
    return {
        "cost": cost,
        # A crew that does better than any fixed settings has wasted nothing.
        "avoidable_cost": max(gap, 0.0),
        "avoidable_share": max(gap, 0.0) / cost if cost > 0 else None,
        "best_cost": cost - gap,
        "causes": causes,
        "days_replayed": len(real),
    }

"""A day's sheet: chosen on half of the draws, and never behind a rule on the other half."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.engine.calendar import Clock
from solver.engine.engine import Policy
from solver.engine.loads import Loads
from solver.engine.replay import Trace, under_a_panel
from solver.engine.tally import cheapest, totals_of
from solver.guidance.backward import CostAhead
from solver.guidance.days_ahead import equally_likely
from solver.guidance.stock import Stock
from solver.inputs.panel import Panel
from solver.inputs.scenarios import Scenarios
from solver.plan.outcome import Plan
from solver.policies.ladder import usual_ladder
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting, settings, textbook
from solver.policies.sheet import Sheet
from solver.tuning.person import ForAPerson
from solver.tuning.search import panel_search
from solver.tuning.sheet_parts import planned_sheet, set_to
from solver.tuning.trial import LOST_WEIGHT, Trial
from solver.tuning.worth import MINUTES, Worth, worth_under

MOST_DRAWS = 200
"""In each half."""
FEW_DRAWS = 24
"""On which settings are searched for, and the rules' own are narrowed down."""
FINALISTS = 3
LEAST_GAIN = 0.01
"""The share of the day's cost that it takes to depart from the tuned settings."""


class Costs(NamedTuple):
    """By sheet and draw."""

    shown: Floats
    """Of the day, net of the energy put by, as on the page."""
    ahead: Floats
    """With the look-ahead and the days after it, and with lost load counted many times over."""
    lost_kwh: Floats
    """Of the day."""


class DayChoice:
    def __init__(
        self,
        case: Case,
        plan: Plan | None,
        draws: Scenarios,
        after: CostAhead,
        value_per_kwh: float,
        climate: Scenarios | None = None,
        *,
        is_revision: bool = False,
    ) -> None:
        """The plan may be left out unless the plant `needs_plan`.

        `climate` has examples of the days after it. A revision has orders that stand, so there
        the rules take the plan's too.
        """
        self._case, self._plant, self._value_per_kwh = case, case.plant, value_per_kwh
        self._is_revision, draws = is_revision, equally_likely(draws)
        rows, loads = range(len(draws.ids)), Loads.of(case.plant, draws)
        self._seen = draws.pick(rows[::2][:MOST_DRAWS])
        self._few = draws.pick(rows[::2][:FEW_DRAWS])
        self.unseen = draws.pick(rows[1::2][:MOST_DRAWS] or rows).during(slice(case.day_steps))
        """The draws of the day that no choice is made on."""
        self._net_kw = loads.net[::2]
        self._planned = planned_sheet(case, plan, loads.net[:, : case.day_steps].max())
        self._stock = stock = Stock(case.plant)
        self._held_kwh = (stock.levels_kwh(case.start) - stock.floor_kwh).sum()
        ahead = after.given(loads.kw[::2, -1]).mean(axis=0).min(axis=0)
        # A firm end target is kept, as in the guidance.
        short = case.plant.default_shortfall_price * (stock.demanded_kwh - after.stock_kwh).clip(0)
        self._worth_at_end = Worth(after.stock_kwh, -ahead - short)
        # With a look-ahead, the cost ahead and the climate are for another time of day.
        is_midnight = case.day_steps == case.steps
        self._worth = Worth(
            after.stock_kwh, -ahead if is_midnight else value_per_kwh * after.stock_kwh
        )
        has_panel = case.plant.panel.follower != "person" and bool(stock.devices)
        self._climate = climate if has_panel and is_midnight and not is_revision else None
        self._worths: dict[Panel, Worth] = {}

    def net_cost(self, policy: Policy, trace: Trace) -> float:
        """Of a day that was run on the `unseen` draws."""
        stock, columns = self._stock, [trace.engine.columns[e.name] for e in self._stock.devices]
        put_by_kwh = trace.entries["level"][:, -1, columns] @ stock.full_kwh
        put_by_kwh -= stock.floor_kwh.sum() + self._held_kwh
        worth = self._worth_to(policy).of_change(self._held_kwh, put_by_kwh)
        return (trace.outcome.expected_cost or 0) - float(worth.mean())

    def _worth_to(self, policy: Policy) -> Worth:
        """A panel's settings stay for the days ahead. Anything else is decided again each day."""
        if not (self._climate and isinstance(policy, Sheet)):
            return self._worth
        if (panel := policy.panel) not in self._worths:
            days = self._plant, self._with_panel(panel), self._climate
            self._worths[panel] = worth_under(*days, self._value_per_kwh)
        return self._worths[panel]

    def sheet(self, usual: Panel) -> Sheet:
        """From the tuned settings."""
        chosen = self._chosen(set_to(self._planned, usual, self._case))
        return self._issued(chosen if usual.follower == "person" else self._keeping_load(chosen))

    def _chosen(self, tuned: Sheet) -> Sheet:
        first, *others = self._candidates(tuned)
        if not others:
            return first
        count = len(self._seen.ids)
        judged = self._seen.pick(range(FEW_DRAWS * (count >= 2 * FEW_DRAWS), count))
        sheets, best = [first, *others], 0
        costs = self._costs(sheets, judged)
        for number, own in enumerate(costs.ahead):
            gains, least = costs.ahead[best] - own, LEAST_GAIN * abs(costs.shown[0].mean())
            if gains.mean() > max(2 * gains.std() / math.sqrt(len(gains)), least, 1e-6):
                best = number
        ranks = costs.ahead.mean(axis=1).round(6)
        ranked = [
            sheets[n] for n in sorted(range(len(sheets)), key=lambda n: (n != best, ranks[n]))
        ]
        return self._not_behind(ranked)

    def _keeping_load(self, sheet: Sheet) -> Sheet:
        """A panel is reset for one day only to save load, as it may be when a genset is out."""
        lost_kwh = self._costs([sheet], self.unseen).lost_kwh.mean()
        if lost_kwh < 1e-4:
            return sheet
        rivals = [*filter(None, (self.as_set, self.best_rule))]
        theirs = self._costs(rivals, self.unseen).lost_kwh.mean(axis=1).round(4)
        if theirs.min() > lost_kwh / 2:
            return sheet
        best = rivals[int(theirs.argmin())]
        return best if best is self.as_set else replace(best, source="for_the_day")

    @cached_property
    def best_rule(self) -> Sheet:
        """The cheapest textbook rule. At a site with a panel, as near as that can hold them."""
        rules = [
            self._by_rule(name, each) for name, own in self._textbook().items() for each in own
        ]
        if len(rules) > FINALISTS:
            costs = self._costs(rules, self._few).shown.mean(axis=1).round(6)
            rules = [rules[n] for n in sorted(costs.argsort(kind="stable")[:FINALISTS])]
        return self._cheapest(rules, self._seen)

    @cached_property
    def as_set(self) -> Sheet | None:
        today = todays_settings(self._plant)
        return self._by_rule("as_set", self._with_panel(today)) if today else None

    def _candidates(self, tuned: Sheet) -> Iterator[Sheet]:
        """The tuned settings with the plan's orders come first. A panel is not reset each day."""
        yield tuned
        has_orders = not self._is_revision and bool(tuned.orders or tuned.top_ups)
        if has_orders:
            yield self._by_rule("tuned", self._with_panel(tuned.panel))
        if tuned.panel.follower != "person":
            return
        if self._plant.diesel:
            trial = Trial(self._plant, self._few, tuned, self._case.start, self._worth_at_end)
            for panel in ForAPerson(trial).departures(tuned.panel):
                if panel != tuned.panel:
                    yield replace(tuned, panel=panel, source="for_the_day")
        for rival in filter(None, (self.as_set, self.best_rule)):
            yield rival
            if has_orders:
                rule = rival.rule and replace(rival.rule, keeps_slow_on=True)
                yield replace(rival, rule=rule, orders=tuned.orders)
                yield replace(rival, rule=rule, orders=tuned.orders, top_ups=tuned.top_ups)

    def _not_behind(self, ranked: Sequence[Sheet]) -> Sheet:
        """The first that costs no more than the rules on the page, or else the nearest."""
        rivals = [*filter(None, (self.as_set, self.best_rule))]
        least = self._costs(rivals, self.unseen).shown.mean(axis=1).min()
        behind = {}
        for sheet in ranked:
            behind[sheet] = self._costs([sheet], self.unseen).shown.mean() - least
            if behind[sheet] <= 1e-9:
                break
        return min(behind, key=behind.__getitem__)

    def _textbook(self) -> Mapping[str, Sequence[Setting]]:
        if self._plant.panel.follower != "person":
            trial = Trial(
                self._plant, self._few, self._planned, self._case.start, self._worth_at_end
            )
            if search := panel_search(trial):
                return {n: [*map(self._with_panel, own)] for n, own in search.textbook().items()}
        return textbook(self._plant, self._plain, self._net_kw)

    @cached_property
    def _plain(self) -> Setting:
        """How a rule best serves the loads that can move, and treats gensets that need notice."""
        tried = [*settings(self._plant, cycle_charging=False)]
        if len(tried) == 1 or self._is_revision:
            return replace(tried[0], keeps_slow_on=True)
        rules, draws = [*map(Rule, tried)], self._few.during(slice(self._case.day_steps))
        return tried[cheapest(self._plant, rules, draws, self._case.start, self._value_per_kwh)]

    def _with_panel(self, panel: Panel) -> Setting:
        return replace(self._plain, panel=panel, keeps_slow_on=True)

    def _by_rule(self, name: str, setting: Setting) -> Sheet:
        """A rule as a sheet, with its own timers for orders."""
        plant, case = self._plant, self._case
        usually = {
            "charges": setting.charge_until is not None or plant.is_on_off,
            "ladder": usual_ladder(plant),
        }
        panel = setting.panel or plant.panel.model_copy(update=usually)
        sheet = replace(set_to(self._planned, panel, case), source=name, rule=setting, top_ups={})
        if self._is_revision:
            return sheet
        always_on = [*plant.demand_response.sheddable, *plant.diesel * setting.keeps_slow_on]
        orders = {e.name: np.ones(case.steps) for e in plant.needing_notice if e in always_on}
        nearness = setting.nearness(Clock.of(plant, sheet.times))
        orders |= {
            e.name: 1.0 * e.timetable(case, nearness) for e in plant.demand_response.switched
        }
        return replace(sheet, orders=orders)

    def _cheapest(self, sheets: Sequence[Sheet], draws: Scenarios) -> Sheet:
        if len(sheets) == 1:
            return sheets[0]
        return sheets[int(self._costs(sheets, draws).shown.mean(axis=1).round(6).argmin())]

    def _costs(self, sheets: Sequence[Sheet], draws: Scenarios) -> Costs:
        plant, state, day_steps = self._plant, self._case.start, self._case.day_steps
        if plant.panel.is_by_minute:
            minutes = 1 if draws is self.unseen else MINUTES
            day_steps *= plant.step_minutes // minutes
            plant, draws = under_a_panel(plant, minutes), draws.every(minutes, plant.step_minutes)
        totals = totals_of(plant, sheets, draws, state, (day_steps, None))
        put_by = zip(sheets, totals.stored_kwh_change[..., 0], strict=True)
        worths = [self._worth_to(each).of_change(self._held_kwh, kwh) for each, kwh in put_by]
        lost = LOST_WEIGHT * (plant.fully_priced().unserved_cost_per_kwh or 0) * totals.unserved_kwh
        left = self._worth_at_end.of_change(self._held_kwh, totals.stored_kwh_change)
        shown, ahead = totals.cost[..., 0] - worths, (totals.cost + lost - left)[..., 1]
        return Costs(shown, ahead, totals.unserved_kwh[..., 0])

    def _issued(self, sheet: Sheet) -> Sheet:
        """Without the look-ahead."""
        steps = self._case.day_steps
        spells = (replace(e, end=min(e.end, steps)) for e in sheet.spells if e.first < steps)
        orders = {name: is_on[:steps] for name, is_on in sheet.orders.items()}
        return replace(sheet, times=sheet.times[:steps], orders=orders, spells=tuple(spells))

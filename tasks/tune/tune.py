"""The search for settings, and their trial against today's on days that it did not see."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solver.engine.loads import Loads
from solver.engine.replay import is_by_minute, under_a_panel
from solver.engine.tally import Totals, totals_of
from solver.inputs.panel import Panel
from solver.plant import Plant
from solver.policies.makes import panel_settings, todays_settings
from solver.policies.rules import Rule, Setting, plainest
from solver.tuning.backstop import backstop
from solver.tuning.search import panel_search
from solver.tuning.trial import trial_of
from tasks.figures import as_json
from tasks.past.measured import MeasuredDay, joined
from tasks.past.record import digest
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.store.records import Record, Row, new_id
from tasks.study import score
from tasks.study.boundary import day_rows, head_row
from tasks.study.results import DayResult, SiteResult
from tasks.study.rules import RuleSettings, run_setting, search_panel
from tasks.tune.days import TuningDays

Verdict = Literal["change", "no_saving", "loses_load", "louder"]
PLAIN_GAIN = 0.15
"""A week of judged days gives so wide an interval that it can hide even a large saving. This share
of the cost, both on them and over the whole record, is no luck."""


@dataclass(frozen=True, eq=False)
class Found:
    panel: Panel
    rule: str
    """The textbook rule that does best on the same days."""
    rule_setting: Setting


@dataclass(frozen=True, eq=False)
class Tuning:
    days: TuningDays
    found: Found
    result: SiteResult
    """The judged days, under the settings of `today`, those `found` and the best `rule`."""
    saving: score.Saving
    verdict: Verdict

    @property
    def answer(self) -> Panel | None:
        return self.found.panel if self.verdict == "change" else todays_settings(self.days.site)

    @property
    def most_net_kw(self) -> float:
        records = (day.actual for day in self.days.every if day.actual)
        return max(float(Loads.of(self.days.site, each).net.max()) for each in records)


def best_settings(site: Site, days: Sequence[MeasuredDay]) -> Panel:
    panel = search_panel(site, days)
    assert panel
    return panel.model_copy(update={"ladder": ()}) if len(site.diesel) == 1 else panel


def search(days: TuningDays) -> Found:
    site, record = as_run(days.site), joined(days.searched)
    assert record
    panel = best_settings(days.site, days.searched)
    rules = RuleSettings(days.site, days.searched, plainest(site), trial_days=len(days.searched))
    if held := panel_search(trial_of(site, record, stored_energy_value(site))):
        names = {each: name for name, own in held.textbook().items() for each in own}
        best = held.cheapest([*names])
        return Found(panel, names[best], rules.with_panel(best))
    return Found(panel, *rules.best_textbook())


def judge(days: TuningDays, found: Found) -> Tuning:
    """Raises `PlanRejected`."""
    site, today = days.site, todays_settings(days.site)
    # Loads and slow gensets are handled alike on every side, so only the settings differ.
    new = RuleSettings(site, [], plainest(site)).with_panel(found.panel)
    # A real panel cannot follow the load, so with none of its own settings its rule stands in.
    is_new = today is None and found.panel.is_by_minute
    old = found.rule_setting if is_new else replace(new, panel=today)
    settings = {"today": old, "found": new, "rule": found.rule_setting}
    done = {each: _run(days, each) for each in {*settings.values()}}
    runs = {side: done[each] for side, each in settings.items()}
    result = SiteResult(new_id(site.name, days.every[0].date, "tuning"), site, runs)
    saving = score.saving("found", [(result, "today")], block_days=len(days.judged[0]) - 1)
    assert saving
    verdict = _verdict(result, saving, _over_the_record(days, old, new), stored_energy_value(site))
    if is_new and verdict != "change":
        # There are no settings to leave alone, so the answer is the better of the two.
        if (saving.amount < 0 or verdict != "no_saving") and old.panel and old != new:
            return judge(days, replace(found, panel=old.panel))
        verdict = "change"
    return Tuning(days, found, result, saving, verdict)


def _verdict(
    result: SiteResult, saving: score.Saving, whole: Totals, value_per_kwh: float
) -> Verdict:
    """`whole` has today's settings and the new ones, over all the record."""
    judged = result.compared.values()
    lost_kwh, quiet_h = (
        np.diff(each.ravel()).item() for each in (whole.unserved_kwh, whole.quiet_h)
    )
    if max(lost_kwh, *(e["found"].unserved_kwh - e["today"].unserved_kwh for e in judged)) > 1e-4:
        return "loses_load"
    if lost_kwh < -1e-4 and saving.amount >= 0:
        # A rare blackout need not show in the interval, and is worth mending by itself.
        return "change"
    before, after = (whole.cost - value_per_kwh * whole.stored_kwh_change).ravel()
    is_plain = saving.amount > PLAIN_GAIN * abs(sum(each["today"].net_cost for each in judged))
    is_plain &= before - after > PLAIN_GAIN * abs(before)
    if not (is_plain or (saving.interval and saving.interval[0] > 1e-6)):
        return "no_saving"
    return "louder" if quiet_h > 1e-6 else "change"


def _run(days: TuningDays, setting: Setting) -> list[DayResult]:
    return [day for each in days.judged for day in run_setting(days.site, setting, each, {})[0][1:]]


def _over_the_record(days: TuningDays, *settings: Setting) -> Totals:
    site: Plant
    record, site, rules = joined(days.every), as_run(days.site), [*map(Rule, settings)]
    assert record
    if is_by_minute(rules[-1]):
        site, record = under_a_panel(site, 1), record.every(1, site.step_minutes)
    return totals_of(site.without_outages(), rules, record, {})


def plant_digest(site: Site) -> str:
    """Of all that the best settings depend on, but for the days of the record."""
    usual = site.with_devices(lambda e: {"outages": ()})
    keys = {*Plant.model_fields, "demand", "series", "weather", "backtest"} - {"controller"}
    return digest(usual.model_dump(mode="json", include=keys), site.panel.model_dump(mode="json"))


def tuning_json(tuning: Tuning) -> Row:
    """`controller` is what to set: today's own settings, if they are to be left alone."""
    data, result, answer = _described(tuning), tuning.result, tuning.answer
    site, most_kw = tuning.days.site, tuning.most_net_kw
    beneath = backstop(site, most_kw + sum(each.power_kw for each in site.demand_response.switched))
    against_rule = score.saving("found", [(result, "rule")])
    return data | {
        "first_day": data["first_day"].isoformat(),
        "last_day": data["last_day"].isoformat(),
        "judged_days": [each.isoformat() for each in result.days],
        "panel": tuning.found.panel.panel,
        "controller": answer and as_keys(answer),
        "panel_settings": answer and panel_settings(answer, site),
        "backstop": beneath and as_keys(beneath),
        "backstop_settings": beneath and panel_settings(beneath, site),
        "most_net_kw": most_kw,
        "saving_interval": tuning.saving.interval,
        "rule": tuning.found.rule,
        "saving_against_rule": against_rule and against_rule.amount,
        "figures": {side: as_json(score.total([result], side)) for side in result.runs},
    }


def tuning_record(tuning: Tuning) -> Record:
    head, result = head_row(tuning.result) | _described(tuning), tuning.result
    head |= {side: head[side] and json.dumps(head[side]) for side in ("today", "found")}
    head |= zip(("saving_low", "saving_high"), tuning.saving.interval or (), strict=True)
    days = [row for row in day_rows("tuning_days", result, "settings") if row["settings"] != "rule"]
    return {
        "tunings": [head | {"plant_digest": plant_digest(tuning.days.site)}],
        "tuning_days": [{"tuning_id": result.id} | row for row in days],
    }


def _described(tuning: Tuning) -> Row:
    site, days, today = tuning.days.site, tuning.days, todays_settings(tuning.days.site)
    return {
        "tuning_id": tuning.result.id,
        "site": site.name,
        "first_day": days.every[0].date,
        "last_day": days.every[-1].date,
        "days_searched": len(days.searched),
        "days_judged": len(tuning.result.days),
        "step_minutes": site.acting_minutes,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "verdict": tuning.verdict,
        "today": today and as_keys(today),
        "found": as_keys(tuning.found.panel),
        "saving": tuning.saving.amount,
    }


def as_keys(panel: Panel) -> Row:
    """As the site file's `controller` takes it."""
    return {"accepts": panel.accepts} | panel.model_dump(mode="json", exclude_defaults=True)

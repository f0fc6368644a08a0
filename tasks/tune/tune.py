"""The search for settings, and their trial against today's on days that it did not see."""

import json
from dataclasses import dataclass, replace
from typing import Literal

from solver.inputs.panel import Panel
from solver.policies.rules import Setting
from solver.tuning.search import trial_of
from tasks.figures import as_json
from tasks.past.measured import joined
from tasks.site.model import as_run
from tasks.store.records import Record, Row, new_id
from tasks.study import score
from tasks.study.boundary import day_rows, head_row
from tasks.study.results import DayResult, SiteResult
from tasks.study.rules import RuleSettings, run_setting, search_panel
from tasks.tune.days import TuningDays

Verdict = Literal["change", "no_saving", "loses_load"]


@dataclass(frozen=True, eq=False)
class Tuning:
    days: TuningDays
    found: Panel
    result: SiteResult
    """The judged days, under the settings of `today` and those `found`."""
    saving: score.Saving
    verdict: Verdict


def search(days: TuningDays) -> Panel:
    panel = search_panel(days.site, days.searched)
    assert panel
    return panel.model_copy(update={"ladder": ()}) if len(days.site.diesel) == 1 else panel


def judge(days: TuningDays, found: Panel) -> Tuning:
    """Raises `PlanRejected`."""
    site = days.site
    # Loads and slow gensets are handled alike on both sides, so only the settings differ.
    new = RuleSettings(site, []).with_panel(found)
    runs = {"today": _run(days, replace(new, panel=site.controller)), "found": _run(days, new)}
    result = SiteResult(new_id(site.name, days.every[0].date, "tuning"), site, runs)
    saving = score.saving("found", [(result, "today")], block_days=len(days.judged[0]) - 1)
    assert saving and saving.interval
    verdict: Verdict = "change" if saving.interval[0] > 1e-6 else "no_saving"
    lost = (e["found"].unserved_kwh - e["today"].unserved_kwh for e in result.compared.values())
    if max(lost) > 1e-4 or _loses_more(days, found):
        verdict = "loses_load"
    return Tuning(days, found, result, saving, verdict)


def _run(days: TuningDays, setting: Setting) -> list[DayResult]:
    return [day for each in days.judged for day in run_setting(days.site, setting, each, {})[0][1:]]


def _loses_more(days: TuningDays, found: Panel) -> bool:
    """Over the whole record."""
    record, site = joined(days.every), as_run(days.site)
    assert record
    totals = trial_of(site, record, 0).totals([site.controller or Panel(charges=False), found])
    today, new = totals.unserved_kwh[:, 0, -1]
    return bool(new > today + 1e-4)


def tuning_json(tuning: Tuning) -> Row:
    """`controller` is what to set: today's own settings, if they are to be left alone."""
    data, result = _described(tuning), tuning.result
    return data | {
        "first_day": data["first_day"].isoformat(),
        "last_day": data["last_day"].isoformat(),
        "controller": data["found" if tuning.verdict == "change" else "today"],
        "saving_interval": tuning.saving.interval,
        "figures": {side: as_json(score.total([result], side)) for side in result.runs},
    }


def tuning_record(tuning: Tuning) -> Record:
    head, result = head_row(tuning.result) | _described(tuning), tuning.result
    head |= {side: head[side] and json.dumps(head[side]) for side in result.runs}
    head |= zip(("saving_low", "saving_high"), tuning.saving.interval or (), strict=True)
    days = [{"tuning_id": result.id} | row for row in day_rows("tuning_days", result, "settings")]
    return {"tunings": [head], "tuning_days": days}


def _described(tuning: Tuning) -> Row:
    site, days = tuning.days.site, tuning.days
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
        "today": site.controller and _as_keys(site.controller),
        "found": _as_keys(tuning.found),
        "saving": tuning.saving.amount,
    }


def _as_keys(panel: Panel) -> Row:
    """As the site file's `controller` takes it."""
    return {"accepts": panel.accepts} | panel.model_dump(mode="json", exclude_defaults=True)

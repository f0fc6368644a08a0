"""The search for settings, and their trial against today's on days that it did not see."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from solver.control.ladder import ladder_of, useful_sets
from solver.control.rules import Rule, Setting
from solver.inputs.panel import Panel
from solver.tuning.search import trial_of, tuned
from tasks.past import ledger
from tasks.past.interval import weekly_interval
from tasks.past.ledger import booked
from tasks.past.measured import joined
from tasks.past.rules import Trials, day_by_day
from tasks.site.model import as_run, stored_energy_value
from tasks.store.records import Record, Row, new_id
from tasks.tune.record import Split
from tasks.versions import versions


def search(split: Split) -> Panel:
    record = joined(split.searched)
    assert record
    panel = tuned(as_run(split.site), record, stored_energy_value(split.site))
    return panel.model_copy(update={"ladder": ()}) if len(split.site.diesel) == 1 else panel


def judge(split: Split, found: Panel) -> Record:
    """Raises `PlanRejected`."""
    site, value = split.site, stored_energy_value(split.site)
    # Loads and slow gensets are handled alike on both sides, so only the settings differ.
    new = Trials(site, []).with_panel(found)
    today = replace(new, panel=site.controller)
    name = new_id(site.name, split.days[0].date, "tuning")
    old_days, new_days = (_days(split, each) for each in (today, new))
    pairs = list(zip(old_days, new_days, strict=True))
    saved = np.array(
        [
            a["cost"] - b["cost"] - value * (a["stored_kwh_change"] - b["stored_kwh_change"])
            for a, b in pairs
        ]
    )
    low, high = weekly_interval(saved, len(split.judged[0]) - 1) or (0, 0)
    verdict = "change" if low > 1e-6 else "no_saving"
    if any(b["unserved_kwh"] > a["unserved_kwh"] + 1e-4 for a, b in pairs) or _loses_more(
        split, found
    ):
        verdict = "loses_load"
    head = {
        "tuning_id": name,
        "site": site.name,
        "first_day": split.days[0].date,
        "last_day": split.days[-1].date,
        "days_searched": len(split.searched),
        "days_judged": len(pairs),
        "step_minutes": site.acting_minutes,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "verdict": verdict,
        "today": site.controller and _as_json(site.controller),
        "found": _as_json(found),
        "stored_energy_value_per_kwh": value,
        "saving": float(saved.sum()),
        "saving_low": low,
        "saving_high": high,
        "versions": versions(),
        "created_at": datetime.now(UTC),
    }
    sides = (("today", old_days), ("found", new_days))
    days = [{"tuning_id": name, "settings": side, **row} for side, rows in sides for row in rows]
    return {"tunings": [head], "tuning_days": days}


def _days(split: Split, setting: Setting) -> list[Row]:
    plant, rows = as_run(split.site), []
    for stretch in split.judged:
        traces = day_by_day(plant, Rule(plant, setting).act, (day.fine for day in stretch), {})
        for day, trace in list(zip(stretch, traces, strict=True))[1:]:
            assert trace
            row = booked(trace).row
            rows.append({"day": day.date, **{key: row[key] for key in ledger.FIGURES}})
    return rows


def _loses_more(split: Split, found: Panel) -> bool:
    """Over the whole record, on the search's simpler plant."""
    record, site = joined(split.days), as_run(split.site)
    assert record
    trial, usual = trial_of(site, record, 0), ladder_of(useful_sets(site))
    today, new = (
        trial.lost_kwh(each.model_copy(update={"ladder": each.ladder or usual}))
        for each in (site.controller or Panel(charges=False), found)
    )
    return new > today + 1e-4


def _as_json(panel: Panel) -> str:
    """As the site file's `controller` takes it."""
    return json.dumps(
        {"accepts": panel.accepts} | panel.model_dump(mode="json", exclude_defaults=True)
    )

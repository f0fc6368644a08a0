"""What live advice would add to a design, from a week in each season."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from solver.guidance.guide import needs_plan
from solver.policies.rules import Setting
from tasks.past.record import Past
from tasks.simulate.planned import prepare
from tasks.site.load import SiteFile
from tasks.store.records import Row
from tasks.study import score
from tasks.study.results import DayResult, Handover, SiteResult
from tasks.study.rules import run_setting

_STRETCHES, _DAYS, _DAYS_WITH_A_MILP, _MILP_S = 4, 7, 3, 3
_WARM_UP_DAYS = 14
"""The rule runs these first, so that neither side starts from the site file's state, and the
forecasts have a history."""


def live_advice(file: SiteFile, setting: Setting, dates: Sequence[date], home: Path) -> Row | None:
    """`file` is the design's. None if no day can be compared."""
    solve = file.site.solve.model_copy(update={"time_limit_s": _MILP_S})
    site = file.site.without_outages().model_copy(update={"solve": solve})
    past = Past(SiteFile(site, file.path, file.text, file.overrides), dates[0], dates[-1], home)
    days, length = past.measured_days(), _DAYS_WITH_A_MILP if needs_plan(site) else _DAYS
    runs: dict[str, list[DayResult]] = {"rule": [], "advice": []}
    for end in np.linspace(0, len(dates), 2 * _STRETCHES + 1)[2::2].astype(int) - 1:
        last = (dates[end] - dates[0] + timedelta(days=1)).days
        first = last - length
        _, state = run_setting(site, setting, days[max(first - _WARM_UP_DAYS, 0) : first], {})
        runs["rule"] += run_setting(site, setting, days[first:last], state)[0]
        handover = Handover(state, state)
        for day in days[first:last]:
            planned = prepare(past.site, day, past.known_or_why_not(day.date))
            done, handover = planned.run("day_ahead", handover)
            runs["advice"].append(done)
    result = SiteResult("", site, runs)
    if not (saving := score.saving("advice", [(result, "rule")], block_days=length)):
        return None
    repeats = 365 / len(result.compared)
    return {
        "days": len(result.compared),
        "saving_per_year": repeats * saving.amount,
        "interval": saving.interval and [repeats * each for each in saving.interval],
        "hindsight": score.hindsight([result]),
    }

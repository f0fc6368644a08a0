"""What a plan is measured against: the rules below it, and foresight above. Each runs a period."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from solver import Case, Scenarios
from solver.algorithms.foresight import least_cost, with_foresight
from solver.control.policy import scripted
from solver.control.replay import Trace, running_state
from solver.control.rules import Rule
from solver.inputs.state import State
from tasks.past.ledger import DayRun, booked, no_data, stored_energy_value
from tasks.past.measured import MeasuredDay
from tasks.past.rules import best_setting, day_by_day
from tasks.site.model import Site


def run_rule(
    site: Site, rule: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> list[DayRun]:
    """`before` are the days on which its settings are tried."""
    setting = best_setting(site, rule, before)
    runs = _booked(days, day_by_day(site, Rule(site, setting).act, days, {}))
    return [replace(run, row=run.row | {"setting": str(setting) or None}) for run in runs]


def run_foresight(site: Site, days: Sequence[MeasuredDay]) -> tuple[list[DayRun], float | None]:
    """The days, and the net cost that no policy can beat. A gap in the record leaves no bound."""
    value, traces, bounds = stored_energy_value(site), list[Trace | None](), []
    state: State = running_state(site, {})
    for has_data, group in groupby(days, key=lambda day: day.actual is not None):
        stretch = list(group)
        if not has_data:
            traces += [None] * len(stretch)
            continue
        whole = _joined([day.actual for day in stretch if day.actual])
        case = Case(site, whole, site.solve.model_copy(update={"lookahead_h": 0}), state)
        policy = scripted(whole.times, with_foresight(case, value))
        bounds.append(least_cost(case, value))
        traces += day_by_day(site, policy, stretch, state)
        state = traces[-1].end if traces[-1] else state
    return _booked(days, traces), bounds[0] if len(bounds) == 1 else None


def _booked(days: Sequence[MeasuredDay], traces: Iterable[Trace | None]) -> list[DayRun]:
    return [
        booked(trace, [day.remark]) if trace else no_data(day.remark)
        for day, trace in zip(days, traces, strict=True)
    ]


def _joined(days: Sequence[Scenarios]) -> Scenarios:
    values = {column: np.hstack([day.values[column] for day in days]) for column in days[0].values}
    return replace(days[0], times=tuple(time for day in days for time in day.times), values=values)

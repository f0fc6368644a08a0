"""What a plan is measured against: the rules below it, and foresight above. Each runs a period."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from solver import Case
from solver.algorithms.foresight import least_cost, with_foresight
from solver.control.policy import scripted
from solver.control.replay import Trace, running_state
from solver.control.rules import Rule
from solver.inputs.state import State
from tasks.past.ledger import DayRun, booked, no_data
from tasks.past.measured import MeasuredDay, joined
from tasks.past.rules import Trials, day_by_day
from tasks.site.model import Site, as_run, stored_energy_value


def run_rule(
    site: Site, rule: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> list[DayRun]:
    """`before` are the days on which its settings are tried."""
    plant, runs, trials = as_run(site), list[DayRun](), Trials(site, before)
    state: State = {}
    kept = None if rule == "tuned" else trials.best(rule)
    for setting, group in groupby(days, lambda day: kept or trials.tuned(day.date, days)):
        some = list(group)
        traces = day_by_day(plant, Rule(plant, setting).act, (day.fine for day in some), state)
        for day, trace in zip(some, traces, strict=True):
            run, state = _booked(day, trace), trace.end if trace else state
            runs.append(replace(run, row=run.row | {"setting": str(setting) or None}))
    return runs


def run_foresight(site: Site, days: Sequence[MeasuredDay]) -> tuple[list[DayRun], float | None]:
    """The days, and the net cost that no policy can beat. A gap in the record leaves no bound."""
    value, traces, bounds = stored_energy_value(site), list[Trace | None](), []
    site = as_run(site)
    state: State = running_state(site, {})
    for _, group in groupby(days, key=lambda day: day.actual is not None):
        stretch = list(group)
        if (whole := joined(stretch)) is None:
            traces += [None] * len(stretch)
            continue
        case = Case(site, whole, site.solve.model_copy(update={"lookahead_h": 0}), state)
        policy = scripted(whole.times, with_foresight(case, value))
        bounds.append(least_cost(case, value))
        traces += day_by_day(site, policy, (day.fine for day in stretch), state)
        state = traces[-1].end if traces[-1] else state
    return list(map(_booked, days, traces)), bounds[0] if len(bounds) == 1 else None


def _booked(day: MeasuredDay, trace: Trace | None) -> DayRun:
    return booked(trace, [day.remark]) if trace else no_data(day.remark)

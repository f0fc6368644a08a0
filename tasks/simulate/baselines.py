"""What a plan is measured against: the rules below it, and foresight above. Each runs a period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from solver import Case, Scenarios
from solver.algorithms.foresight import least_cost, with_foresight
from solver.control.controller import Policy, State, replaying, run
from solver.control.loads import Loads
from solver.control.rules import Rule, Setting, settings
from solver.control.state import complete_state
from tasks.backtest.score import stored_energy_value
from tasks.simulate.ledger import DayRun, booked, no_data
from tasks.simulate.measured import MeasuredDay
from tasks.site.model import Site

TRIAL_DAYS = 28
"""A rule's settings are tried on this many days before a period, and the cheapest is kept."""


def run_rule(
    site: Site, policy: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> tuple[list[DayRun], str]:
    """The days, and the setting in words. `before` are the days on which settings are tried."""
    margin, value = site.simulate.reserve_margin, stored_energy_value(site)
    tried = list(settings(site, cycle_charging=policy == "cycle_charging", reserve_margin=margin))

    def under(setting: Setting, some: Sequence[MeasuredDay]) -> list[DayRun]:
        return [
            each
            for each, _ in _follow(site, Rule(site, setting).act, some, complete_state(site, {}))
        ]

    def trial_cost(setting: Setting) -> float:
        rows = [each.row for each in under(setting, before) if each.power_kw]
        return float(sum(row["cost"] - value * row["stored_kwh_change"] for row in rows))

    best = min(tried, key=trial_cost) if len(tried) > 1 else tried[0]
    return under(best, days), str(best)


def run_foresight(site: Site, days: Sequence[MeasuredDay]) -> tuple[list[DayRun], float | None]:
    """The days, and the net cost that no policy can beat. A gap in the record leaves no bound."""
    value, runs, bounds = stored_energy_value(site), [], []
    state: State = complete_state(site, {})
    for has_data, group in groupby(days, key=lambda day: day.actual is not None):
        stretch = list(group)
        if not has_data:
            runs += [no_data(day.remark) for day in stretch]
            continue
        whole = _joined([day.actual for day in stretch if day.actual])
        case = Case(site, whole, site.solve.model_copy(update={"lookahead_h": 0}), state)
        policy = replaying(whole.times, with_foresight(case, value))
        bounds.append(least_cost(case, value))
        followed = list(_follow(site, policy, stretch, state))
        runs, state = runs + [each for each, _ in followed], followed[-1][1]
    return runs, bounds[0] if len(bounds) == 1 else None


def _follow(
    site: Site, policy: Policy, days: Sequence[MeasuredDay], state: State
) -> Iterator[tuple[DayRun, State]]:
    for day in days:
        if day.actual is None:
            yield no_data(day.remark), state
            continue
        actions, states = run(site, policy, day.actual.times, Loads.of(site, day.actual)[0], state)
        yield booked(site, day.actual, actions, (state, states[-1]), [day.remark]), states[-1]
        state = states[-1]


def _joined(days: Sequence[Scenarios]) -> Scenarios:
    values = {column: np.hstack([day.values[column] for day in days]) for column in days[0].values}
    return replace(days[0], times=tuple(time for day in days for time in day.times), values=values)

"""The whole period known beforehand: what no policy can beat."""

from collections.abc import Sequence
from itertools import groupby

from solver import Case
from solver.algorithms.foresight import least_cost, with_foresight
from solver.engine.engine import running_state
from solver.engine.replay import replay_days
from solver.inputs.state import State
from tasks.past.measured import MeasuredDay, joined
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.study.results import PolicyRun, day_result


def run_foresight(site: Site, days: Sequence[MeasuredDay]) -> PolicyRun:
    """A gap in the record leaves no bound."""
    plant, value, results, bounds = as_run(site), stored_energy_value(site), [], []
    state: State = running_state(plant, {})
    for _, group in groupby(days, key=lambda day: day.actual is not None):
        stretch = list(group)
        if (whole := joined(stretch)) is None:
            results += [day_result(day.date, None, value, day.remark) for day in stretch]
            continue
        case = Case(plant, whole, plant.solve.model_copy(update={"lookahead_h": 0}), state)
        policy = with_foresight(case, value)
        bounds.append(least_cost(case, value))
        traces, state = replay_days(plant, policy, [day.fine for day in stretch], state)
        pairs = zip(stretch, traces, strict=True)
        results += [day_result(day.date, trace, value, day.remark) for day, trace in pairs]
    return PolicyRun(results, bound=bounds[0] if len(bounds) == 1 else None)

"""Is a plan good? Its orders beside the mean forecast's, and beside knowing the future."""

from dataclasses import dataclass, replace

import numpy as np

from solver.algorithms.optimise import solve
from solver.arrays import Floats
from solver.case import Case
from solver.inputs.scenarios import Scenarios
from solver.milp.search import Search
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from solver.plan.risk import risk_adjusted


@dataclass(frozen=True)
class Bracket:
    """A quantity known only to within the solver's gaps. An end that is not known is infinite."""

    low: float
    high: float

    def __sub__(self, other: "Bracket") -> "Bracket":
        return Bracket(
            -np.inf if np.isinf(other.high) else self.low - other.high,
            np.inf if np.isinf(self.high) else self.high - other.low,
        )


@dataclass(frozen=True, eq=False)
class Appraisal:
    stochastic_value: Bracket
    """On the plan's own scenarios: what the mean forecast's orders would add (VSS)."""
    information_value: Bracket
    """On the plan's own scenarios: what knowing the future would save (EVPI)."""
    replay_costs: Floats
    """The cost of each replayed draw that has a plan under the orders."""
    draws: int
    unserved_draws: int
    """Draws with unserved energy, or with no plan at all under the orders."""
    unsolved_draws: int
    """Draws on which the time ran out."""
    replay_stochastic_value: Bracket
    replay_information_value: Bracket


def appraise(outcome: Outcome, dropped: Scenarios) -> Appraisal:
    case = outcome.case
    mean = solve(replace(case, scenarios=case.scenarios.mean()))
    _, of_mean = _replay(case, mean.orders, known=bool(mean.plan))
    _, foreseen = _replay(case, None)
    assert outcome.objective is not None
    planned = Bracket(_low(outcome), outcome.objective)

    # On the day itself the reserve is there to be used, and only the mean cost matters.
    day = replace(case, scenarios=dropped, plant=case.plant.model_copy(update={"reserve": None}))
    day = day.with_options(cvar_weight=0)
    replays, replayed = _replay(day, outcome.orders)
    _, replayed_mean = _replay(day, mean.orders, known=bool(mean.plan))
    _, replayed_foreseen = _replay(day, None)
    return Appraisal(
        stochastic_value=of_mean - planned,
        information_value=planned - foreseen,
        replay_costs=np.array([each.expected_cost for each in replays if each.plan], float),
        draws=len(replays),
        unserved_draws=sum(
            each.status == "infeasible" or each.energy_kwh("unserved") > 1e-4 for each in replays
        ),
        unsolved_draws=sum(each.status == "timed_out" for each in replays),
        replay_stochastic_value=replayed_mean - replayed,
        replay_information_value=replayed - replayed_foreseen,
    )


def _low(outcome: Outcome) -> float:
    if outcome.bound is not None:
        return outcome.bound
    return np.inf if outcome.status == "infeasible" else -np.inf


def _replay(case: Case, orders: Orders | None, known: bool = True) -> tuple[list[Outcome], Bracket]:
    """Solve each scenario alone. Together they get about one `time_limit_s`."""
    if not known:
        return [], Bracket(-np.inf, np.inf)
    search, count = Search(case.options), len(case.scenarios.ids)
    seconds = case.options.time_limit_s * min(1, search.workers / count)
    alone = case.with_options(workers=1, time_limit_s=max(seconds, 1))
    outcomes = search.map(
        lambda row: solve(replace(alone, scenarios=case.scenarios.pick([row])), orders),
        range(count),
    )

    def overall(values: list[float]) -> float:
        if np.isinf(values).any():
            return np.inf if np.inf in values else -np.inf
        return risk_adjusted(values, case.scenarios.probability, case.options)

    lows = [_low(each) for each in outcomes]
    highs = [each.plan.objective if each.plan else np.inf for each in outcomes]
    return outcomes, Bracket(overall(lows), overall(highs))

"""From a case to an outcome: solve, give way on end targets if need be, and say how it ended."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solver.algorithms.diagnose import diagnose
from solver.algorithms.fleet_choice import is_fleet, search_fleet
from solver.algorithms.giving_way import solve_giving_way
from solver.algorithms.incumbent import Incumbent
from solver.algorithms.per_scenario import solve_apart
from solver.algorithms.two_stage import Found, solve_together
from solver.case import Case
from solver.guidance.days_ahead import with_end_values
from solver.milp.search import Result, Search
from solver.model.build import Builder, Orders, Part
from solver.model.read import read_plan
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import plan_warnings
from solver.plan.risk import risk_adjusted
from solver.verify import verify


def solve(
    case: Case, orders: Orders | None = None, *, progress: Callable[[str], None] | None = None
) -> Outcome:
    """The cheapest plan for `case`, verified, holding any `orders` fixed.

    Raises `PlanRejected` if the verifier finds fault with the solver's answer.
    """
    outcome = optimise(case, orders, progress)
    if outcome.plan:
        verify(outcome.case, outcome.plan, orders)
    return outcome


def optimise(
    case: Case, orders: Orders | None = None, progress: Callable[[str], None] | None = None
) -> Outcome:
    began, case = time.monotonic(), with_end_values(case)
    search = Search(case.options, progress)
    builder, count = Builder(case, orders), len(case.scenarios.ids)
    together = case.options.mode == "two_stage" and count > 1 and len(builder.shared.low) > 0
    method = (
        partial(solve_together, builder)
        if together or (count == 1 and is_fleet(builder))
        else _Apart(builder).solve
    )
    parts, found = solve_giving_way(builder, search, method, together)
    outcome = _judge(case, parts, found)
    if found.infeasible:
        outcome = replace(outcome, reason=diagnose(builder, search, together))
    return replace(outcome, seconds=time.monotonic() - began)


class _Apart:
    """Solves each scenario by itself, and again only if its part has changed."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self._case = builder, builder.case
        self._known: list[tuple[Part, Result]] = []

    def solve(self, parts: Sequence[Part], search: Search, _known: Found) -> Found:
        probability = self._case.scenarios.probability
        known = [Result()] * len(parts)
        for number, (part, result) in enumerate(self._known):
            if part is parts[number]:
                known[number] = result
        if is_fleet(self._builder):
            for number in [n for n, each in enumerate(known) if each.solution is None]:
                known[number] = self._by_program(parts[number], search, 0.5 / (len(parts) - number))
        # All take part, since a scenario that gets cheaper leaves less of the gap to the others.
        results = solve_apart([part.problem for part in parts], probability, search, known)
        self._known = list(zip(parts, results, strict=True))
        solutions = [result.solution for result in results if result.solution is not None]
        if len(solutions) < len(parts):
            failed = tuple(number for number, each in enumerate(results) if each.infeasible)
            return Found(None, -np.inf, failed)
        bounds = [result.bound for result in results]
        return Found(solutions, risk_adjusted(bounds, probability, self._case.options))

    def _by_program(self, part: Part, search: Search, share: float) -> Result:
        alone = Incumbent(self._builder, [part], search)
        search_fleet(self._builder, alone, share)
        if alone.best is None:
            return Result()
        return Result(alone.best[0], alone.objective, alone.bound, alone.is_closed)


def _judge(case: Case, parts: Sequence[Part], found: Found) -> Outcome:
    options = case.options
    if found.infeasible:
        return Outcome(case, "infeasible")
    if found.solutions is None:
        reason = (
            f"No plan was found within solve.time_limit_s ({options.time_limit_s:g} s). "
            "One may well exist: raise the limit, or keep fewer scenarios."
        )
        return Outcome(case, "timed_out", reason=reason)
    plan = read_plan(case, parts, found.solutions)
    least = risk_adjusted(
        [part.problem.least for part in parts], case.scenarios.probability, options
    )
    bound = min(max(found.bound, least), plan.objective) if options.backend == "scip" else None
    outcome = Outcome(case, "feasible", plan, bound)
    if outcome.gap is not None and outcome.gap <= options.gap + 1e-7:
        outcome = replace(outcome, status="optimal")
    return replace(outcome, warnings=tuple(plan_warnings(outcome, found.has_stalled)))

"""From a case to an outcome: solve, give way on end targets if need be, and say how it ended."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.algorithms.diagnose import diagnose
from solver.algorithms.per_scenario import solve_apart
from solver.algorithms.two_stage import Found, solve_together
from solver.arrays import Floats
from solver.case import Case
from solver.milp.search import Result, Search
from solver.model.build import Builder, Orders, Part
from solver.model.read import read_plan
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import plan_warnings
from solver.plan.risk import risk_adjusted
from solver.verify import verify


def solve(case: Case, orders: Orders | None = None) -> Outcome:
    """The cheapest plan for `case`, verified, holding any `orders` fixed.

    Raises `PlanRejected` if the verifier finds fault with the solver's answer.
    """
    outcome = optimise(case, orders)
    if outcome.plan:
        verify(case, outcome.plan, orders)
    return outcome


def optimise(case: Case, orders: Orders | None = None) -> Outcome:
    began, search = time.monotonic(), Search(case.options)
    builder = Builder(case, orders)
    count = len(case.scenarios.ids)
    parts = [builder.part(scenario, "firm") for scenario in range(count)]
    together = case.options.mode == "two_stage" and count > 1 and len(builder.shared.low) > 0
    parts, found = (_together if together else _apart)(builder, parts, search)
    outcome = _judge(case, parts, found)
    if found.infeasible:
        outcome = replace(outcome, reason=diagnose(builder, search, together))
    return replace(outcome, seconds=time.monotonic() - began)


def _has_firm_target(case: Case) -> bool:
    return any(store.shortfall_cost_per_kwh is None for store in case.plant.stores)


def _cuts_load(part: Part, solution: Floats | None) -> bool:
    """No end target is worth a blackout, so a plan that has one is solved again without them."""
    unserved = part.grid.reported.get("unserved")
    if solution is None or unserved is None:
        return False
    return bool(unserved["power_kw"].value(solution).max() > 1e-6)


def _apart(builder: Builder, parts: list[Part], search: Search) -> tuple[list[Part], Found]:
    case = builder.case
    probability = case.scenarios.probability
    problems = [part.problem for part in parts]
    results = solve_apart(problems, probability, search, [Result()] * len(parts))
    again = {
        scenario: builder.part(scenario, "soft")
        for scenario, result in enumerate(results)
        if _has_firm_target(case)
        and (result.infeasible or _cuts_load(parts[scenario], result.solution))
    }
    if again:
        # All take part, since a scenario that gets cheaper leaves less of the gap to the others.
        revised = [again.get(scenario, part) for scenario, part in enumerate(parts)]
        known = [Result() if scenario in again else each for scenario, each in enumerate(results)]
        softer = solve_apart([part.problem for part in revised], probability, search, known)
        for scenario, result in enumerate(softer):
            if result.solution is not None or results[scenario].solution is None:
                parts[scenario], results[scenario] = revised[scenario], result
    solutions = [result.solution for result in results if result.solution is not None]
    if len(solutions) < len(parts):
        return parts, Found(None, -np.inf, any(result.infeasible for result in results))
    bounds = [max(result.bound, 0) for result in results]
    return parts, Found(solutions, risk_adjusted(bounds, probability, case.options))


def _together(builder: Builder, parts: list[Part], search: Search) -> tuple[list[Part], Found]:
    found = solve_together(builder, parts, search)
    gives_way = found.infeasible or any(map(_cuts_load, parts, found.solutions or ()))
    if gives_way and _has_firm_target(builder.case):
        soft_parts = [builder.part(scenario, "soft") for scenario in range(len(parts))]
        softer = solve_together(builder, soft_parts, search)
        if softer.solutions or not found.solutions:
            return soft_parts, softer
    return parts, found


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
    # No cost is negative, so 0 is always a bound.
    bound = min(max(found.bound, 0), plan.objective) if options.backend == "scip" else None
    outcome = Outcome(case, "feasible", plan, bound)
    if outcome.gap is not None and outcome.gap <= options.gap + 1e-7:
        outcome = replace(outcome, status="optimal")
    return replace(outcome, warnings=tuple(plan_warnings(outcome)))

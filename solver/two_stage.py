"""One set of orders for all scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver.build import Builder, Part
from solver.problem import Floats, stack
from solver.risk import with_cvar
from solver.search import Search


@dataclass(frozen=True)
class Found:
    solutions: Sequence[Floats] | None
    bound: float
    infeasible: bool = False


def solve_together(builder: Builder, parts: Sequence[Part], search: Search) -> Found:
    problems, probability = [part.problem for part in parts], builder.case.scenarios.probability
    joined = with_cvar(
        stack(problems, probability, builder.shared), problems, probability, search.options
    )
    result = search.solve(joined.problem)
    solutions = None if result.solution is None else joined.split(result.solution)
    return Found(solutions, result.bound, result.infeasible)

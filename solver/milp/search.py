"""Running MILPs under one deadline: singly, or many side by side."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from solver.arrays import Floats
from solver.inputs.options import Options
from solver.milp import pool
from solver.milp.problem import Problem, RowKind

Item = TypeVar("Item")
Output = TypeVar("Output")

_IDLE_HEURISTICS = (
    "alns clique crossover feaspump gins intshifting locks mutation oneopt randrounding rins "
    "shiftandpropagate shifting trivial vbounds"
)
_IDLE_SEPARATORS = "clique disjunctive gomory mcf minor mixing rlt strongcg zerohalf"
# Most models are small and already tight, so SCIP's heavier work does not pay for itself.
LIGHT_SETTINGS = "\n".join(
    [
        "presolving/maxrestarts = 0",
        "propagating/probing/maxprerounds = 0",
        "propagating/vbounds/freq = -1",
        "separating/maxrounds = 0",
        "branching/relpscost/inititer = 20",
        "branching/relpscost/maxreliable = 1",
        "misc/usesymmetry = 0",
        *(f"separating/{name}/freq = -1" for name in _IDLE_SEPARATORS.split()),
        *(f"heuristics/{name}/freq = -1" for name in _IDLE_HEURISTICS.split()),
    ]
)

_THREAD = threading.local()


@dataclass(frozen=True, eq=False)
class Result:
    solution: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    finished: bool = False
    """The solver reached the gap, or showed that there is no solution."""
    duals: Floats | None = None
    """For each row of a problem with no binaries."""

    @property
    def infeasible(self) -> bool:
        return self.finished and self.solution is None

    @property
    def gap(self) -> float:
        if self.solution is None:
            return np.inf
        return max(self.objective - self.bound - 1e-9, 0) / max(abs(self.objective), 1e-9)

    def rounded(self, problem: Problem) -> Result:
        """From the relaxation of `problem`: its optimum, if rounding is enough, or else nothing."""
        assert self.solution is not None
        solution = problem.rounded(self.solution)
        objective = problem.objective(solution)
        is_optimal = objective <= self.bound + 1e-9 * abs(objective)
        if is_optimal and problem.violation(solution) <= 1e-6:
            return Result(solution, objective, self.bound, finished=True)
        return Result()

    def merged(self, later: Result) -> Result:
        best = later if later.objective <= self.objective else self
        return replace(best, bound=max(self.bound, later.bound), finished=later.finished)


class Search:
    def __init__(self, options: Options, progress: Callable[[str], None] | None = None) -> None:
        self.options, self.progress = options, progress or (lambda _: None)
        self.workers = options.workers or pool.default_workers()
        self.deadline = time.monotonic() + options.time_limit_s
        self._caller: object = getattr(_THREAD, "caller", self)
        """Searches begun inside another's `map` are stopped with it, and with no other."""

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def solve(
        self,
        problem: Problem,
        *,
        share: float = 1,
        gap: float | None = None,
        hint: Floats | None = None,
        cut_rounds: int = 5,
        nodes: int | None = None,
        thorough: bool = False,
    ) -> Result:
        """Solve in at most `share` of the time left. Binaries come back exactly 0 or 1.

        A `thorough` search has all SCIP's own cuts and heuristics.
        """
        if (seconds := share * self.seconds_left) <= 0:
            return Result()
        gap = self.options.gap if gap is None else gap
        light = f"{LIGHT_SETTINGS}\nseparating/maxroundsroot = {cut_rounds}"
        settings = f"{'' if thorough else light}\nlimits/nodes = {nodes or -1}"
        result = self._ask(problem, seconds, gap, hint, settings)
        if result.solution is None or problem.violation(result.solution) <= 1e-6:
            return result
        # A binary at 1e-6 lets a little power through that rounding then forbids.
        rounded = problem.fixed(problem.integer, result.solution[problem.integer])
        polished = self._ask(rounded, max(self.seconds_left, pool.GRACE_S), 0, None, light)
        if polished.solution is None:
            return result
        return replace(result, solution=polished.solution, objective=polished.objective)

    def _ask(
        self, problem: Problem, seconds: float, gap: float, hint: Floats | None, settings: str
    ) -> Result:
        if (reduction := problem.reduced()) is None:
            return Result(finished=True)
        (small, kept), free = reduction, problem.low < problem.high
        backend = self.options.backend if problem.integer.any() else "clp"
        reply: dict[str, Any] | None = {"solution": [], "bound": small.offset, "finished": True}
        if free.any():
            request = encoded(small) | {"backend": backend, "seconds": seconds, "gap": gap}
            if backend == "scip":
                request["settings"] = f"numerics/feastol = 1e-7\n{settings}"
                if hint is not None:
                    request["hint"] = hint[free[: len(hint)].nonzero()].tolist()
            reply = pool.POOL.ask(request, self._caller)
        if reply is None or "solution" not in reply:
            return Result(finished=bool(reply and reply["infeasible"]))
        solution = problem.low.copy()
        solution[free] = reply["solution"]
        solution[problem.integer] = solution[problem.integer].round()
        solution = np.clip(np.where(abs(solution) < 1e-9, 0, solution), problem.low, problem.high)
        duals = np.zeros(len(kept))
        duals[kept] = reply.get("duals") or 0
        objective = problem.objective(solution)
        return Result(
            solution, objective, max(reply["bound"], problem.least), reply["finished"], duals
        )

    def map(self, work: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        if len(items := list(items)) < 2:
            return [work(item) for item in items]
        mark = partial(setattr, _THREAD, "caller", self._caller)
        with ThreadPoolExecutor(self.workers, initializer=mark) as threads:
            try:
                return list(threads.map(work, items))
            except BaseException:
                self.deadline = 0
                pool.POOL.interrupt(self._caller)
                raise

    def solve_each(
        self,
        problems: Sequence[Problem],
        *,
        share: float = 1,
        gap: float | None = None,
        nodes: int | None = None,
        after: Sequence[Result] = (),
    ) -> list[Result]:
        """Solve independent problems. None may use up the time before all have had a turn."""
        results = list(after) or [Result()] * len(problems)
        kept_back = (1 - share) * self.seconds_left

        def attempt(queue: list[int], number: int) -> None:
            waiting = len(queue) - queue.index(number)
            usable = 1 - kept_back / max(self.seconds_left, 1e-9)
            if usable > 0:
                turn = usable * min(1, self.workers / waiting)
                before = results[number]
                later = self.solve(
                    problems[number], share=turn, gap=gap, hint=before.solution, nodes=nodes
                )
                results[number] = before.merged(later)

        for _ in range(1 if nodes else 2):
            queue = [number for number, result in enumerate(results) if not result.finished]
            self.map(lambda number, queue=queue: attempt(queue, number), queue)  # type: ignore[misc]
        return results


def encoded(problem: Problem) -> dict[str, Any]:
    edges = np.searchsorted(problem.row, np.arange(len(problem.limit) + 1))
    row_low = np.where(problem.is_equation, problem.limit, -np.inf)
    variables = (problem.low, problem.high, problem.cost, problem.integer)
    rows = (row_low, problem.limit, edges[:-1], edges[1:], problem.kind == RowKind.LAZY)
    return {
        "offset": problem.offset,
        "variables": list(zip(*(each.tolist() for each in variables), strict=True)),
        "rows": list(zip(*(each.tolist() for each in rows), strict=True)),
        "column": problem.column.tolist(),
        "weight": problem.weight.tolist(),
    }

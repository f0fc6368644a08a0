"""The best two-stage plan so far and the best bound so far, whichever method found them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints, below
from solver.milp.problem import Problem, Stack, stack
from solver.milp.search import Result, Search
from solver.model.build import Builder, Part
from solver.plan.risk import risk_adjusted, with_cvar

QUICK_NODES = 200
"""Enough for SCIP to find a good plan in a small problem, if not to prove it."""
MOST_ROUNDING = 0.01
"""A plan that costs this share more than its relaxation gets a full search."""
GOOD_GAP = 0.01
"""Above this, a search goes on for as long as it may still get below it."""


class Incumbent:
    def __init__(self, builder: Builder, parts: Sequence[Part], search: Search) -> None:
        self.parts, self.search, self.shared = parts, search, builder.shared
        self.problems = [part.problem for part in parts]
        self.probability = builder.case.scenarios.probability if parts[1:] else np.ones(1)
        self.orders = np.flatnonzero(self.shared.integer)
        """The columns that hold the orders."""
        self.best: Sequence[Floats] | None = None
        self.objective, self.bound = np.inf, -np.inf
        self.needs_redispatch = False
        self._has_machines = any(e.tank.charger.has_state for e in builder.case.plant.stores)
        self._said = ""
        self._rough: Sequence[int] = ()
        """The scenarios of the best plan that may have a better one under its orders."""
        self._own_gap = search.options.gap / 5
        self._tried: set[bytes] = set()

    @property
    def target(self) -> float:
        """The bound that would prove the best plan to be within the gap."""
        return self.below(self.search.options.gap + 5e-8) - 5e-7

    def below(self, share: float) -> float:
        return below(self.objective, share)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.target

    @property
    def is_loose(self) -> bool:
        """The relaxation is far off, as it is where a fleet of gensets runs part-loaded."""
        return self.bound < self.below(0.015)

    def gives_up_on(self, hope: float) -> bool:
        """Whether to stop, if the bound will rise no further than `hope` in the time left."""
        good = self.below(GOOD_GAP)
        aim = self.target if self.bound >= good else min(self.target, good)
        return self.search.options.stop_when_stalled and hope < aim

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def offer(self, solutions: Sequence[Floats]) -> bool:
        """Returns whether that is now the best plan."""
        costs = [part.cost(each) for part, each in zip(self.parts, solutions, strict=True)]
        objective = risk_adjusted(costs, self.probability, self.search.options)
        if is_better := objective < self.objective:
            self.best, self.objective = solutions, objective
        return is_better

    def search_whole(self, joined: Stack, held: Ints | None = None, **settings: Any) -> Result:
        """Search the one MILP of all scenarios, with any `held` columns as in the best plan."""
        whole = with_cvar(joined, self.problems, self.probability, self.search.options).problem
        best = None if self.best is None else joined.join(self.best)
        if held is not None and best is not None:
            whole = whole.fixed(held, best[held])
        # With all its own heuristics on, SCIP proves the optimum sooner if it is not given a plan.
        result = self.search.solve(
            whole, hint=None if settings.get("thorough") else best, **settings
        )
        if result.solution is not None:
            self.needs_redispatch |= self.offer(joined.split(result.solution))
            if held is None:
                self.raise_bound(result.bound)
        return result

    def tell(self) -> None:
        if self.best is not None and np.isfinite(self.bound):
            gap = max(self.objective - self.bound, 0) / max(abs(self.objective), 1e-9)
            said = f"Best plan so far: within {gap:.2%} of the optimum"
            if said != self._said:
                self.search.progress(said)
            self._said = said

    def cautious(self, leaning: Floats) -> Floats:
        """Where in doubt, run the genset and shed the consumer."""
        grid, is_load = self.parts[0].grid, np.zeros(len(self.shared.low), bool)
        for asset, block in grid.blocks.items():
            is_load[grid.shared[asset]["is_on"].index[0]] = block < 0
        return 1.0 * (leaning > np.where(is_load[self.orders], 0.99, 0.01))

    def nearest(self, leaning: Floats, serving: Sequence[int] = ()) -> Floats | None:
        """The orders nearest to `leaning` that keep their own rules and suit those scenarios."""
        # Rounding alone could break a minimum time or a cap on shedding.
        allowed = self.shared
        if serving:
            allowed = stack(
                [self.problems[n] for n in serving], np.zeros(len(serving)), allowed
            ).problem
        cost = np.zeros(len(allowed.low))
        cost[self.orders] = 1 - 2 * leaning
        found = self.search.solve(replace(allowed, cost=cost), share=0.2, gap=0, nodes=150).solution
        return None if found is None else found[self.orders] + 0.0

    def try_orders(self, leaning: Floats, serving: Sequence[int] = ()) -> list[int]:
        """Fix the orders nearest to `leaning`, which leaves each scenario a small problem.

        The orders suit the scenarios in `serving`. Returns the scenarios that they do not suit.
        """
        orders = self.nearest(leaning, serving)
        if orders is None or orders.tobytes() in self._tried:
            return []
        self._tried.add(orders.tobytes())
        return self.complete(orders, self.relaxed_under(orders))

    def relaxed_under(self, orders: Floats) -> list[Result]:
        """Each scenario's relaxation under these very orders."""
        fixed = (problem.fixed(self.orders, orders) for problem in self.problems)
        return self.search.solve_each([problem.relaxed() for problem in fixed], share=0.7)

    def complete(self, orders: Floats, relaxed: Sequence[Result]) -> list[int]:
        """From those relaxations to a plan. Returns the scenarios that the orders do not suit."""
        fixed, results = [problem.fixed(self.orders, orders) for problem in self.problems], relaxed
        if not any(each.infeasible for each in relaxed):
            near = self.search.map(lambda n: self._near(fixed[n], relaxed[n]), range(len(fixed)))
            results = self.search.solve_each(fixed, share=0.7, gap=self._own_gap, after=near)
            solutions = [each.solution for each in results if each.solution is not None]
            if len(solutions) == len(self.parts) and self.offer(solutions):
                self._rough = [n for n, each in enumerate(results) if each.gap > self._own_gap]
        return [number for number, each in enumerate(results) if each.infeasible]

    def _near(self, problem: Problem, relaxed: Result) -> Result:
        """By rounding, or else by a search of only those binaries that came out as fractions.

        With pumps or electrolysers that is nearly always the best, and spares a slow proof.
        With only fuel tables it is neither.
        """
        if relaxed.solution is None:
            return Result()
        if (rounded := relaxed.rounded(problem)).finished:
            return rounded
        if not self._has_machines:
            found = self.search.solve(problem, share=0.1, gap=self._own_gap, nodes=QUICK_NODES)
            return replace(found, finished=found.finished or found.solution is not None)
        whole = relaxed.solution.round()
        is_held = problem.integer & (abs(relaxed.solution - whole) < 1e-6)
        rest = problem.fixed(is_held, whole[is_held])
        found = self.search.solve(rest, share=0.1, gap=self._own_gap / 2, nodes=QUICK_NODES // 4)
        found = replace(found, bound=relaxed.bound)
        return replace(found, finished=found.gap <= MOST_ROUNDING)

    def sharpen(self) -> None:
        """While the gap is open, search the scenarios whose plans were only rounded."""
        if not self.is_closed:
            self._redispatch(self._rough, QUICK_NODES)

    def redispatch(self) -> None:
        """Give each scenario its own best under the orders.

        The one MILP may leave an unlikely scenario wasteful, and with CVaR a cheap one too.
        """
        if self.needs_redispatch:
            self._redispatch(range(len(self.parts)), None)

    def _redispatch(self, scenarios: Sequence[int], nodes: int | None) -> None:
        if self.best is None:
            return
        best, orders, self._rough = list(self.best), self.best[0][self.orders], []
        fixed = [self.problems[n].fixed(self.orders, orders) for n in scenarios]
        known = [Result(best[n], self.problems[n].objective(best[n])) for n in scenarios]
        found = self.search.solve_each(
            fixed, share=0.7, gap=self._own_gap, nodes=nodes, after=known
        )
        for number, each in zip(scenarios, found, strict=True):
            assert each.solution is not None
            best[number] = min(best[number], each.solution, key=self.parts[number].cost)
        self.offer(best)
        self.best = best

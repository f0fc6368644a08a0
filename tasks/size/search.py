"""The search over sizes. Each design is run once, and then priced at any fuel price."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from solver.arrays import Floats
from solver.inputs.panel import Panel
from tasks.past.record import digest
from tasks.size.bench import Bench
from tasks.size.designs import Design
from tasks.size.pricing import Priced
from tasks.size.screening import screen
from tasks.size.year import Year
from tasks.study.journal import Journal, RunAll

LEAST_SAVING = 0.002
"""A design has to beat the baseline by this share. A smaller gain is within the luck of one year's
starts and stops."""
_ALL_TRIED = 120
"""Up to so many designs, every one is run."""
_GENERATIONS, _JOB_DESIGNS, _QUIET_S = 10, 32, 10
_BARRED = 1e30

Place = tuple[int, ...]
"""By item: the number of its size among its options."""


class Way(NamedTuple):
    """A design under one setting."""

    priced: Priced
    cost: float
    fuel_cost: float
    """The part of that net present cost."""

    def cost_at(self, fuel: float) -> float:
        """At so many times the price of fuel."""
        return self.cost + (fuel - 1) * self.fuel_cost


@dataclass(frozen=True)
class Outlook:
    """What a search is for. Fuel and demand are multiples of the site's own."""

    fuel: float = 1
    demand: float = 1
    thrift: float = 0
    """The investment counts so many times more, to find what a smaller budget can do."""


@dataclass
class DesignSearch:
    bench: Bench
    journal: Journal
    run_all: RunAll
    panels: Sequence[Panel] = ()
    """Settings that were tuned for some designs, and are tried on all."""
    tried: dict[float, dict[Design, list[Way]]] = field(default_factory=dict)
    """By the multiple of demand. A design that breaks a limit by its sizes alone has no ways."""
    say: Callable[[str], None] = lambda _: None
    _said_at: float = field(default_factory=time.monotonic)

    def ways(self, designs: Sequence[Design], demand: float = 1) -> list[list[Way]]:
        space, known = self.bench.designs, self.tried.setdefault(demand, {})
        stem = digest([each.model_dump_json() for each in self.panels], demand)
        new = [each for each in dict.fromkeys([space.baseline, *designs]) if each not in known]
        keys = {each: f"{stem} {each}" for each in new if self._is_allowed(each)}
        unrun = [each for each, key in keys.items() if key not in self.journal.known]
        jobs = [unrun[n : n + _JOB_DESIGNS] for n in range(0, len(unrun), _JOB_DESIGNS)]
        calls = [
            (f"Run {len(e)} designs", partial(screen, self.bench, e, self.panels, demand))
            for e in jobs
        ]
        for job, results in zip(jobs, self.run_all(calls), strict=True):
            self.journal.add({keys[e]: result for e, result in zip(job, results, strict=True)})
            if time.monotonic() > self._said_at + _QUIET_S:
                self._said_at = time.monotonic()
                self.say(f"{len(self.journal.known):,} runs so far")
        for design in new:
            known[design] = []
            for rows in self.journal.known[keys[design]] if design in keys else ():
                years = [Year(**each) for each in rows]
                first = known[space.baseline][:1]
                priced = Priced(space, design, years, first[0].priced.usual if first else years[0])
                costs = priced.costs
                known[design].append(Way(priced, costs.net_present_cost, costs.of("fuel")))
        return [known[each] for each in designs]

    def _is_allowed(self, design: Design) -> bool:
        space, cap = self.bench.designs, self.bench.designs.sizing.max_investment
        least = space.whole.reserve.min_gensets_on if space.whole.reserve else 0
        is_dear = cap is not None and space.investment(design) > cap
        is_short = least and len(space.site(design).diesel) < least
        return design == space.baseline or not (is_dear or is_short)

    def cost(self, way: Way, outlook: Outlook) -> float:
        """With a handicap on every purchase, and a bar on what breaks a cap."""
        priced, space = way.priced, self.bench.designs
        if excess := priced.excess:
            return _BARRED * (1 + excess)
        cost = way.cost_at(outlook.fuel)
        cost += outlook.thrift and outlook.thrift * priced.costs.of("purchase")
        return cost - LEAST_SAVING * abs(cost) * (priced.design == space.baseline)

    def cheapest(self, design: Design, outlook: Outlook) -> Way:
        return min(self.ways([design], outlook.demand)[0], key=lambda e: self.cost(e, outlook))

    def ranked(self, outlook: Outlook) -> list[Way]:
        """All the designs tried that keep the caps, the cheapest first."""
        ways = [self.cheapest(e, outlook) for e, own in self.tried[outlook.demand].items() if own]
        return sorted((e for e in ways if not e.priced.excess), key=lambda e: self.cost(e, outlook))

    def _costs(self, places: Sequence[Place], outlook: Outlook) -> Floats:
        options = self.bench.designs.options
        designs = [tuple(own[n] for own, n in zip(options, e, strict=True)) for e in places]
        costs = [
            min((self.cost(way, outlook) for way in own), default=math.inf)
            for own in self.ways(designs, outlook.demand)
        ]
        # Of two that were not run, the cheaper to buy is nearer to the budget.
        invested = map(self.bench.designs.investment, designs)
        pairs = zip(costs, invested, strict=True)
        return np.array([e if e < math.inf else 1e3 * _BARRED * (1 + own) for e, own in pairs])

    def explore(self, generations: int = _GENERATIONS, finest: int = 1) -> None:
        """The whole range of sizes, whose cost is too jagged for a gradient."""
        counts, outlook = np.array([len(each) for each in self.bench.designs.options]), Outlook()
        if math.prod(counts.tolist()) <= _ALL_TRIED:
            self._costs([*product(*map(range, counts))], outlook)
            return
        free = np.flatnonzero(counts > 1)

        def costs(shares: Floats) -> Floats:
            places = np.zeros((shares.shape[1], len(counts)), int)
            # Squared, to try small sizes as closely as large ones.
            places[:, free] = (shares.T**2 * (counts[free] - 1)).round()
            return self._costs([*map(tuple, places.tolist())], outlook)

        first = qmc.Sobol(len(free), seed=0).random_base2(4 + (len(free) > 2) + (len(free) > 4))
        bounds = [(0, 1)] * len(free)
        fixed = {"seed": 0, "tol": 0, "polish": False, "updating": "deferred", "vectorized": True}
        differential_evolution(costs, bounds, maxiter=generations, init=first, **fixed)
        self.refine(outlook, finest=finest)

    def refine(self, outlook: Outlook, start: Design | None = None, finest: int = 1) -> None:
        """Downhill from a design, by default the best so far, in strides that shrink."""
        options = self.bench.designs.options
        start = start or next((e.priced.design for e in self.ranked(outlook)), None)
        sizes = zip(options, start or self.bench.designs.baseline, strict=True)
        here, last = (
            np.array([own.index(e) for own, e in sizes]),
            np.array([*map(len, options)]) - 1,
        )
        axes = np.eye(len(options), dtype=int)[last > 0]
        # One device may stand in for another, which moves along one axis at a time would miss.
        moves = [*axes, *(a - b for a, b in combinations(axes, 2) if len(axes) < 5)]
        stride = 16
        while stride >= finest and len(axes):
            steps = np.maximum(stride * last // 256, 1)
            near = [(here + way * steps * e).clip(0, last) for e in moves for way in (1, -1)]
            places = [tuple(each.tolist()) for each in (here, *near)]
            best = int(self._costs(places, outlook).argmin())
            here, stride = np.array(places[best]), stride if best else stride // 2

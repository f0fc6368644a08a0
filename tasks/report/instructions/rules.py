"""The lines that say when to start one more genset than the sheet expects.

The guidance has thresholds for each genset and step. Over a stretch of time the sheet gives the
most cautious of them, so a genset is started too early rather than too late.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.arrays import Floats, Mask
from tasks.report.instructions.line import Line, kw, percent
from tasks.report.instructions.plan_steps import PlanSteps, stretches
from tasks.report.instructions.switching import free_gensets, rounded_down

LINE_WORTH_H = 0.75
"""Another line must spare this much needless caution: hours, times a share of the level or load."""
NEARLY_FULL_LOAD = 0.9
FAR_LOAD = 2
"""A threshold at this many times the day's highest load is not worth the operator's attention."""
LONGEST_REFILL = 0.3
"""A genset that was started for a low store stops when it has put this share of it back."""
_COLUMNS = ("start_above_kw", "start_below_fraction", "stop_below_kw", "stop_above_fraction")


@dataclass(frozen=True)
class _Spares:
    """The thresholds of the gensets that the sheet leaves off: a row each, and a column a step."""

    names: list[str]
    level: Floats
    """0 where no level calls for the genset."""
    load_kw: Floats
    """Infinite where no load does."""
    is_ready: Mask
    """It is off, and may be started."""
    stop_level: Floats
    stop_kw: Floats


def rules(plan: PlanSteps, is_on: dict[str, Mask]) -> Iterator[Line]:
    if not (plan.is_guided and free_gensets(plan)):
        return
    spares = _spares(plan, is_on)
    # A line must not name a genset that is running, out or quiet for a part of its time.
    is_named = (spares.level > 0).any(axis=1) | np.isfinite(spares.load_kw).any(axis=1)
    states = np.vstack([spares.is_ready[is_named], *(is_on[n] for n in spares.names)]).T.tolist()
    for _, start, stop in stretches(states):
        for first, end in pairwise(start + n for n in _cuts(plan, spares, slice(start, stop))):
            if sentences := list(_sentences(plan, spares, slice(first, end))):
                text = f"Until {plan.clocks[end]}: if {' If '.join(sentences)}"
                yield plan.line(first, end, "If", text, goes_on=True)


def _spares(plan: PlanSteps, is_on: dict[str, Mask]) -> _Spares:
    names = free_gensets(plan)
    running = np.array([is_on[name] for name in names])
    ratings = np.array([plan.assets[name].get("rated_kw") or 0 for name in names])
    columns = np.array([[plan.column(name, key) for name in names] for key in _COLUMNS])
    load, level, stop_kw, stop_level = _by_turn(columns, running, ratings)
    load = np.where(np.isnan(load), np.inf, load)
    # A genset that is wanted at a lower load than one that runs is its stand-in, not the next
    # to start. It is needed as well only when those that run are nearly flat out.
    carried_kw = NEARLY_FULL_LOAD * ratings @ running
    stands_in = load < np.where(running & np.isfinite(load), load, 0).max(axis=0)
    load = np.where(stands_in, np.maximum(load, carried_kw), load)
    loads = plan.named("demand", "sheddable")
    peak_kw = -np.sum([plan.column(name, "min_kw") for name in loads], axis=0).min()
    return _Spares(
        names,
        # A genset that is wanted at any level is wanted for the load, and that rule starts it.
        np.where(running | ~(level < 0.99), 0, level),
        np.where(running | (load > FAR_LOAD * peak_kw), np.inf, load),
        ~running & (np.isfinite(load) | np.isfinite(level)),
        stop_level,
        # Whatever the guidance prefers, it is not needed once the others carry the load with ease.
        np.maximum(stop_kw, NEARLY_FULL_LOAD * carried_kw),
    )


def _by_turn(columns: Floats, running: Mask, ratings: Floats) -> Floats:
    """Among like gensets the guidance speaks of the first to run and the second, in file order.

    Those that the sheet has running take the first turns, whatever their names.
    """
    dealt = columns.copy()
    for step, load in enumerate(columns[0].T):
        for rating in set(ratings[ratings > 0]):
            alike = np.flatnonzero((ratings == rating) & np.isfinite(load))
            takers = alike[np.lexsort((load[alike], ~running[alike, step]))]
            dealt[:, takers, step] = columns[:, alike[load[alike].argsort(kind="stable")], step]
    return dealt


def _cuts(plan: PlanSteps, spares: _Spares, steps: slice) -> list[int]:
    """Where to divide a stretch, for the least needless caution and the fewest lines."""
    floor = min(map(plan.floor, plan.stores), default=0)
    level, load = spares.level[:, steps].max(axis=0).clip(floor), spares.load_kw[:, steps].min(0)
    scale = max(load[np.isfinite(load)].max(initial=0), 1)
    needs = np.array([level, -np.minimum(load / scale, 1.5)])
    best: list[tuple[float, list[int]]] = [(0, [0])]
    for end in range(1, len(level) + 1):
        costs = [
            cost + plan.hours * float((part.max(axis=1, keepdims=True) - part).sum())
            for first, (cost, _) in enumerate(best)
            for part in [needs[:, first:end]]
        ]
        first = int(np.argmin(np.round(costs, 6)))
        best.append((costs[first] + LINE_WORTH_H, [*best[first][1], end]))
    return best[-1][1]


def _sentences(plan: PlanSteps, spares: _Spares, steps: slice) -> Iterator[str]:
    """Each stop is the stretch's usual one, kept clear of the start so that it is not undone."""
    levels, loads = spares.level[:, steps].max(axis=1), spares.load_kw[:, steps].min(axis=1)
    if levels.max() > 0:
        name = spares.names[levels.argmax()]
        # No store falls below its floor, so a rule that waited for that would never act.
        low = _rounded_up(max(levels.max(), min(map(plan.floor, plan.stores)) + 0.01))
        usual = _usual(spares.stop_level[levels.argmax(), steps], low)
        high = min(_rounded_up(np.clip(usual, low + 0.05, low + LONGEST_REFILL)), 1)
        falls, rises = "the stores together fall", "they are"
        if len(plan.stores) == 1:
            falls, rises = f"{plan.stores[0]} falls", f"{plan.stores[0]} is"
        yield f"{falls} below {percent(low)}, run {name} until {rises} back at {percent(high)}."
    if np.isfinite(loads.min()):
        name, high = spares.names[loads.argmin()], rounded_down(loads.min())
        usual = _usual(spares.stop_kw[loads.argmin(), steps], high)
        low = rounded_down(min(usual, NEARLY_FULL_LOAD * high))
        until = f"the load is below {kw(low)}" if low else "PV and wind cover the load"
        yield f"net load rises above {kw(high)}, run {name} until {until}."


def _usual(values: Floats, otherwise: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else otherwise


def _rounded_up(fraction: float) -> float:
    return math.ceil(20 * fraction - 1e-6) / 20

"""The lines that give a store its levels, and a contract its energy."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from tasks.report.instructions.line import Line, kw, percent
from tasks.report.instructions.plan_steps import PlanSteps

MOST_AIMS = 4
"""For each store."""
CLOSE_ENOUGH = 0.08
"""How far, as a share of the store, its level may lie from a straight line between two aims."""
WIDE_SWING = 0.2
"""A store that moves this much in the day has its aims rounded to 5 %."""
MOST_OF_IT = 0.9


def turning_points(levels: Floats) -> list[int]:
    """The two ends, and the points that straight lines between those so far miss the most."""
    points = [0, len(levels) - 1]
    while len(points) <= MOST_AIMS:
        miss = abs(levels - np.interp(np.arange(len(levels)), points, levels[points]))
        if miss.max() <= CLOSE_ENOUGH:
            break
        points = sorted([*points, int(miss.round(6).argmax())])
    return points


def aims(plan: PlanSteps) -> Iterator[Line]:
    """Each stands at the time from which to work toward it."""
    for name in plan.stores:
        levels, floor = plan.levels(name), plan.floor(name)
        unit = 5 if np.ptp(levels) >= WIDE_SWING else 1
        # Rounding must not send a store under its floor.
        least = np.where(levels < floor - 1e-6, 0, math.ceil(100 * floor - 1e-6))
        shown = np.maximum(unit * np.round(100 * levels / unit), least) / 100
        for first, end in pairwise(turning_points(levels)):
            level, clock = percent(shown[end]), plan.clocks[end]
            if shown[end] == shown[first]:
                text = f"Keep {name} near {level} until {clock}."
            elif shown[end] > shown[first]:
                text = f"Have {name} at {level} by {clock}."
            else:
                text = f"Use {name}, down to {level} by {clock}."
            gist = ("aim", name, level, plan.stamps[end])
            yield plan.line(first, end, "Aim", text, gist=gist, goes_on=True)


def contracts(plan: PlanSteps) -> Iterator[Line]:
    for name in plan.named("energy_contract", "curtailment"):
        kwh = plan.hours * abs(plan.column(name, "expected_kw")).cumsum()
        if kwh[-1] < 0.5:
            continue
        edges = kwh[-1] * np.array([1 - MOST_OF_IT, 1 + MOST_OF_IT]) / 2
        first, last = np.searchsorted(kwh, edges).tolist()
        energy, until = f"{kwh[-1]:,.0f}\N{NO-BREAK SPACE}kWh", plan.clocks[last + 1]
        if plan.assets[name]["kind"] == "curtailment":
            most = kw(plan.column(name, "max_kw").max())
            text = f"Curtail demand as needed until {until}: about {energy}, and up to {most}."
            yield plan.line(first, last + 1, "Expect", text, goes_on=True)
        else:
            text = f"Give {name} about {energy}, most of it by {until}."
            yield plan.line(first, last + 1, "Aim", text, goes_on=True)

"""From each genset's chance of running to one steady timetable."""

import numpy as np

from solver.arrays import Floats, Mask
from tasks.report.instructions.plan_steps import stretches

SURE, LIKELY, POSSIBLE = 0.75, 0.5, 0.25
BRIEF_H = 1.5
"""A run or a rest of this length or less is listed only if it is fairly sure."""
CHOICE_H = 3
"""How far ahead to look, in choosing which genset to start or to stop."""


def steady(chance: Floats, hours: float) -> Mask:
    """On where that is likely, without the doubtful short rests and runs."""
    is_on = chance >= LIKELY
    # Rests go first: of the two errors, a genset left running is the safer.
    for value, first, end in list(stretches(is_on.tolist())):
        is_brief = (end - first) * hours <= BRIEF_H and first > 0 and end < len(chance)
        if not value and is_brief and chance[first:end].min() > POSSIBLE:
            is_on[first:end] = True
    for value, first, end in list(stretches(is_on.tolist())):
        is_brief = (end - first) * hours <= BRIEF_H and first > 0
        if value and is_brief and chance[first:end].max() < SURE:
            is_on[first:end] = False
    return is_on


def timetable(chances: Floats, was_on: Mask, hours: float) -> Mask:
    """A row a genset. First how many run, and then which.

    The chances add up to the number expected to run. So three gensets with a third each give one
    that runs, though none of them is likely by itself.
    """
    total, is_on = chances.sum(axis=0).round(6), np.zeros(chances.shape, bool)
    counts = np.sum([steady((total - n).clip(0, 1), hours) for n in range(len(chances))], axis=0)
    ahead = max(round(CHOICE_H / hours), 1)
    for step, now in enumerate(chances.T):
        soon = chances[:, step : step + ahead].mean(axis=1)
        # A running genset keeps its place unless another is far likelier, or it cannot run.
        claim = (now + soon) / 2 + LIKELY * was_on + (now > SURE) - 3 * (now < 1e-6)
        is_on[np.argsort(-claim, kind="stable")[: counts[step]], step] = True
        was_on = is_on[:, step]
    return is_on

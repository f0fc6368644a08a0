"""A genset's ramp, as grades of load: one more in each step after a start, one fewer before a stop.

Every real plan has such grades, so the bound stays true. Changes of load between are left free.
"""

import math
from collections.abc import Collection

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.diesel import Diesel
from solver.model.genset_rules import kinds_of

MOST_GRADES = 4
MOST_SETS = 700
"""Grades multiply the sets. Beyond this many there are fewer of them, or none."""


def grades_of(case: Case, ordered: Collection[str]) -> dict[str, Floats]:
    """By genset whose ramp binds: the most load in each grade."""
    for most in range(MOST_GRADES, 1, -1):
        found = {
            each.name: caps
            for each in case.plant.diesel
            if each.name not in ordered and len(caps := _caps_kw(case, each, most)) > 1
        }
        kinds = kinds_of(case, {*ordered, *found})
        if math.prod(len(found.get(kind[0].name, kind)) + 1 for kind in kinds) <= MOST_SETS:
            return found
    return {}


def _caps_kw(case: Case, genset: Diesel, most: int) -> Floats:
    # An outage may trip it, and so may quiet hours that come before it can ramp down.
    may_trip = genset.outages or (genset.quiet_hours and case.start[genset.name].power_kw)
    if may_trip or not genset.ramp_kw_per_h:
        return np.array([genset.max_kw])
    ramp = genset.ramp_kw(case.hours)
    caps = max(ramp, genset.min_kw) + ramp * np.arange(most - 1)
    return np.append(caps[caps < genset.max_kw], genset.max_kw)

"""The assets that take orders, as the search sees them: in kinds, with their rules as tables."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.case import Case
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.devices.sheddable import Sheddable
from solver.devices.switched import Switched
from solver.dynamic.grades import grades_of
from solver.dynamic.paths import EITHER, NOTHING, STARTS, STEPS_ON, Rules
from solver.grid import Grid
from solver.model.build import Builder
from solver.model.genset_rules import fewest_running, kinds_of


@dataclass(frozen=True, eq=False)
class Units:
    kinds: list[list[Device]]
    """Gensets that can stand in for each other are one kind. Any other asset is its own."""
    columns: Ints
    """By unit and step: where the MILP has its orders."""
    rules: Rules
    state: Ints
    """As a path holds it, before the first step."""
    sets: Ints
    """By commitment and kind: how many are on, or a genset's grade. The first counts fastest."""
    is_allowed: Mask
    """By step and commitment."""
    grades: dict[str, Floats]
    """By genset that has them, which is a kind by itself."""

    @property
    def stride(self) -> Ints:
        return np.cumprod([1, *(self.sets[-1] + 1)])

    def running(self, sets: Ints) -> Ints:
        """How many of each kind are on."""
        return np.minimum(sets, np.diff(self.rules.first))

    @property
    def start_cost(self) -> Floats:
        return np.array([getattr(kind[0], "start_cost", 0) for kind in self.kinds], float)

    def first_cost(self, on: Ints) -> Floats:
        free = np.add.reduceat(self.state[:, 0] != 0, self.rules.first[:-1], dtype=int)
        return np.asarray((self.running(on) - free).clip(0) @ self.start_cost)


def units_of(builder: Builder, grid: Grid) -> Units:
    case, grades = builder.case, grades_of(builder.case, builder.orders or ())
    kinds = kinds_of(case, {*(builder.orders or ()), *grades})
    units = [each for kind in kinds for each in kind]
    columns = np.array([grid.shared[each.name]["is_on"].index[0] for each in units])
    must, may = builder.shared.low[columns.T] > 0, builder.shared.high[columns.T] > 0
    for unit, each in enumerate(units):
        held = (builder.orders or {}).get(each.name, np.zeros(0))
        must[: len(held), unit] |= np.equal(held, 1)
        may[: len(held), unit] &= np.not_equal(held, 0)
    shape = must.shape
    rules = Rules(
        first=np.cumsum([0, *map(len, kinds)]),
        is_graded=np.array([kind[0].name in grades for kind in kinds]),
        least_steps=np.ones((len(units), 2), int),
        may_begin=np.ones((*shape, 2), bool),
        counts=np.full(len(units), NOTHING),
        least_used=np.zeros(shape, int),
        most_used=np.full(shape, case.steps),
        is_new_day=np.isin(np.arange(case.steps), [day.start for day in case.days]),
    )
    state = np.zeros((len(units), 4), int)
    state[:, 3] = [_first_grade(case, each.name, grades) for each in units]
    for unit, each in enumerate(units):
        if isinstance(each, Diesel):
            state[unit, :2] = _genset(case, each, unit, rules, may[:, unit])
        elif isinstance(each, Switched):
            state[unit, 0] = _switched(case, each, unit, rules, may[:, unit])
        elif isinstance(each, Sheddable) and each.max_shed_h is not None:
            for day in case.days:
                gone = np.arange(1, day.stop - day.start + 1)
                rules.least_used[day, unit] = gone - each.steps_to_shed(case, day)
                rules.counts[unit] = STEPS_ON
    least, most = (np.add.reduceat(each, rules.first[:-1], 1, int) for each in (must, may))
    sizes = [len(grades.get(kind[0].name, kind)) + 1 for kind in kinds]
    sets = np.indices(sizes[::-1]).reshape(len(kinds), -1)[::-1].T
    counts, was = np.minimum(sets, np.diff(rules.first)), state[rules.first[:-1], 3]
    is_allowed = ((least[:, None] <= counts) & (counts <= most[:, None])).all(axis=-1)
    is_allowed[0] &= ((was == EITHER) | (abs(sets - was) <= 1)).all(axis=1)
    running = counts @ [isinstance(kind[0], Diesel) for kind in kinds]
    is_allowed &= running >= fewest_running(case)[:, None]
    return Units(kinds, columns, rules, state, np.ascontiguousarray(sets), is_allowed, grades)


def _first_grade(case: Case, name: str, grades: dict[str, Floats]) -> int:
    was = case.start[name]
    if name in grades and was.is_on is False:
        return 0
    if name in grades and was.is_on and was.power_kw is not None:
        return int(np.searchsorted(grades[name][:-1], was.power_kw - 1e-6)) + 1
    return EITHER


def _genset(case: Case, genset: Diesel, unit: int, rules: Rules, may: Mask) -> tuple[int, int]:
    down, up = (max(case.steps_in(hours), 1) for hours in (genset.min_down_h, genset.min_up_h))
    rules.least_steps[unit] = down, up
    rules.may_begin[:, unit, 1] = ~_soon(genset.is_out(case), up)
    for day in case.days if genset.max_starts_per_day else ():
        rules.counts[unit], rules.most_used[day, unit] = STARTS, genset.starts_left(case, day)
    was_on, held = case.start[genset.name].is_on, genset.held(case)
    if was_on:
        held &= may.cumprod() > 0
    return EITHER if was_on is None else was_on, int(held.sum())


def _switched(case: Case, load: Switched, unit: int, rules: Rules, may: Mask) -> bool:
    rules.least_steps[unit, 1] = up = max(case.steps_in(load.min_up_h), 1)
    rules.counts[unit] = STEPS_ON
    for day, owed in load.daily_steps(case):
        rules.may_begin[day, unit, 1] = ~_soon(np.append(~may[day], True), up)[:-1]
        rules.most_used[day, unit] = owed
        rules.least_used[day, unit] = owed - (may[day].sum() - may[day].cumsum())
    return load.still_to_run(case) is not None


def _soon(happens: Mask, steps: int) -> Mask:
    """Whether it happens in each step or the next few."""
    return np.convolve(happens, np.ones(steps))[steps - 1 :] > 0

"""A first plan for a fleet of gensets, where rounding the relaxation gives a poor one."""

from collections.abc import Sequence

import numpy as np

from solver.algorithms.beam import BeamSearch, Fixed
from solver.algorithms.incumbent import Incumbent
from solver.arrays import Floats
from solver.case import Case
from solver.control.dispatch import uncontrolled
from solver.devices.duty import duty_lists
from solver.model.build import Builder
from solver.model.cycling import may_cycle

WIDTH = 14
TRIED = 2
MOST_GENSETS = 12


def is_fleet(builder: Builder) -> bool:
    """A lone genset that may not charge has little to choose, and so have gensets under orders."""
    plant, orders = builder.case.plant, builder.orders or {}
    free = [e for e in plant.diesel if len(orders.get(e.name, ())) < builder.case.day_steps]
    has_choices = len(free) > 1 or (bool(free) and may_cycle(builder.case))
    return has_choices and len(plant.diesel) <= MOST_GENSETS and not uncontrolled(plant)


def try_beam(builder: Builder, incumbent: Incumbent, solutions: Sequence[Floats]) -> None:
    """`solutions`, which may be relaxed, give the other orders and the contracts' power."""
    case, shared, grid = builder.case, incumbent.shared, incumbent.parts[0].grid
    columns = {each.name: grid.shared[each.name]["is_on"].index[0] for each in case.plant.ordered}
    leaning, low, high = np.zeros(len(shared.low)), shared.low.copy(), shared.high.copy()
    if len(columns) > len(case.plant.diesel):
        if (nearest := incumbent.nearest(solutions[0][incumbent.orders])) is None:
            return
        leaning[incumbent.orders] = nearest
    for name, held in (builder.orders or {}).items():
        steps = np.flatnonzero(~np.isnan(held))
        low[columns[name][steps]] = high[columns[name][steps]] = np.asarray(held)[steps]
    response, gensets = (
        case.plant.demand_response,
        np.array([columns[e.name] for e in case.plant.diesel]),
    )
    contracted = np.zeros((len(solutions), case.steps))
    contracted += sum(each.power_kw * leaning[columns[each.name]] for each in response.switched)
    for row, (part, solution) in enumerate(zip(incumbent.parts, solutions, strict=True)):
        contracted[row] -= sum(
            part.grid.reported[e.name]["power_kw"].value(solution) for e in response.energy
        )
    connected = np.reshape(
        [leaning[columns[each.name]] for each in response.sheddable], (-1, case.steps)
    )
    fixed = Fixed((low * high)[gensets] > 0, high[gensets] > 0, connected, contracted)
    for orders in BeamSearch(case, fixed).best(WIDTH)[:TRIED]:
        if incumbent.best is None or not incumbent.is_closed:
            leaning[gensets] = _in_duty_order(case, orders.T)
            incumbent.try_orders(leaning[incumbent.orders])


def _in_duty_order(case: Case, is_on: Floats) -> Floats:
    """By genset and step."""
    names, is_on = [each.name for each in case.plant.diesel], is_on.copy()
    for alike in duty_lists(case.plant.diesel, case.start, case.plant.coordination):
        rows = [names.index(each.name) for each in alike]
        is_on[rows] = np.sort(is_on[rows], axis=0)[::-1]
    return is_on

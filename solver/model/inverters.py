"""An inverter that a battery shares with the PV on its DC side."""

from solver.case import Case
from solver.grid import Grid
from solver.milp.expressions import total


def share_inverters(grid: Grid, case: Case) -> None:
    plant = case.plant
    for name, most_kw in case.inverter_limits_kw.items():
        pv = total((grid.reported[each]["power_kw"] for each in plant.dc_arrays[name]), grid.steps)
        power = grid.reported[name]["power_kw"]
        grid.model.require(power + pv <= most_kw, power + pv >= -most_kw, name="inverter")
        if reserve := plant.reserve:
            taken = grid.store_reserve[name] + power + reserve.inverter_share * pv
            grid.model.require(taken <= most_kw, name="inverter_reserve")

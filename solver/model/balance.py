"""The busbar: curtailment (3) and (4), unserved and dumped energy, reserve, and the balance (8)."""

from solver.case import Case
from solver.grid import Grid
from solver.milp.expressions import Expr, total
from solver.plant import Plant


def balance(grid: Grid, plant: Plant) -> None:
    demand = grid.series("demand_kw")
    grid.report("demand", power_kw=-demand)
    load = total((load for load, _ in grid.flexible_loads), grid.steps) + demand

    price = plant.demand_response.curtailment_cost_per_kwh
    if plant.demand_response.enabled and price is not None:
        curtailed = grid.variable(high=demand, name="curtailed_kw")
        grid.charge("curtailment", "curtailment", grid.hours * price * curtailed)
        grid.report("curtailment", power_kw=curtailed)
        grid.supply["curtailment"] = curtailed
        load -= curtailed

    # An excess is blamed only where a deficit cannot explain the day.
    if (unserved := _relief(grid, "unserved", plant.unserved_cost_per_kwh, 1)) is not None:
        grid.model.require(unserved <= load, name="most_unserved")
        grid.supply["unserved"] = unserved
        grid.report("unserved", power_kw=unserved)
    if (dumped := _relief(grid, "dump", plant.dump_cost_per_kwh, 100)) is not None:
        grid.report("dump", power_kw=-dumped)

    powers = [each["power_kw"] for each in grid.reported.values() if "power_kw" in each]
    grid.model.equate(total(powers, grid.steps), 0.0, name="balance")
    _hold_reserve(grid, plant)


def _relief(grid: Grid, asset: str, price: float | None, blame: float) -> Expr | None:
    """A way out that exists where the site prices it, or to explain an infeasible day."""
    if price is None and grid.firmness != "elastic":
        return None
    amount = grid.variable(name=f"{asset}_kw")
    if price is None:
        grid.model.minimise(blame * amount)
        grid.report(asset, missing_kw=amount)
    else:
        grid.charge(asset, asset, grid.hours * price * amount)
    return amount


def _hold_reserve(grid: Grid, plant: Plant) -> None:
    reserve = plant.reserve
    if reserve is None:
        return
    sheddable = (-grid.reported[each.name]["power_kw"] for each in plant.demand_response.sheddable)
    required = reserve.for_load(total(sheddable, grid.steps) + grid.series("demand_kw"))
    output = (e.reserve_share * grid.reported[n]["power_kw"] for n, e in plant.offers.items())
    required += total(output, grid.steps)
    short = _relief(grid, "reserve", reserve.shortfall_cost_per_kwh, 0.5)
    if short is None:
        short = Expr.of(0.0, grid.steps)
    elif reserve.shortfall_cost_per_kwh == 0:
        # Nothing else limits it, and a solver would be as content with 1e20.
        grid.model.minimise(1e-6 * short)
    held = total(grid.headroom, grid.steps) + short
    grid.model.require(held >= required, name="reserve")
    if reserve.largest_unit:
        grid.model.require(
            *(held >= lost for lost in grid.lost_in_a_trip.values()), name="trip_cover"
        )
    grid.report("reserve", required_kw=required, shortfall_kw=short)


def share_inverters(grid: Grid, case: Case) -> None:
    """An inverter that a battery shares with the PV on its DC side."""
    plant, tanks = case.plant, {each.name: each.tank for each in case.plant.battery}
    for name, most_kw in case.inverter_limits_kw.items():
        pv = total((grid.reported[each]["power_kw"] for each in plant.dc_arrays[name]), grid.steps)
        power = grid.reported[name]["power_kw"]
        intake_kw = most_kw.clip(max=tanks[name].intake_kw)
        grid.model.require(power + pv <= most_kw, power + pv >= -intake_kw, name="inverter")
        if reserve := plant.reserve:
            taken = grid.store_reserve[name] + power + reserve.inverter_share * pv
            grid.model.require(taken <= most_kw, name="inverter_reserve")

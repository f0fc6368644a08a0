"""A settlement's row of `fuel_days`. Nothing that fails here may lose the settlement."""

from collections.abc import Callable
from pathlib import Path

from solver import Scenarios
from solver.model.build import Orders
from tasks.backtest.score import stored_energy_value
from tasks.fuel.burnt import burnt
from tasks.fuel.policies import plan_and_rule
from tasks.site.day import Day
from tasks.site.load import SiteFile
from tasks.store.in_force import InForce
from tasks.store.records import Row
from tasks.store.schema import TABLES


def fuel_day(
    file: SiteFile, day: Day, plan: InForce, orders: Orders, actual: Scenarios, home: Path
) -> Row:
    """Without its id. A figure that cannot be had is None, and a remark says why."""
    site, first = file.site, plan.spans[0].run
    simulated = _attempt(
        lambda: plan_and_rule(site, day, plan, orders, actual, home),
        "The plan could not be compared with a rule",
    )
    measured = _attempt(lambda: burnt(file, day, actual, home), "The measurements are not counted")
    return {
        **dict.fromkeys(each.name for each in TABLES["fuel_days"].columns[1:]),
        "currency": site.currency,
        "fuel_price_per_l": site.fuel_price_per_l,
        "stored_energy_value_per_kwh": stored_energy_value(site),
        "in_time": (first["issued_at"] or first["created_at"]) <= day.start,
        "hindsight": _has_hindsight(plan, day),
        **simulated,
        **measured,
        "remarks": [*simulated["remarks"], *measured["remarks"]],
    }


def _attempt(work: Callable[[], Row], failure: str) -> Row:
    try:
        return work()
    except Exception as error:
        return {"remarks": [f"{failure}: {' '.join(str(error).split()) or repr(error)}"]}


def _has_hindsight(plan: InForce, day: Day) -> bool:
    """A forecast file that is first read after the event may have been written after it too."""
    for span in plan.spans:
        methods = {row["method"] for row in span.record["forecasts"]}
        is_late = span.run["created_at"] > (day.end if span.run["revision"] else day.start)
        if "observed" in methods or ("forecast" in methods and is_late):
            return True
    return False

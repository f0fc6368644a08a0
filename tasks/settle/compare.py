"""The plan beside the rules and the meters. Nothing that fails here may lose the settlement."""

from pathlib import Path

from solver import Scenarios
from solver.model.build import Orders
from tasks.past.burnt import burnt
from tasks.settle.policies import plan_and_rules
from tasks.site.day import Day
from tasks.site.load import SiteFile
from tasks.site.model import stored_energy_value
from tasks.store.in_force import InForce
from tasks.store.link_files import advice_followed
from tasks.store.records import Record, Row
from tasks.store.schema import TABLES


def compared(
    file: SiteFile, day: Day, plan: InForce, orders: Orders, actual: Scenarios, home: Path
) -> Record:
    """Without their id. A figure that cannot be had is None, and a remark says why."""
    site, first = file.site, plan.spans[0].run
    try:
        record = plan_and_rules(file, day, plan, orders, actual, home)
    except Exception as error:
        record = {
            "fuel_days": [_failed("The plan could not be compared with a standard strategy", error)]
        }
    try:
        (measured,) = burnt(file, {day: actual}, home)
    except Exception as error:
        measured = _failed("The measurements are not counted", error)
    (simulated,) = record["fuel_days"]
    row = {
        **dict.fromkeys(each.name for each in TABLES["fuel_days"].columns[1:]),
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "fuel_price_per_l": site.fuel_price_per_l,
        "stored_energy_value_per_kwh": stored_energy_value(site),
        "in_time": (first["issued_at"] or first["created_at"]) <= day.start,
        "hindsight": _has_hindsight(plan, day),
        **simulated,
        **measured,
        "remarks": [*simulated["remarks"], *measured["remarks"]],
    }
    if site.link:
        row["advice_h"], row["advice_followed_h"] = advice_followed(
            home, site.name, day.start, day.end
        )
    return record | {"fuel_days": [row]}


def _failed(what: str, error: Exception) -> Row:
    return {"remarks": [f"{what}: {' '.join(str(error).split()) or repr(error)}"]}


def _has_hindsight(plan: InForce, day: Day) -> bool:
    """A forecast file that is first read after the event may have been written after it too."""
    for span in plan.spans:
        methods = {row["method"] for row in span.record["forecasts"]}
        is_late = span.run["created_at"] > (day.end if span.run["revision"] else day.start)
        if "observed" in methods or ("forecast" in methods and is_late):
            return True
    return False

"""A run for programs: the object that `--json` prints and that the flows return."""

from typing import Any

from tasks.report.provenance import credit_for_runs, synthetic_sources
from tasks.report.run.headline import changes, valid_from
from tasks.store.records import Record
from tasks.store.schema import TABLES
from tasks.store.warning_rows import lost_load, milp_warnings, warnings_of

_ALWAYS = (
    "site",
    "status",
    "message",
    "objective",
    "bound",
    "gap",
    "expected_cost",
    "diesel_kwh",
    "fuel_l",
    "co2_kg",
    "unserved_kwh",
    "dumped_kwh",
    "steps",
    "mode",
    "state_source",
    "solve_seconds",
)
FOLLOWED = [
    each.name
    for each in TABLES["runs"].columns
    if each.name.startswith(("follow", "rule_", "as_set_", "advice_", "sheet_"))
    or each.name == "rule"
]
_OF_STORED_RUNS = ("run_id", "degraded", "degraded_cause")


def summary(record: Record) -> dict[str, Any]:
    run = record["runs"][0]
    found = {key: run.get(key) for key in _ALWAYS} | {
        k: run[k] for k in _OF_STORED_RUNS if k in run
    }
    if "run_id" in run:
        found |= {
            "issued": bool(run.get("issued_at")),
            "revision": run.get("revision") or 0,
            "valid_from": valid_from(run),
            "changes": changes(record),
            **{key: run.get(key) for key in FOLLOWED},
            "credit": credit_for_runs(record),
            "synthetic": synthetic_sources(record),
        }
    ends = [row for row in record.get("states", []) if row["moment"] == "end"]
    return found | {
        "day": run["day"].isoformat(),
        "warnings": warnings_of(record),
        "milp_warnings": milp_warnings(record),
        "lost_load": lost_load(record),
        "end_shortfall_kwh": {r["asset"]: r["shortfall_kwh"] for r in ends if r["shortfall_kwh"]},
    }

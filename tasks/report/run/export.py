"""The orders as a file for other programs. docs/sql.md describes the format."""

import json
from typing import Any, Literal

from solver.guidance.believed import sizes_of
from solver.plant import Plant
from tasks.errors import BadInput, NoPlan
from tasks.report.provenance import credit_for_runs
from tasks.report.run.headline import changes, has_plan, valid_from
from tasks.report.run.summary import FOLLOWED
from tasks.report.sheet.handout import handout
from tasks.report.spreadsheet import csv_lines
from tasks.schedule.followed import planned_site
from tasks.schedule.outages import stored, with_outages
from tasks.store.followed_day import whole_day_figures
from tasks.store.guidance import SET_POINT_KEYS, guidance_data
from tasks.store.in_force import InForce
from tasks.store.records import Record
from tasks.store.warning_rows import warnings_of

EXPORT_VERSION = 1


def export(plan: InForce, form: Literal["csv", "json"]) -> str:
    """The whole day, with each step from the run that was in force then."""
    record, run = plan.record, plan.totals
    if not has_plan(record):
        raise NoPlan(f"Run {run['run_id']} has no plan to export. {run['message']}")
    runs = {span.run["run_id"]: span.run for span in plan.spans}
    assets = {row["asset"]: row for span in plan.spans for row in span.record["assets"]}
    points = sorted(plan.set_points(), key=lambda r: (r["time"], assets[r["asset"]]["position"]))
    if run["kind"] != "plan":
        raise BadInput(
            f"Run {run['run_id']} was never issued: it is one side of a comparison, or a rerun of "
            "a day whose plan was already in force. Export a day's plan."
        )
    credit = credit_for_runs(*(span.record for span in plan.spans))
    head = {
        "format_version": EXPORT_VERSION,
        "run_id": run["run_id"],
        "site": run["site"],
        "day": run["day"].isoformat(),
        "mode": run["mode"],
        "degraded": run["degraded"],
    }
    rows: list[dict[str, Any]] = [
        {
            "time": row["time"].isoformat(timespec="seconds"),
            "local_time": row["local_time"],
            "asset": row["asset"],
            "kind": assets[row["asset"]]["kind"],
            "is_on": row["is_on"],
            **{key: round(row[key], 3) + 0.0 for key in ("expected_kw", "min_kw", "max_kw")},
            "revision": runs[row["run_id"]].get("revision") or 0,
            "issued_by": row["run_id"],
            "needs_notice": row.get("needs_notice"),
            **{k: None if row.get(k) is None else round(row[k], 4) + 0.0 for k in SET_POINT_KEYS},
        }
        for row in points
    ]
    if form == "csv":
        lines = ([*head.values(), *row.values(), credit] for row in rows)
        return "".join(csv_lines([*head, *rows[0], "credit"], lines))
    keys = ("status", "timezone", "step_minutes", "expected_cost", "currency", "degraded_cause")
    whole = head | {key: run[key] for key in keys} | {"credit": credit}
    whole |= {"revision": run.get("revision") or 0, "valid_from": valid_from(run)}
    whole |= {"changes": changes(record), "warnings": warnings_of(record), "orders": rows}
    whole |= {key: run.get(key) for key in FOLLOWED} | whole_day_figures(plan)
    whole |= {"sheet": _sheet(record)}
    guidance = guidance_data(plan)
    if guidance and (site := planned_site(run)):
        guidance["sizes"], plant = sizes_of(site), with_outages(site, stored(record))
        whole["plant"] = plant.model_dump(
            mode="json", include={*Plant.model_fields}, exclude_defaults=True
        )
        whole["tuned_settings"] = json.loads(run["tuned_settings"] or "null")
    # Indented, its tables would take a line for each of many thousand numbers.
    text = json.dumps(whole, indent=1).removesuffix("\n}")
    return f'{text},\n "guidance": {json.dumps(guidance, separators=(",", ":"))}\n}}\n'


def _sheet(record: Record) -> dict[str, Any] | None:
    """The newest run's, with its lines as they are printed."""
    if not record["sheets"]:
        return None
    lines = [{"from": e.clock or None, "text": e.in_full} for e in handout(record).lines]
    return {"lines": lines, **json.loads(record["sheets"][0]["sheet"])}

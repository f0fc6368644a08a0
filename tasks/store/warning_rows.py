"""A run's findings as rows of `warnings`, and back."""

from collections.abc import Iterable

from solver.findings import UNSERVED_LOAD, Finding, first_with
from tasks.store.records import Record, Row

_OF_FIXED_ORDERS = ("end_target_missed", "store_left_low", "lost_load_too_cheap", "stopped_early")
_OF_THE_SEARCH = ("gap_open", "no_bound")


def warning_rows(findings: Iterable[Finding]) -> list[Row]:
    return [
        {"position": position, "code": each.code, "message": each.text}
        for position, each in enumerate(findings)
    ]


def warnings_of(record: Record) -> list[Finding]:
    """The gravest first, and none that is only about fixed orders which nobody follows."""
    run = record["runs"][0] if record.get("runs") else {}
    left_out = _OF_FIXED_ORDERS if run.get("follows") in ("sheet", "guidance") else ()
    return [each for each in every_warning(record) if each.code not in left_out]


def milp_warnings(record: Record) -> list[Finding]:
    """Those for an analyst, where the site follows something else."""
    if record["runs"][0].get("follows") not in ("sheet", "guidance"):
        return []
    return [e for e in every_warning(record) if e.code in (*_OF_FIXED_ORDERS, *_OF_THE_SEARCH)]


def every_warning(record: Record) -> list[Finding]:
    rows = sorted(record.get("warnings", []), key=lambda row: row["position"])
    return [Finding(row["code"] or _code_of_old(row["message"]), row["message"]) for row in rows]


def lost_load(record: Record) -> Finding | None:
    """How much load following the plan is expected to lose, when and why."""
    return first_with(UNSERVED_LOAD, warnings_of(record))


def _code_of_old(message: str) -> str:
    """Records before store version 6 have no codes. Their wording can no longer change."""
    return UNSERVED_LOAD if message.startswith("Unserved energy") else "uncoded"

"""A run's findings as rows of `warnings`, and back."""

from collections.abc import Iterable

from solver.findings import UNSERVED_LOAD, Finding, first_with
from tasks.store.records import Record, Row


def warning_rows(findings: Iterable[Finding]) -> list[Row]:
    return [
        {"position": position, "code": each.code, "message": each.text}
        for position, each in enumerate(findings)
    ]


def warnings_of(record: Record) -> list[Finding]:
    """The gravest first."""
    rows = sorted(record.get("warnings", []), key=lambda row: row["position"])
    return [Finding(row["code"] or _code_of_old(row["message"]), row["message"]) for row in rows]


def lost_load(record: Record) -> Finding | None:
    """How much load following the plan is expected to lose, when and why."""
    return first_with(UNSERVED_LOAD, warnings_of(record))


def _code_of_old(message: str) -> str:
    """Records before store version 6 have no codes. Their wording can no longer change."""
    return UNSERVED_LOAD if message.startswith("Unserved energy") else "uncoded"

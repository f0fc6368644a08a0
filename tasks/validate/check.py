"""The outcome of one check on one source."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["passed", "warning", "failed"]


@dataclass(frozen=True)
class Check:
    source: str
    name: str
    column: str | None
    outcome: Verdict
    detail: str

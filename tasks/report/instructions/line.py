"""One line of the sheet, and the words that several kinds of line share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["Order", "Out", "Expect", "Aim", "If"]
KINDS: tuple[Kind, ...] = ("Order", "Out", "Expect", "Aim", "If")
"""In the order that they take among lines of the same time."""


@dataclass(frozen=True)
class Line:
    start: float
    end: float
    """The timestamps between which it holds."""
    clock: str
    kind: Kind
    text: str
    gist: tuple[object, ...]
    """What it asks for, however it is worded. A revision is compared by this."""
    asset: str = ""
    """What it switches, if anything."""
    goes_on: bool = False
    """It needs nothing to be switched at its start, so an earlier line may have said the same."""
    mark: Literal["", "NEW", "CANCELLED"] = ""


def percent(fraction: float) -> str:
    # The space does not break, so that a figure stays with its unit on a phone.
    return f"{round(100 * fraction)}\N{NO-BREAK SPACE}%"


def kw(value: float) -> str:
    return f"{round(value):,}\N{NO-BREAK SPACE}kW"


def listed(names: Sequence[str], last_joint: str) -> str:
    return f" {last_joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

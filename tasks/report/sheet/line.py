"""One line of the sheet."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["Set", "Order", "Out"]


@dataclass(frozen=True)
class Line:
    start: float
    end: float
    """The timestamps between which it holds."""
    clock: str
    """Empty for a setting, which holds all day."""
    kind: Kind
    text: str
    gist: tuple[object, ...]
    """What it asks for, however it is worded. A revision is compared by this."""
    asset: str = ""
    """What it switches, if anything."""
    goes_on: bool = False
    """It needs nothing to be switched at its start, so an earlier line may have said the same."""
    mark: Literal["", "NEW", "CANCELLED"] = ""

"""What a device enters its running in: the accountant's counterpart of `Grid`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Floats
from solver.inputs.horizon import Horizon
from solver.inputs.state import State


@dataclass
class Books:
    """Every array has a row a scenario and a column a step."""

    case: Horizon
    values: dict[str, dict[str, Floats]]
    """By asset and quantity. What was done is there from the start: `power_kw`, and any switch."""
    states: Sequence[Sequence[State]]
    """By scenario: before the first step, and after each."""
    costs: dict[tuple[str, str], Floats] = field(default_factory=dict)
    headroom: list[Floats] = field(default_factory=list)
    """The reserve that each device holds."""
    lost_in_a_trip: list[Floats] = field(default_factory=list)
    """Each genset's output and its own part of the reserve."""

    def history(self, asset: str, key: str) -> Floats:
        """Of a field of its state, with a first column for the start. NaN where it is unknown."""
        return np.array([[getattr(e[asset], key) for e in row] for row in self.states], float)

    def charge(self, asset: str, amounts: Mapping[str, Floats]) -> None:
        self.costs |= {(asset, term): amount for term, amount in amounts.items()}

"""What a policy hands to the dispatcher for one step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from solver.arrays import Floats, Mask
from solver.control.loads import Loads
from solver.inputs.panel import Panel
from solver.inputs.state import State

Afterwards = Callable[[Mask, Floats], Floats]
"""From sets of running gensets, and levels by set, option and store, to costs by set and option."""


@dataclass(frozen=True, eq=False)
class Situation:
    time: datetime
    loads: Loads
    state: State
    orders: Mapping[str, Floats] = field(default_factory=dict)
    """Those that bind, from this step on."""
    later_kwh: Mapping[str, float] = field(default_factory=dict)
    """What each energy contract is to get after this step, today."""
    marks_kwh: Sequence[float] = ()
    """Stocks at which the cost afterwards bends, and that are therefore worth trying."""


@dataclass(frozen=True, eq=False)
class AsSet:
    """For a policy that does as it is set, where others weigh costs."""

    ranks: Floats
    """By set. The lowest that serves the load runs."""
    panel: Panel
    contracts_kw: Mapping[str, tuple[float, float]]
    """What each energy contract gets at any cost, and at most where power is spare."""

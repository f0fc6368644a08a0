"""Getting the inner loops ready, so that compiling them uses up no plan's time limit."""

from datetime import UTC, datetime
from functools import cache

import numpy as np

from solver.case import Case
from solver.dynamic.program import Program
from solver.dynamic.relaxed import Relaxed
from solver.inputs.scenarios import Scenarios
from solver.model.build import Builder
from solver.plant import Plant


@cache
def load() -> None:
    """It runs each loop once, on the smallest plant."""
    genset = {"name": "genset", "max_kw": 1, "cost_per_kwh": 1}
    plant, one = Plant.model_validate({"timezone": "UTC", "diesel": [genset]}), np.ones((1, 1))
    day = Scenarios(("only",), one[0], (datetime(2000, 1, 1, tzinfo=UTC),), {"demand_kw": one})
    builder = Builder(Case(plant, day))
    relaxed = Relaxed(builder, [builder.part(0, "firm")])
    program = Program(relaxed, relaxed.first_prices(one[0]), relaxed.units.is_allowed)
    program.search(1, np.inf, np.inf, np.inf)

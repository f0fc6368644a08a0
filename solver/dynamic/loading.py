"""Getting the inner loops ready, so that compiling them uses up no plan's time limit."""

import threading
from collections.abc import Callable
from contextvars import copy_context
from datetime import UTC, datetime

import numpy as np

from solver.case import Case
from solver.dynamic.program import Program
from solver.dynamic.relaxed import Relaxed
from solver.inputs.scenarios import Scenarios
from solver.model.build import Builder
from solver.plant import Plant

SLOW_S = 3.0
COMPILING = "Compiling the search. That is needed only once after an install or an upgrade."

_LOCK, _IS_READY = threading.Lock(), threading.Event()


def load(tell: Callable[[str], None]) -> None:
    """It runs each loop once, on the smallest plant."""
    with _LOCK:
        if _IS_READY.is_set():
            return
        # A flow's log is found through the context, which a new thread would lack.
        slow = threading.Timer(SLOW_S, copy_context().run, [tell, COMPILING])
        slow.start()
        try:
            _run_each_loop()
        finally:
            slow.cancel()
        _IS_READY.set()


def _run_each_loop() -> None:
    genset = {"name": "genset", "max_kw": 1, "cost_per_kwh": 1}
    plant, one = Plant.model_validate({"timezone": "UTC", "diesel": [genset]}), np.ones((1, 1))
    day = Scenarios(("only",), one[0], (datetime(2000, 1, 1, tzinfo=UTC),), {"demand_kw": one})
    builder = Builder(Case(plant, day))
    relaxed = Relaxed(builder, [builder.part(0, "firm")])
    program = Program(relaxed, relaxed.first_prices(one[0]), relaxed.units.is_allowed)
    program.search(1, np.inf, np.inf, np.inf)

"""A second process for the libraries that load slowest: Great Expectations and k-medoids.

It loads them on a spare core while the command loads Prefect and reads its sources. Threads could
not, since an import holds the interpreter's lock.
"""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from solver.milp.pool import Pool, SolverCrash

Result = TypeVar("Result")

_COMMAND = [sys.executable, "-P", "-m", "flows.runtime.sidecar"]
_PATIENCE_S = 300

_pool: Pool | None = None


@contextmanager
def running() -> Iterator[None]:
    global _pool
    _pool = Pool(_COMMAND)
    try:
        with suppress(OSError):
            _pool.warm_up(1)
        yield
    finally:
        stop()


def stop() -> None:
    global _pool
    if _pool:
        _pool.close()
    _pool = None


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """In the sidecar if one runs, and else here. `function` must have no side effects.

    Whatever fails there is done again here, so an error is raised where it can be traced.
    """
    if _pool:
        with suppress(SolverCrash, OSError):
            if reply := _pool.ask({"call": (function, arguments), "seconds": _PATIENCE_S}):
                result: Result = reply["result"]
                return result
        stop()
    return function(*arguments)


def _serve() -> None:
    # Ctrl-C is for the command, which then stops this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a library prints must not land among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()
    from tasks.scenarios.pam import library_pam
    from tasks.validate.expectations import warm_up

    warm_up()
    library_pam()
    gc.freeze()
    gc.enable()
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)["call"]
            pickle.dump({"result": function(*arguments)}, replies)
            replies.flush()


if __name__ == "__main__":
    _serve()

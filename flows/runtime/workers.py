"""Work for other processes: local ones, or those of a Dask cluster."""

import atexit
import gc
import math
import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from queue import SimpleQueue
from typing import Any

from prefect import task
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner
from threadpoolctl import threadpool_limits

from flows.runtime import progress  # noqa: F401 - a worker too logs no expected traceback
from flows.runtime.task_options import UNCACHED, if_unexpected
from solver.milp.pool import default_workers
from tasks.errors import BadInput, Unavailable


class Job:
    """A call with all its data. Prefect and Dask take apart the containers that they recognise."""

    def __init__(self, label: str, function: Callable[..., Any], *arguments: Any) -> None:
        self.label, self.function, self.arguments = label, function, arguments

    def submit(self, runner: TaskRunner[Any]) -> PrefectFuture[Any]:
        future: PrefectFuture[Any] = runner.submit(_work, {"job": self})
        return future


Chain = Generator[Job | None, Any, None]
"""Jobs that follow one another. Each `yield` gives back its job's result.

A chain that yields None is asked again when a worker is idle.
"""


# A solver process that the system killed deserves a second try.
@task(
    name="Job", task_run_name="{job.label}", retries=1, retry_condition_fn=if_unexpected, **UNCACHED
)
def _work(job: Job) -> Any:
    # The workers fill the cores already, and sums split over threads differ in their last digits.
    with threadpool_limits(1):
        return job.function(*job.arguments)


def _start_worker() -> None:
    # As in the command's own process, most objects are the libraries' and live to the end.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc keeps smaller ones for NumPy to use again.
    bytes(30_000_000)
    # For the libraries that a job is the first to import, which `threadpool_limits` misses.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def run_chains(
    chains: Sequence[Chain], fillers: Sequence[Chain], workers: int | None, dask_address: str | None
) -> None:
    """Each chain moves on as soon as its own job ends. Workers start only if there is a job.

    `fillers` wait for an idle worker: in the pool's queue they would hold up the long chains.
    """
    slots = math.inf if dask_address else workers or default_workers()
    in_turn, waiting, running = [*chains, *fillers], set(fillers), 0
    ended: SimpleQueue[tuple[Chain, PrefectFuture[Any]]] = SimpleQueue()
    with ExitStack() as stack:
        runner: TaskRunner[Any] | None = None

        def advance(chain: Chain, result: Any = None) -> None:
            nonlocal runner, running
            waiting.discard(chain)
            try:
                job = chain.send(result)
            except StopIteration:
                return
            if job is None:
                waiting.add(chain)
                return
            runner = runner or stack.enter_context(task_runner(workers, dask_address))
            job.submit(runner).add_done_callback(lambda future: ended.put((chain, future)))
            running += 1

        for chain in chains:
            advance(chain)
        while True:
            for chain in in_turn:
                if chain in waiting and running < slots:
                    advance(chain)
            if not running:
                return
            # Prefect's futures are in cycles, which hold each ended job's data until collected.
            gc.collect()
            chain, future = ended.get()
            running -= 1
            advance(chain, result_of(future))


def result_of(future: PrefectFuture[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        is_from_dask = type(error).__module__.startswith("distributed")
        if not (is_from_dask or isinstance(error, BrokenExecutor)):
            raise
        raise Unavailable(f"The workers were lost: {error} The same command resumes.") from error


def task_runner(workers: int | None, dask_address: str | None) -> TaskRunner[Any]:
    if dask_address is None:
        return ProcessPoolTaskRunner(
            max_workers=workers or default_workers(), initializer=_start_worker
        )
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise BadInput("Dask needs an extra: install skerry as `skerry[dask]`.") from None
    try:
        Client(dask_address, timeout=10, set_as_default=False).close()
    except (OSError, ValueError) as error:
        raise Unavailable(f"No Dask scheduler answers at {dask_address}: {error}") from None
    runner: TaskRunner[Any] = DaskTaskRunner(address=dask_address)
    return runner

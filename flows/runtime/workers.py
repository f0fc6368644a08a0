"""Where a study's jobs run: in this process, in local workers, or on a Dask cluster."""

import gc
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from queue import SimpleQueue
from typing import Any

from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner
from threadpoolctl import threadpool_limits

from flows.runtime.own_process import start_worker
from flows.runtime.progress import say
from flows.runtime.task_options import if_unexpected, step
from solver.milp.pool import default_workers
from tasks.errors import BadInput, Unavailable
from tasks.study.jobs import Job
from tasks.study.journal import Calls, RunAll, in_this_process
from tasks.study.results import DayResult, SiteResult
from tasks.study.study import Study


def run_study(study: Study, workers: int | None, dask_address: str | None) -> list[SiteResult]:
    """Workers start only if there is a job for them. A cluster is given the quick jobs too."""
    if study.done:
        say(f"Resuming after {study.done} of {study.total} days, summed over the strategies")
    # One job more than there are workers, so that none waits while this process is busy.
    slots = math.inf if dask_address else (workers or default_workers()) + 1
    ended: SimpleQueue[tuple[Job, PrefectFuture[Any]]] = SimpleQueue()
    running = 0

    def job_to_send() -> Job | None:
        return study.next_job() or (study.next_quick_job() if dask_address else None)

    with ExitStack() as stack:
        runner = cache(lambda: stack.enter_context(_task_runner(workers, dask_address)))

        def send(job: Job) -> None:
            future = runner().submit(_work, {"label": job.label, "call": job.call})
            future.add_done_callback(lambda future: ended.put((job, future)))

        while True:
            if running < slots and (job := job_to_send()):
                send(job)
                running += 1
            elif ended.empty() and (job := study.next_quick_job()):
                _say_done(study, job, job.finish(_work(job.label, job.call)))
            elif running:
                # Prefect's futures are in cycles, which hold each ended job's data until collected.
                gc.collect()
                job, future = ended.get()
                running -= 1
                _say_done(study, job, job.finish(_result_of(future)))
            else:
                return study.results()


@contextmanager
def spread_over(workers: int | None, dask_address: str | None) -> Iterator[RunAll]:
    """For a search whose calls depend on earlier results. By default they stay in this process,
    where the engine's threads use every core."""
    if not (workers or dask_address):
        yield in_this_process
        return
    with _task_runner(workers, dask_address) as runner:

        def run_all(calls: Calls) -> Iterator[Any]:
            futures = [runner.submit(_work, {"label": e, "call": call}) for e, call in calls]
            return map(_result_of, futures)

        yield run_all


def _say_done(study: Study, job: Job, days: Sequence[DayResult]) -> None:
    if days:
        level = logging.INFO if all(each.figures for each in days) else logging.WARNING
        statuses = ", ".join(sorted({each.status for each in days}))
        say(f"{study.done}/{study.total} {job.label} to {days[-1].day}: {statuses}", level)


# A solver process that the system killed deserves a second try.
@step("Job", "{label}", retries=1, retry_condition_fn=if_unexpected)
def _work(label: str, call: Callable[[], Any]) -> Any:
    # The workers fill the cores already, and sums split over threads differ in their last digits.
    with threadpool_limits(1):
        return call()


def _result_of(future: PrefectFuture[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        is_from_dask = type(error).__module__.startswith("distributed")
        if not (is_from_dask or isinstance(error, BrokenExecutor)):
            raise
        raise Unavailable(
            f"The workers were lost: {error} Repeat the command to resume."
        ) from error


def _task_runner(workers: int | None, dask_address: str | None) -> TaskRunner[Any]:
    if dask_address is None:
        return ProcessPoolTaskRunner(
            max_workers=workers or default_workers(), initializer=start_worker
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

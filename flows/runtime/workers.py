"""Work for other processes: local ones, or those of a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from prefect import task
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from flows.runtime.task_options import UNCACHED
from solver.milp.pool import default_workers
from tasks.errors import BadInput, Unavailable


class Job:
    """A call with all its data. Prefect and Dask take apart the containers that they recognise."""

    def __init__(self, label: str, function: Callable[..., Any], *arguments: Any) -> None:
        self.label, self.function, self.arguments = label, function, arguments

    def submit(self, runner: TaskRunner[Any]) -> PrefectFuture[Any]:
        future: PrefectFuture[Any] = runner.submit(_work, {"job": self})
        return future


# A solver process that the system killed deserves a second try.
@task(name="Backtest step", task_run_name="{job.label}", retries=1, **UNCACHED)
def _work(job: Job) -> Any:
    return job.function(*job.arguments)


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
        return ProcessPoolTaskRunner(max_workers=workers or default_workers())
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

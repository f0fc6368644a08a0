"""How skerry's Prefect tasks cache and retry."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from tasks.errors import SkerryError, Unavailable

Given = ParamSpec("Given")
Made = TypeVar("Made")


def step(
    name: str, run_name: str, timeout_s: float | None = None, **retrying: Any
) -> Callable[[Callable[Given, Made]], Task[Given, Made]]:
    """Results are large, and every run reads its sources afresh: Prefect is to keep none."""
    options = {"cache_policy": NO_CACHE, "persist_result": False, **retrying}
    return task(name=name, task_run_name=run_name, timeout_seconds=timeout_s, **options)


def if_unavailable(_task: Any, _run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, Unavailable) and not state.data.is_lasting


def if_unexpected(_task: Any, _run: TaskRun, state: State[Any]) -> bool:
    return not isinstance(state.data, SkerryError)

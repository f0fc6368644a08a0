"""Calling a flow from a command, on a Prefect server that lasts as long as the call."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from flows.cli.terminal import tell
from tasks.store.records import Row, home_folder


def call_flow(
    module: str, name: str, home: Path | None, load: Callable[[], None] | None = None, **given: Any
) -> Row:
    """`load` runs while the server starts. By default it imports the flow's module."""
    from flows.server.local import prefect_session

    with prefect_session(home_folder(home), tell, load or (lambda: import_module(module))):
        result: Row = getattr(import_module(module), name)(home=str(home_folder(home)), **given)
    return result

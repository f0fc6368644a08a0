"""What the flows say as they go, to Prefect's log and to whoever else listens."""

import logging
from collections.abc import Callable
from contextlib import suppress

from prefect import get_run_logger
from prefect.exceptions import MissingContextError

from tasks.errors import SkerryError

listeners: list[Callable[[str], None]] = []

RUN_LOGGERS = ("prefect.flow_runs", "prefect.task_runs")


def log(message: str, level: int = logging.INFO) -> None:
    """For the UI alone. A command ends by printing its results."""
    get_run_logger().log(level, "%s", message)


def say(message: str, level: int = logging.INFO) -> None:
    log(message, level)
    for listener in listeners:
        listener(message)


class _Notices(logging.Handler):
    """What the solver's own log says, such as why a first run is slow. Any thread may say it."""

    def emit(self, record: logging.LogRecord) -> None:
        for listener in listeners:
            listener(record.getMessage())
        with suppress(MissingContextError):
            log(record.getMessage())


def _without_expected_traceback(record: logging.LogRecord) -> bool:
    """An expected failure's message is its whole story; a traceback would bury it."""
    if record.exc_info and isinstance(record.exc_info[1], SkerryError):
        record.msg, record.args, record.exc_info = "%s", (record.exc_info[1],), None
    # This one prints all that the task made. The next line of the log has the cause.
    return not str(record.msg).startswith("Task run failed with state")


def _without_traceback_of_lost_server(record: logging.LogRecord) -> bool:
    """Prefect's warning says that the connection broke, and that it carries on."""
    if record.exc_info and type(record.exc_info[1]).__module__.startswith("websockets"):
        record.exc_info = None
    return True


logging.getLogger("skerry").addHandler(_Notices())
for _name in RUN_LOGGERS:
    logging.getLogger(_name).addFilter(_without_expected_traceback)
for _name in ("prefect.FlowRunCancellingObserver", "prefect.FlowRunSuspendingObserver"):
    logging.getLogger(_name).addFilter(_without_traceback_of_lost_server)

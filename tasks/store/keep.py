"""Keeping a result: safe in Parquet first, then published as soon as the store can be had."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from solver.findings import Finding
from tasks.errors import Unavailable
from tasks.store.database import Held, publish, store_path
from tasks.store.read import reading
from tasks.store.records import Extras, Record, write_record

_TRY_EVERY_S = 2
_GIVE_UP_AFTER_S = 7 * 86400


def keep(
    home: Path, record_id: str, record: Record, extras: Extras | None = None
) -> tuple[bool, list[Finding]]:
    """Whether it was published, and what the user should be told."""
    write_record(home, record_id, record, extras)
    try:
        return True, [Finding("record_damaged", each) for each in publish(home).damaged]
    except Unavailable as error:
        when = (
            "once the database is free" if isinstance(error, Held) else "by the next skerry command"
        )
        return False, [
            Finding(
                "unpublished",
                f"Not yet published: {error} The result is safe in Parquet, in "
                f"{home / 'runs' / record_id}, and will be copied to the database {when}.",
            )
        ]


def publish_waiting(home: Path) -> bool:
    """Whether nothing waits any more. The store is opened for writing only if something does."""
    try:
        with reading(home, lambda _: None, must_be_current=True):
            return True
    except Unavailable:
        return False


def publish_when_free(home: Path) -> None:
    """Starts a process that waits for the store's holder to let go of it.

    It outlives its caller. If it is killed, the next command publishes in its place.
    """
    with suppress(OSError):
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(home)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=home,
            start_new_session=True,
        )


def _wait_and_publish(home: Path) -> None:
    deadline = time.monotonic() + _GIVE_UP_AFTER_S
    # One waits for all the runs. A second stays only long enough to take over from one that ends.
    with suppress(Timeout, Unavailable), FileLock(home / ".late.lock", timeout=10):
        while store_path(home).exists() and time.monotonic() < deadline:
            with suppress(Held):
                publish(home, patience_s=0)
                return
            time.sleep(_TRY_EVERY_S)


if __name__ == "__main__":
    _wait_and_publish(Path(sys.argv[1]))

"""Keeping a flow's result, and seeing that it reaches a store that someone else holds open."""

import logging
from pathlib import Path

from flows.runtime.progress import log
from solver.findings import Finding
from tasks.store.database import store_path
from tasks.store.keep import keep, publish_when_free
from tasks.store.records import Extras, Record


def kept(
    home: Path, record_id: str, record: Record, extras: Extras | None = None
) -> tuple[bool, list[Finding]]:
    """Whether it was published, and what the user should be told."""
    published, notices = keep(home, record_id, record, extras)
    if published:
        log(f"Stored {record_id} in {store_path(home)}")
    else:
        publish_when_free(home)
    for notice in notices:
        log(notice, logging.WARNING)
    return published, notices

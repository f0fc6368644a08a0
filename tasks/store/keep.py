"""Keeping a result: safe in Parquet first, then published if the store can be had."""

from pathlib import Path

from solver.findings import Finding
from tasks.errors import Unavailable
from tasks.store.database import Held, publish
from tasks.store.records import Extras, Record, write_record


def keep(
    home: Path, record_id: str, record: Record, extras: Extras | None = None
) -> tuple[bool, list[Finding]]:
    """Whether it was published, and what the user should be told."""
    write_record(home, record_id, record, extras)
    try:
        return True, [Finding("record_damaged", each) for each in publish(home).damaged]
    except Unavailable as error:
        when = "once the store is free" if isinstance(error, Held) else "by the next skerry command"
        return False, [
            Finding(
                "unpublished",
                f"Not yet published: {error} The result is safe in Parquet, in "
                f"{home / 'runs' / record_id}, and will be published {when}.",
            )
        ]

"""The sites that a home holds runs of, from the names of its records."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tasks.errors import Unavailable
from tasks.store.records import Row, parse_id, read_record, record_ids


def run_ids_by_site(home: Path) -> dict[str, list[str]]:
    """By the site's slug. The run that was made last comes first."""
    found = defaultdict(list)
    for name in record_ids(home):
        if (parts := parse_id(name)) and parts.made_at and not parts.kind:
            found[parts.slug].append((parts.made_at, name))
    return {site: [name for _, name in sorted(ids, reverse=True)] for site, ids in found.items()}


def readable_runs(home: Path, run_ids: Sequence[str]) -> Iterator[Row]:
    for run_id in run_ids:
        with suppress(Unavailable):
            yield from read_record(home, run_id, ["runs"])["runs"]

"""Records: each run's tables as Parquet files in a folder of its own, under `runs/`.

A record appears whole or not at all, and its tables never change. The DuckDB store is a copy of
them.
"""

from __future__ import annotations

import os
import re
import secrets
import shutil
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tasks.errors import Unavailable
from tasks.files import names_in, write_durably, writing
from tasks.files import slug as slug
from tasks.store.schema import SCHEMA_VERSION, TABLES
from tasks.store.views import GOOD_STATUSES

if TYPE_CHECKING:
    import pyarrow as pa

Row = dict[str, Any]
Record = dict[str, list[Row]]
"""Rows by table."""
Extras = Mapping[str, Mapping[str, Any]]
"""A record's further Parquet files, given as columns. They may be tables of the store."""

_ID = re.compile(r"(?:(\w+)\.)?([a-z0-9_-]+)_(\d{4}-\d\d-\d\d)_(?:(\d{8}T\d{6})_[0-9a-f]{6}|.*)")
_VERSION_KEY = b"skerry_schema_version"
_ABANDONED_AFTER_S = 86400


def home_folder(given: Path | str | None = None, base: Path = Path()) -> Path:
    named = Path(given or os.environ.get("SKERRY_HOME") or "skerry-home")
    return (base / named.expanduser()).absolute()


def report_path(home: Path, record_id: str) -> Path:
    return home / "reports" / f"{record_id}.html"


def id_stem(site: str, day: date, kind: str = "") -> str:
    """How the ids of a site's records for a day begin. A run has no kind, and a slug no dot."""
    return f"{kind}{'.' if kind else ''}{slug(site)}_{day}_"


def new_id(site: str, day: date, kind: str = "") -> str:
    return f"{id_stem(site, day, kind)}{datetime.now(UTC):%Y%m%dT%H%M%S}_{secrets.token_hex(3)}"


class RecordId(NamedTuple):
    kind: str
    slug: str
    day: date
    made_at: datetime | None
    """When `new_id` was called. None for a replay's id, which ends in a hash of its settings."""


def parse_id(record_id: str) -> RecordId | None:
    """None for a name that does not begin as `id_stem` has it."""
    if found := _ID.fullmatch(record_id):
        kind, site, day, made_at = found.groups("")
        with suppress(ValueError):
            made = datetime.fromisoformat(f"{made_at}Z") if made_at else None
            return RecordId(kind, site, date.fromisoformat(day), made)
    return None


def record_ids(home: Path, stem: str = "") -> list[str]:
    return [name for name in names_in(home / "runs", stem) if name[0] != "."]


def as_columns(table: str, result: object, prefix: str = "") -> Row:
    """The fields of a dataclass for which the table has a column."""
    names = {each.name for each in TABLES[table].columns}
    return {prefix + key: each for key, each in vars(result).items() if prefix + key in names}


def repeated(values: Sequence[object], counts: Sequence[int]) -> pa.Array:
    """A column for `Extras`, with each value so many times over."""
    import numpy as np
    import pyarrow as pa

    return pa.array(values).take(np.repeat(np.arange(len(values)), counts)) if values else []


def arrow_schema(table: str) -> pa.Schema:
    import pyarrow as pa

    types = {
        "VARCHAR": pa.string(),
        "VARCHAR[]": pa.list_(pa.string()),
        "DOUBLE": pa.float64(),
        "DOUBLE[]": pa.list_(pa.float64()),
        "INTEGER": pa.int32(),
        "BIGINT": pa.int64(),
        "BOOLEAN": pa.bool_(),
        "DATE": pa.date32(),
        "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
    }
    return pa.schema([(column.name, types[column.type]) for column in TABLES[table].columns])


def write_record(home: Path, record_id: str, record: Record, extras: Extras | None = None) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = {
        name: pa.table(dict(columns), schema=arrow_schema(name) if name in TABLES else None)
        for name, columns in (extras or {}).items()
    }
    for name, rows in record.items():
        schema = arrow_schema(name)
        if rows:
            assert set(rows[0]) <= set(schema.names), f"{name} has no {set(rows[0])}"
            tables[name] = pa.Table.from_pylist(rows, schema)
    # Each file lists the others, so that a folder that has lost one is known to be damaged.
    stamp = {_VERSION_KEY: str(SCHEMA_VERSION), b"skerry_tables": ",".join(tables.keys() & TABLES)}
    runs = home / "runs"
    staging = runs / f".{record_id}"
    with writing(runs):
        try:
            staging.mkdir(parents=True)
            for name, table in tables.items():
                sink = pa.BufferOutputStream()
                # Floats seldom repeat: a dictionary of them is slower to write, and larger.
                coded = [each.name for each in table.schema if not pa.types.is_floating(each.type)]
                stamped = table.replace_schema_metadata(stamp)
                pq.write_table(stamped, sink, compression="zstd", use_dictionary=coded)
                write_durably(staging / f"{name}.parquet", sink.getvalue().to_pybytes())
            _sync(staging)
            staging.rename(runs / record_id)
            _sync(runs)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    for left in (runs / name for name in names_in(runs, ".")):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(left)


def _sync(folder: Path) -> None:
    # Windows cannot open a folder, and some file systems cannot sync one.
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def read_tables(home: Path, record_id: str, names: Iterable[str] = TABLES) -> dict[str, pa.Table]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    folder, tables, wanted = home / "runs" / record_id, {}, set(names)
    try:
        queue = [next(name for name in TABLES if (folder / f"{name}.parquet").exists())]
        for name in queue:
            with (folder / f"{name}.parquet").open("rb") as file:
                tables[name] = pq.ParquetFile(file).read(use_threads=False)
            stamp = tables[name].schema.metadata or {}
            if int(stamp[_VERSION_KEY]) > SCHEMA_VERSION:
                raise Unavailable(f"{folder} was written by a newer skerry. Upgrade skerry.")
            listed = stamp[b"skerry_tables"].decode().split(",")
            queue += [each for each in listed if each in wanted and each not in queue]
    except (OSError, KeyError, StopIteration, pa.ArrowException) as error:
        raise Unavailable(
            f"{folder} is damaged ({str(error) or 'it holds no table'}). "
            "Restore it from a backup, or move it out of runs/."
        ) from error
    return {name: _with_every_column(name, each) for name, each in tables.items() if name in wanted}


def _with_every_column(name: str, stored: pa.Table) -> pa.Table:
    """An older record is never rewritten, so it gains the newer columns each time it is read."""
    import pyarrow as pa

    schema = arrow_schema(name)
    columns = [
        stored[each.name]
        if each.name in stored.schema.names
        else pa.repeat(pa.scalar(each.default, field.type), len(stored))
        for each, field in zip(TABLES[name].columns, schema, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def read_record(home: Path, record_id: str, names: Iterable[str] = TABLES) -> Record:
    tables = read_tables(home, record_id, names)
    return {name: tables[name].to_pylist() if name in tables else [] for name in names}


def issued_run(home: Path, site: str, day: date, names: Iterable[str]) -> Record | None:
    """What `latest_runs` would pick. Parquet can be read while someone holds the store."""
    runs = [
        row
        for record_id in record_ids(home, id_stem(site, day))
        for row in read_record(home, record_id, ["runs"])["runs"]
        if (row["site"], row["kind"]) == (site, "plan") and row["status"] in GOOD_STATUSES
    ]
    if not runs:
        return None
    run = max(runs, key=lambda row: (row["created_at"], row["run_id"]))
    return read_record(home, run["run_id"], ["runs", *names])


def settlements_of(home: Path, site: str, day: date) -> list[Row]:
    """Those with figures, the newest last."""
    rows = (
        row
        for record_id in record_ids(home, id_stem(site, day, "settlement"))
        for row in read_record(home, record_id, ["settlements"])["settlements"]
        if row["status"] in GOOD_STATUSES
    )
    return sorted(rows, key=lambda row: row["created_at"])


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

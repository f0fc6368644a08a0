"""Opening, creating, upgrading and filling the DuckDB file."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from tasks.errors import Unavailable
from tasks.files import locked, writing
from tasks.store.migrate import migrate, present_as_current
from tasks.store.records import read_tables, record_ids
from tasks.store.schema import SCHEMA_VERSION, TABLES

Connection = duckdb.DuckDBPyConnection
DatabaseError = duckdb.Error

PATIENCE_S = 5.0
"""How long to wait for another program to let go of the file."""
_BATCH = 100
_CONFIG: dict[str, str | bool] = {
    "autoinstall_known_extensions": False,
    "enable_external_access": False,
    # DuckDB 2 would write a layout that the oldest DuckDB that skerry allows cannot open.
    "storage_compatibility_version": "v1.4.0",
}


class NewerStore(Unavailable):
    pass


class Held(Unavailable):
    pass


@dataclass(frozen=True)
class Publication:
    count: int
    damaged: list[str]
    upgraded_from: Path | None = None
    """The copy of the older store, if it had to be upgraded first."""


def store_path(home: Path) -> Path:
    return home / "skerry.duckdb"


@contextmanager
def connect(
    home: Path, *, write: bool = False, patience_s: float = PATIENCE_S
) -> Iterator[Connection]:
    """A reader sees the present schema even in an older store, which only `publish` upgrades."""
    with _opened(home, write, patience_s) as connection:
        if not write and is_older(connection):
            try:
                present_as_current(connection)
            except duckdb.Error as error:
                raise _unreadable(store_path(home), error) from error
        yield connection


@contextmanager
def _opened(home: Path, write: bool, patience_s: float) -> Iterator[Connection]:
    path, deadline = store_path(home), time.monotonic() + patience_s
    while True:
        try:
            connection = duckdb.connect(path, read_only=not write, config={**_CONFIG})
            break
        except duckdb.Error as error:
            is_locked = "lock" in str(error).replace("block", "")
            # The second kind is a thread of this process that has it open in the other mode.
            if not (is_locked or isinstance(error, duckdb.ConnectionException)):
                raise _unreadable(path, error) from error
            if time.monotonic() >= deadline:
                raise Held(f"Another program holds {path} open. Close it.") from error
            time.sleep(0.1)
    with connection:
        try:
            connection.execute("SET TimeZone = 'UTC'")
            version = _version(connection)
        except duckdb.Error as error:
            raise _unreadable(path, error) from error
        if version > SCHEMA_VERSION:
            raise NewerStore(
                f"{path} has schema version {version}, and this skerry reads version "
                f"{SCHEMA_VERSION}. A newer skerry wrote it: upgrade, or use another --home."
            )
        yield connection


def _version(connection: Connection) -> int:
    query = "SELECT coalesce(max(version), 0) FROM schema_version"
    return int(connection.execute(query).fetchall()[0][0])


def is_older(connection: Connection) -> bool:
    return _version(connection) < SCHEMA_VERSION


def _unreadable(path: Path, error: Exception) -> Unavailable:
    return Unavailable(
        f"Cannot open {path}: {str(error).splitlines()[0]} If it is damaged, `skerry rebuild` "
        "rebuilds it from the Parquet files."
    )


def refuse_newer(home: Path) -> None:
    """Stop before any work is done for a store that could never take it."""
    try:
        if store_path(home).exists():
            with _opened(home, False, 0):
                pass
    except NewerStore:
        raise
    except Unavailable:
        return


def pending(connection: Connection, home: Path) -> list[str]:
    published = {row[0] for row in connection.execute("SELECT record_id FROM records").fetchall()}
    return [record_id for record_id in record_ids(home) if record_id not in published]


@contextmanager
def _sole_writer(home: Path) -> Iterator[None]:
    if_held = f"Another skerry is still writing {store_path(home)}."
    try:
        with writing(home), locked(home / ".store.lock", 300, if_held):
            yield
    except duckdb.Error as error:
        raise Unavailable(f"Cannot write {store_path(home)}: {error}") from error


def publish(home: Path, patience_s: float = PATIENCE_S) -> Publication:
    """Copy every record that the store lacks into it. Each arrives whole or not at all."""
    with _sole_writer(home):
        if not store_path(home).exists():
            return _build(home)
        with connect(home, write=True, patience_s=patience_s) as connection:
            if not is_older(connection):
                return _fill(connection, home)
            # With the log folded in, the file alone holds everything, and so will its copy.
            connection.execute("CHECKPOINT")
        kept = _upgrade(home, patience_s)
        with connect(home, write=True, patience_s=patience_s) as connection:
            return replace(_fill(connection, home), upgraded_from=kept)


def _upgrade(home: Path, patience_s: float) -> Path:
    """In place, not from the records: the store may hold rows and tables that they do not."""
    path, partial = store_path(home), _partial_path(home)
    try:
        # Closing any handle on a file drops this process's lock on it. So the copy is made under
        # a reader's lock that may go, and not under the one that guards the change.
        with _opened(home, False, patience_s) as connection:
            kept = _kept_path(home, f"skerry-v{_version(connection)}")
            shutil.copy(path, partial)
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        with _opened(home, True, patience_s) as connection:
            partial.rename(kept)
            try:
                migrate(connection)
            except (Unavailable, duckdb.Error) as error:
                # Each failing command would leave one more copy of a store that has not changed.
                # Only a fatal error can come after the commit.
                if not isinstance(error, duckdb.FatalException):
                    kept.unlink()
                raise
    finally:
        partial.unlink(missing_ok=True)
    return kept


def _kept_path(home: Path, stem: str) -> Path:
    return home / f"{stem}-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.duckdb"


def _partial_path(home: Path) -> Path:
    """For the sole writer, which first clears away what a killed one left."""
    for left in home.glob(".building-*"):
        left.unlink()
    return home / f".building-{secrets.token_hex(4)}.duckdb"


def rebuild(home: Path) -> tuple[Publication, Path | None]:
    """A new store from the records. The old file is kept beside it."""
    refuse_newer(home)
    path, kept = store_path(home), None
    with _sole_writer(home):
        if path.exists():
            kept = _kept_path(home, "skerry")
            path.rename(kept)
            with suppress(FileNotFoundError):
                Path(f"{path}.wal").rename(f"{kept}.wal")
        return _build(home), kept


def _build(home: Path) -> Publication:
    """Under another name until it is complete, so that no half-made store is ever seen."""
    partial = _partial_path(home)
    with duckdb.connect(partial, config={**_CONFIG}) as connection:
        migrate(connection)
        publication = _fill(connection, home)
        connection.execute("CHECKPOINT")
    # The log of a store that was deleted would be replayed onto this one.
    Path(f"{store_path(home)}.wal").unlink(missing_ok=True)
    partial.rename(store_path(home))
    return publication


def _fill(connection: Connection, home: Path) -> Publication:
    import pyarrow as pa

    waiting, damaged = pending(connection, home), []
    for first in range(0, len(waiting), _BATCH):
        records = {}
        for record_id in waiting[first : first + _BATCH]:
            try:
                records[record_id] = read_tables(home, record_id)
            except Unavailable as error:
                damaged.append(str(error))
        ids = pa.table({"record_id": pa.array(list(records), pa.string())})
        connection.begin()
        for name in [*TABLES, "records"]:
            parts = [ids] if name == "records" else [t[name] for t in records.values() if name in t]
            if parts:
                connection.register("incoming", pa.concat_tables(parts))
                connection.execute(f"INSERT INTO {name} BY NAME SELECT * FROM incoming")
                connection.unregister("incoming")
        connection.commit()
    return Publication(len(waiting) - len(damaged), damaged)

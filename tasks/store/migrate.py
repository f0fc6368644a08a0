"""Bringing a DuckDB file to the schema, from nothing or from any older version.

What to do is found by comparing the file with tables/ and views.py, so a new version needs no
code here. It may add tables, columns and views, and change views. It may not drop, rename or
retype a column, because the Parquet records that hold it never change.
"""

from dataclasses import dataclass

import duckdb

from tasks.errors import Unavailable
from tasks.store.schema import BOOKKEEPING, SCHEMA_VERSION, TABLES
from tasks.store.tables.columns import Column, Table
from tasks.store.views import VIEWS

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class _Found:
    """A table or view in the file. It may be the user's own, or have columns that are."""

    is_view: bool
    has_comment: bool
    types: dict[str, str]


def migrate(connection: Connection) -> None:
    """In one transaction, which only adds to the tables: no row is rewritten or removed."""
    found = _contents(connection)
    if clashes := _clashes(found):
        raise Unavailable(
            "skerry now needs names that the database uses for something else: "
            f"{', '.join(clashes)}. Rename them with DuckDB."
        )
    connection.begin()
    for table in _tables():
        _complete(connection, table, found.get(table.name))
    for view in VIEWS:
        connection.execute(f"CREATE OR REPLACE VIEW {view.name} AS {view.query}")
        _comment(connection, "VIEW", view.name, view.comment)
        inherited = {c.name: c.comment for s in reversed(view.sources) for c in TABLES[s].columns}
        inherited |= view.own_comments
        for name in connection.sql(f"FROM {view.name}").columns:
            # A column that the user added to a table shows in its views, and has no comment.
            if name in inherited:
                _comment(connection, "COLUMN", f'{view.name}."{name}"', inherited[name])
    connection.execute("DELETE FROM schema_version")
    connection.execute(f"INSERT INTO schema_version VALUES ({SCHEMA_VERSION})")
    connection.commit()


def present_as_current(connection: Connection) -> None:
    """Let one connection read an older file as if it were migrated, without writing to it.

    Temporary views do it, because DuckDB looks for a name among them first.
    """
    found = _contents(connection)
    ((database,),) = connection.execute("SELECT current_database()").fetchall()
    for table in _tables():
        old = found.get(table.name)
        added = ", ".join(f'{_default(each)} AS "{each.name}"' for each in _missing(table, old))
        if added:
            query = f'*, {added} FROM "{database}".main.{table.name}' if old else f"{added} LIMIT 0"
            connection.execute(f"CREATE TEMP VIEW {table.name} AS SELECT {query}")
    for view in VIEWS:
        if view.name not in found or _is_our_view(found[view.name]):
            connection.execute(f"CREATE TEMP VIEW {view.name} AS {view.query}")


def _tables() -> list[Table]:
    return [*TABLES.values(), *BOOKKEEPING]


def _contents(connection: Connection) -> dict[str, _Found]:
    """By lower-case name, since DuckDB ignores case."""
    rows = connection.execute(
        """SELECT lower(table_name), table_type = 'VIEW', table_comment IS NOT NULL,
            lower(column_name), data_type
        FROM information_schema.tables JOIN information_schema.columns
            USING (table_catalog, table_schema, table_name)
        WHERE table_catalog = current_database() AND table_schema = 'main'"""
    ).fetchall()
    found: dict[str, _Found] = {}
    for name, is_view, has_comment, column, kind in rows:
        found.setdefault(name, _Found(is_view, has_comment, {})).types[column] = kind
    return found


def _clashes(found: dict[str, _Found]) -> list[str]:
    """What the user made under a name that the schema has since taken."""
    clashes = [v.name for v in VIEWS if v.name in found and not _is_our_view(found[v.name])]
    for table in _tables():
        if not (old := found.get(table.name)):
            continue
        types = {each.name: str(duckdb.sqltype(each.type)) for each in table.columns}
        # A table that the user has copied over, to prune it, has lost its comment but is ours.
        is_ours = old.has_comment or old.types.keys() <= types.keys()
        if old.is_view or not is_ours or table.columns[0].name not in old.types:
            clashes.append(table.name)
        else:
            clashes += [
                f"{table.name}.{c}" for c in types if old.types.get(c) not in (None, types[c])
            ]
    return clashes


def _is_our_view(old: _Found) -> bool:
    return old.is_view and old.has_comment


def _missing(table: Table, old: _Found | None) -> list[Column]:
    return [each for each in table.columns if old is None or each.name not in old.types]


def _complete(connection: Connection, table: Table, old: _Found | None) -> None:
    if old is None:
        columns = ", ".join(f'"{column.name}" {column.type}' for column in table.columns)
        connection.execute(f"CREATE TABLE {table.name} ({columns})")
    else:
        for column in _missing(table, old):
            connection.execute(
                f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {column.type} '
                f"DEFAULT {duckdb.ConstantExpression(column.default)}"
            )
    _comment(connection, "TABLE", table.name, table.comment)
    for column in table.columns:
        _comment(connection, "COLUMN", f'{table.name}."{column.name}"', column.comment)


def _default(column: Column) -> str:
    return f"CAST({duckdb.ConstantExpression(column.default)} AS {column.type})"


def _comment(connection: Connection, kind: str, target: str, text: str) -> None:
    escaped = text.replace("'", "''")
    connection.execute(f"COMMENT ON {kind} {target} IS '{escaped}'")

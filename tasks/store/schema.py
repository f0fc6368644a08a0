"""The store's tables, written once. The DDL, the Parquet records and the docs come from here."""

from tasks.figures import FIGURES
from tasks.store.tables import metered, past_days, plans, runs, sizings
from tasks.store.tables.columns import table

SCHEMA_VERSION = max(6, *(each.since for each in FIGURES.values()))
"""Raise it with any change to the tables, views or meanings: that upgrades older stores."""

TABLES = {
    each.name: each
    for module in (runs, plans, past_days, metered, sizings)
    for each in module.TABLES
}

BOOKKEEPING = [
    table(
        "schema_version", "The version of this database's format.", "version INTEGER The version."
    ),
    table(
        "records",
        "The folders under runs/ that have been published here.",
        "record_id VARCHAR The folder's name.",
    ),
]

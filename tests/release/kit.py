"""The pinned release, as make.py recorded it."""

import json
import tarfile
from pathlib import Path

import duckdb

PIN = Path(__file__).with_name("v0_1_0")
INTERFACE = json.loads((PIN / "interface.json").read_text())
ARCHIVE = PIN / "synthetic_site.tar.xz"

with tarfile.open(ARCHIVE) as _archive:
    RAN = json.load(_archive.extractfile("printed.json"))
    """Each command line that the release ran in the site's folder, and what it printed."""


def unpack(folder):
    """The site files, their data and `home`, which is returned."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder / "home"


def old_result(name):
    return json.loads(RAN[name]["printed"])


def repeat(skerry, name):
    """Today's answer to a command line that the release ran."""
    ran = skerry(*RAN[name]["line"].split())
    assert ran.code == 0, ran.err
    return ran


def old_rows(store):
    """The release's columns of each of its tables and views. Only the version may change."""
    with duckdb.connect(store, read_only=True) as connection:
        return {
            name: connection.sql(old_query(name)).fetchall()
            for name in INTERFACE["columns"]
            if name != "schema_version"
        }


def old_query(name):
    # A view's sums may differ in the last bit with the order of the rows.
    digits = 9 if name.startswith("expected_") else None
    columns = [
        f'round("{column}", {digits})' if digits and kind == "DOUBLE" else f'"{column}"'
        for column, kind in INTERFACE["columns"][name].items()
    ]
    return f"SELECT {', '.join(columns)} FROM {name} ORDER BY ALL"


def cut_to(new, old):
    """`new` without the keys that `old` lacks, at any depth: later releases may add keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(new[key], old[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [cut_to(*pair) for pair in zip(new, old, strict=True)]
    return new


def keys_of(value, path=""):
    """Every key at any depth, with the JSON type of each value that is not null."""
    if isinstance(value, dict):
        inner = (keys_of(each, f"{path}.{key}") for key, each in value.items())
        return {path}.union(*inner)
    if isinstance(value, list):
        return {path, f"{path}[]"}.union(
            *(keys_of(v, f"{path}[]") for v in value if isinstance(v, dict))
        )
    kind = "float" if type(value) is int else type(value).__name__
    return {path} if value is None else {path, f"{path}: {kind}"}

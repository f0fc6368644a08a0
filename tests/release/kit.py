"""The pinned releases, as make.py recorded them."""

import json
import tarfile
from pathlib import Path

import duckdb


class Pin:
    def __init__(self, name):
        self.name, self.folder = name, Path(__file__).with_name(name)
        self.interface = json.loads((self.folder / "interface.json").read_text())
        self.archive = self.folder / "synthetic_site.tar.xz"
        with tarfile.open(self.archive) as archive:
            self.ran = json.load(archive.extractfile("printed.json"))
            """Each command line that the release ran in the site's folder, and what it printed."""

    def __repr__(self):
        return self.name


PINS = FIRST, SECOND, THIRD = Pin("v0_1_0"), Pin("v0_2_0"), Pin("v0_3_0")
CORRECTED = [
    f"followed_{e}"
    for e in ("cost", "net_cost", "diesel_kwh", "fuel_l", "unserved_kwh", "surplus_kwh")
]
"""For a revised day, these covered only the last revision's steps."""


def unpack(folder, pin=FIRST):
    """The site files, their data and `home`, which is returned."""
    with tarfile.open(pin.archive) as archive:
        archive.extractall(folder, filter="data")
    return folder / "home"


def old_result(name, pin=FIRST):
    return json.loads(pin.ran[name]["printed"])


def repeat(skerry, name, pin=FIRST, *more):
    """Today's answer to a command line that the release ran."""
    ran = skerry(*pin.ran[name]["line"].split(), *more)
    assert ran.code == 0, ran.err
    return ran


def take_the_next_step(skerry, name, pin):
    """The release's answer and today's, to a command line that the kept home has not met."""
    step = pin.interface["later"][name]
    ran = skerry(*step["line"].split())
    assert ran.code == step["code"], ran.err
    old, new = json.loads(step["printed"]), json.loads(ran.out)
    assert keys_of(old) <= keys_of(new)
    return old, new


def old_rows(store, pin=FIRST):
    """The release's columns of each of its tables and views. Only the version may change."""
    with duckdb.connect(store, read_only=True) as connection:
        return {
            name: connection.sql(_old_query(name, columns)).fetchall()
            for name, columns in pin.interface["columns"].items()
            if name != "schema_version"
        }


def _old_query(name, kinds):
    # A view's sums may differ in the last bit with the order of the rows.
    digits = 9 if name.startswith("expected_") else None
    columns = [
        f'round("{column}", {digits})' if digits and kind == "DOUBLE" else f'"{column}"'
        for column, kind in kinds.items()
    ]
    if name == "latest_runs":
        columns = [f"if(revision = 0, {e}, NULL)" if e[1:-1] in CORRECTED else e for e in columns]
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

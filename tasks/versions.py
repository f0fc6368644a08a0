"""The versions of skerry and its libraries, as stored with each result."""

import json
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version


@cache
def versions() -> str:
    found = {"python": platform.python_version()}
    for name in ("skerry", "ortools", "prefect", "numpy", "pandas", "pvlib", "duckdb"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "not installed"
    return json.dumps(found)

"""Where a result comes from: whose data it is, whether that is synthetic, and the versions."""

import hashlib
import json
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from tasks.report.document.blocks import Facts, Section
from tasks.store.records import Record
from tasks.versions import versions

if TYPE_CHECKING:
    from tasks.site.model import Site

OPEN_METEO = "Weather data by Open-Meteo.com (https://open-meteo.com/), CC BY 4.0"
"""Its licence asks for this wherever its data shows."""


def credit_for_runs(*records: Record) -> str | None:
    """By what they read, so that a saved reply counts as a download does."""
    formats = (row["format"] for record in records for row in record.get("inputs", []))
    return OPEN_METEO if any(each.startswith("Open-Meteo") for each in formats) else None


def credit_for_site(site: "Site") -> str | None:
    """For results that keep no list of what they read."""
    sources = (site.weather, site.weather.history) if site.weather else ()
    return OPEN_METEO if any(each and each.service == "open_meteo" for each in sources) else None


@cache
def _checksums() -> frozenset[str]:
    """By content, since `skerry init` copies the files and users rename them."""
    samples = (each for each in (files("skerry_data") / "demo").iterdir() if each.is_file())
    return frozenset(hashlib.sha256(each.read_bytes()).hexdigest() for each in samples)


def synthetic_sources(record: Record) -> list[str]:
    """The inputs that are the bundled synthetic files, so that no result passes for real."""
    inputs = record.get("inputs", [])
    return sorted({row["source"] for row in inputs if row["sha256"] in _checksums()})


def synthetic_label(record: Record) -> str:
    """To follow a run's site and day. Empty if none of its inputs is known to be synthetic."""
    if not (made_up := synthetic_sources(record)):
        return ""
    is_mixed = any(row["source"] not in made_up for row in record["inputs"])
    return f", on {'partly ' if is_mixed else ''}synthetic inputs"


def versions_text(stored: str) -> str:
    return ", ".join(f"{name} {version}" for name, version in json.loads(stored).items())


def made_with(record_id: str) -> Section:
    """For a result that is being made now."""
    return Section(
        "Versions", [Facts([("Record", record_id), ("Versions", versions_text(versions()))])]
    )

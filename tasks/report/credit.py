"""The credit that a data provider's licence asks for wherever its data shows."""

from typing import TYPE_CHECKING

from tasks.store.records import Record

if TYPE_CHECKING:
    from tasks.site.model import Site

OPEN_METEO = "Weather data by Open-Meteo.com (https://open-meteo.com/), CC BY 4.0"


def credit_for_runs(*records: Record) -> str | None:
    """By what they read, so that a saved reply counts as a download does."""
    formats = (row["format"] for record in records for row in record.get("inputs", []))
    return OPEN_METEO if any(each.startswith("Open-Meteo") for each in formats) else None


def credit_for_site(site: "Site") -> str | None:
    """For results that keep no list of what they read."""
    sources = (site.weather, site.weather.history) if site.weather else ()
    return OPEN_METEO if any(each and each.service == "open_meteo" for each in sources) else None

"""The tuning whose answer a site's sheets repeat, so that `run` and `tune` say the same."""

import json
from contextlib import suppress
from datetime import date
from pathlib import Path

from solver.inputs.panel import Panel
from solver.policies.makes import todays_settings
from tasks.errors import Unavailable
from tasks.site.day import local_date
from tasks.site.model import Site
from tasks.store.records import Row, read_record, record_ids, slug
from tasks.tune.tune import plant_digest

SEASON_DAYS = 91
"""A tuning holds for this long after the last day of its record."""


def tuned_settings(site: Site, day: date, home: Path) -> Panel | None:
    """The answer of the newest tuning of this plant that holds on that day, if there is one."""
    rows, today, plant = list[Row](), todays_settings(site), plant_digest(site)
    for record_id in record_ids(home, f"tuning.{slug(site.name)}_"):
        with suppress(Unavailable):
            rows += read_record(home, record_id, ["tunings"])["tunings"]
    for row in sorted(rows, key=lambda row: row["created_at"], reverse=True):
        age_days = abs((min(day, local_date(site)) - row["last_day"]).days)
        if (row["site"], row["plant_digest"]) == (site.name, plant) and age_days <= SEASON_DAYS:
            found, then = (
                row[k] and Panel.model_validate(json.loads(row[k])) for k in ("found", "today")
            )
            # That some settings are to be left alone says nothing of others.
            return found if row["verdict"] == "change" else then if today in (None, then) else None
    return None

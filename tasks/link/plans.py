"""A controller's plant, guidance and rule, from a home folder or from an export."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path

from solver.guidance.believed import sizes_of
from solver.guidance.guidance import Guidance
from solver.inputs.panel import Panel
from solver.live.controller import LiveController
from solver.plant import Plant
from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.files import slug
from tasks.schedule.followed import GUIDANCE_TABLES, guidance_of, planned_site
from tasks.schedule.outages import stored, with_outages
from tasks.site.day import local_date
from tasks.site.model import Site
from tasks.store.in_force import in_force
from tasks.store.records import read_record, readable_runs, record_ids, run_ids_by_site

_RECENT_RUNS = 50


def take_up_plan(controller: LiveController, site: Site, home: Path, day: date) -> str | None:
    """The run that it now follows, if any. A plan that cannot be followed leaves it the rule."""
    panel, lack = tuned_settings(site, home), f"there is no plan for {day}"
    try:
        if plan := in_force(home, site.name, day, ["outages", *GUIDANCE_TABLES]):
            if guidance := guidance_of(plan):
                if made_for := planned_site(plan.run):
                    guidance = replace(guidance, sizes=sizes_of(made_for))
                controller.take_up(with_outages(site, stored(plan.record)), guidance, panel)
                return str(plan.run["run_id"])
            lack = f"the plan for {day} has no guidance"
    except (SkerryError, ValueError) as error:
        lack = f"the plan for {day} cannot be followed ({str(error).rstrip('.')})"
    controller.take_up(site, None, panel, lack)
    return None


def tuned_settings(site: Site, home: Path) -> Panel | None:
    """Those of the newest plan, or else of the newest tuning, that still fit the plant."""
    names = [each.name for each in site.diesel]
    for text in filter(None, _stored_settings(site, home)):
        panel = Panel.model_validate_json(text)
        if not any(panel.faults(names, has_stores=bool(site.stores))):
            return panel
    return None


def _stored_settings(site: Site, home: Path) -> Iterator[str | None]:
    runs = readable_runs(home, run_ids_by_site(home).get(slug(site.name), []))
    yield from (run["tuned_settings"] for run in islice(runs, _RECENT_RUNS))
    with suppress(Unavailable):
        ids = record_ids(home, f"tuning.{slug(site.name)}_")
        rows = [row for each in ids for row in read_record(home, each, ["tunings"])["tunings"]]
        for row in sorted(rows, key=lambda row: row["created_at"], reverse=True):
            if row["site"] == site.name:
                yield row["found" if row["verdict"] == "change" else "today"]


def load_controller(
    source: Path | str, site: str | None = None, day: date | None = None, *, every_s: float = 10
) -> LiveController:
    """From a JSON export, or from a home folder's plan of `site` for `day`, by default today.

    `every_s` is about how often it will be asked. Raises ValueError if there is nothing to load.
    """
    path = Path(source)
    try:
        return (
            _from_home(path, site, day, every_s) if path.is_dir() else _from_export(path, every_s)
        )
    except (SkerryError, OSError) as error:
        raise ValueError(str(error)) from error


def _from_home(home: Path, name: str | None, day: date | None, every_s: float) -> LiveController:
    by_site = run_ids_by_site(home)
    if not (ids := by_site.get(slug(name) if name else next(iter(by_site), ""))) or (
        len(by_site) > 1 and not name
    ):
        raise BadInput(
            f"Name a site that {home} has planned: {', '.join(by_site) or 'there is none'}."
        )
    if not (site := next(filter(None, map(planned_site, readable_runs(home, ids))), None)):
        raise BadInput(f"No run in {home} has a site file that can still be read.")
    controller = LiveController(site, every_s=every_s)
    take_up_plan(controller, site, home, day or local_date(site))
    return controller


def _from_export(path: Path, every_s: float) -> LiveController:
    data = json.loads(path.read_bytes())
    if not (isinstance(data, dict) and data.get("plant") and data.get("guidance")):
        raise BadInput(
            f"{path} lacks a plant or guidance. Write it again with `skerry export --format json`."
        )
    plant, guidance = Plant.model_validate(data["plant"]), Guidance.from_dict(data["guidance"])
    controller, settings = LiveController(plant, every_s=every_s), data.get("tuned_settings")
    controller.take_up(plant, guidance, settings and Panel.model_validate(settings))
    return controller

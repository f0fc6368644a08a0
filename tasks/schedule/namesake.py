"""Plans are filed by a site's name, so a copied site file would take over another plant's."""

from pathlib import Path

from solver.findings import Finding
from tasks.errors import BadInput
from tasks.site.load import SiteFile, stored_site
from tasks.site.model import Site
from tasks.store.records import readable_runs, run_ids_by_site, slug
from tasks.store.views import GOOD_STATUSES

_SAME_PLACE_DEG = 0.2
"""About 20 km: more than a position is ever corrected by."""


def require_own_name(file: SiteFile, home: Path) -> list[Finding]:
    """Refuses a plant that stands elsewhere, and warns of one that only may be another.

    An edit of the same file, or a file that has moved, is taken to be the same plant.
    """
    site, runs = file.site, readable_runs(home, run_ids_by_site(home).get(slug(file.site.name), []))
    run = next((r for r in runs if r["kind"] == "plan" and r["status"] in GOOD_STATUSES), None)
    if (
        run is None
        or not (path := Path(run["site_path"] or "")).is_file()
        or path.samefile(file.path)
    ):
        return []
    if (other := stored_site(run["site_path"], run["site_file"], run["overrides"])) is None:
        return []
    clash = f"The last plan of the `name` {site.name} in {home} was made from {path}"
    if _stands_elsewhere(site, other):
        raise BadInput(
            f"{clash}, for a plant in another place. Give {file.path} a `name` of its own. "
            "If it is the same plant, remove or rename the other file."
        )
    if _sizes(site) != _sizes(other):
        return [
            Finding(
                "namesake",
                f"{clash}, which has other gensets or storage. This plan continues from it. "
                "If that is another plant, give this one a `name` of its own.",
            )
        ]
    return []


def _stands_elsewhere(one: Site, other: Site) -> bool:
    pairs = ((one.latitude, other.latitude), (one.longitude, other.longitude))
    return any(a is not None and b is not None and abs(a - b) > _SAME_PLACE_DEG for a, b in pairs)


def _sizes(site: Site) -> dict[str, float]:
    gensets = {each.name: each.max_kw for each in site.diesel}
    return gensets | {each.name: each.tank.capacity for each in site.stores}

"""A mistake in a site file must not stop other sites, nor the message that tells of it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tasks.errors import BadInput
from tasks.site.load import SiteFile, distinct, load_site, stored_site
from tasks.store.records import readable_runs, run_ids_by_site

RECENT_RUNS = 30


def last_good(path: Path, home: Path) -> SiteFile | None:
    """The file as the last run that could read it had it."""
    runs = [
        run
        for ids in run_ids_by_site(home).values()
        for run in readable_runs(home, ids[:RECENT_RUNS])
        if run["site_path"] == str(path.absolute())
    ]
    for run in sorted(runs, key=lambda run: run["created_at"], reverse=True):
        if site := stored_site(run["site_path"], run["site_file"], run["overrides"]):
            return SiteFile(site, path.absolute(), run["site_file"], tuple(run["overrides"] or ()))
    return None


def sites_or_last_good(
    paths: Sequence[Path], overrides: Sequence[str], home: Path
) -> tuple[list[SiteFile], list[str]]:
    """The sites, and what is wrong with any that stands in for its file. A new one is refused."""
    files, problems = [], []
    for path in paths:
        try:
            files.append(load_site(path, overrides))
        except BadInput as error:
            file = last_good(path.expanduser(), home)
            # With other overrides than that run's, the mistake may be in them.
            if file is None or (overrides and tuple(overrides) != file.overrides):
                raise
            files.append(replace(file, overrides=tuple(overrides)))
            problems.append(f"{file.site.name}: its runs fail until its file is corrected. {error}")
    return distinct(files), problems

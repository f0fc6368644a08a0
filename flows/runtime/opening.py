"""How each flow begins: it claims its home, reads its sites and takes their names as tags."""

import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from prefect import get_client
from prefect.runtime import deployment, flow_run

from flows.runtime import FOLDER_VARIABLE
from flows.runtime.presence import present
from flows.runtime.progress import log
from tasks.site.load import SiteFile, load_sites
from tasks.store.database import refuse_newer
from tasks.store.records import home_folder


@contextmanager
def at_home(given: str | None) -> Iterator[Path]:
    """To enclose the whole flow, which counts as alive only while it is inside."""
    with present(home := lasting_home(given)):
        yield home


def open_sites(
    sites: Sequence[str | None], overrides: list[str] | None, home: Path
) -> list[SiteFile]:
    files = load_sites([given_path(site) for site in sites], overrides or ())
    if (tags := {*flow_run.tags, *(file.site.name for file in files)}) != {*flow_run.tags}:
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, tags=sorted(tags))
    refuse_newer(home)
    return files


def _is_in_workers_folder() -> bool:
    """Unless a deployment names a folder, a process worker makes one and later deletes it."""
    here, temporary = Path.cwd().resolve(), Path(tempfile.gettempdir()).resolve()
    folders = (each for each in (here, *here.parents) if each.parent == temporary)
    # The deployment comes last, since Prefect makes a client and asks the server for it.
    return any(each.name.endswith("prefect") for each in folders) and bool(deployment.id)


def _working_folder() -> Path:
    """Where relative paths begin, so that no result is written where it will vanish."""
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named)
    return Path.home() if _is_in_workers_folder() else Path.cwd()


def given_path(path: str | None) -> Path | None:
    if not path:
        return None
    # A worker's folder may hold the deployment's own files, as after a git_clone step.
    wanted = Path(path).expanduser()
    is_fetched = _is_in_workers_folder() and wanted.exists()
    return wanted.absolute() if is_fetched else _working_folder() / wanted


def lasting_home(given: str | None) -> Path:
    home = home_folder(given, _working_folder())
    if _is_in_workers_folder() and home != home_folder(given):
        log(
            f"The worker deletes this run's working folder, so the home is taken from "
            f"{_working_folder()}. To choose another, give the deployment an absolute `home`.",
            logging.WARNING,
        )
    log(f"Results are kept in {home}")
    return home

"""Asks for a revision whenever a state file arrives, for as long as `skerry serve` runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

from tasks.replan.arrivals import Arrivals
from tasks.site.load import SiteFile
from tasks.site.moment import on_clock
from tasks.store.records import slug

LOOK_EVERY_S = 2


@contextmanager
def watching(files: Sequence[SiteFile], home: Path, tell: Callable[[str], None]) -> Iterator[None]:
    folders, stop = [Arrivals(file, home) for file in files], Event()

    def watch() -> None:
        from prefect.exceptions import ObjectNotFound

        told = set()
        while not stop.wait(LOOK_EVERY_S):
            for folder in folders:
                try:
                    _ask(folder, tell)
                except ObjectNotFound:
                    continue  # The deployments are still being registered.
                except Exception as error:
                    # If this thread ended, later outages would go unnoticed.
                    if (
                        text := f"{folder.site.name}: cannot start a revision: {error}"
                    ) not in told:
                        tell(f"{text}. It will be tried again.")
                        told.add(text)

    Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _ask(folder: Arrivals, tell: Callable[[str], None]) -> None:
    from prefect.deployments import run_deployment

    site = folder.site
    for path, moment in folder.new():
        given = {"at": moment.isoformat(), "state": str(path)}
        run_deployment(f"replan/{slug(site.name)}", parameters=given, timeout=0)
        tell(f"{site.name}: {path.name} arrived; revising at {on_clock(site.timezone, moment)}")

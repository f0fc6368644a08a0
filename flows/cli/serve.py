"""The commands that keep running: serve and link."""

import os
import signal
from pathlib import Path
from threading import Event, Thread
from typing import Annotated

from typer import Argument, Option

from flows.cli.args import Home, Overrides
from flows.cli.terminal import tell
from tasks.errors import BadInput
from tasks.store.records import home_folder


def serve(
    sites: Annotated[
        list[Path] | None,
        Argument(metavar="[SITE]...", help="The site files. With none, only the pages are served."),
    ] = None,
    port: Annotated[
        int, Option(min=0, max=65535, help="The port of the local Prefect server and its UI.")
    ] = 4200,
    pages_port: Annotated[
        int | None,
        Option(min=0, max=65535, help="The port of the pages. By default --port plus 100."),
    ] = None,
    pages_host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            help="The address to serve the pages on. 0.0.0.0 shows them to the whole network.",
        ),
    ] = "127.0.0.1",
    overrides: Overrides = None,
    home: Home = None,
) -> None:
    """Plan and settle each site daily, and serve its pages.

    It starts a local Prefect server, or joins the one in PREFECT_API_URL.
    """
    from flows.server.serving import Addresses, serve_sites
    from tasks.upkeep.last_good import sites_or_last_good

    files, problems = sites_or_last_good(sites or (), overrides or (), home_folder(home))
    for problem in problems:
        tell(problem)
    serve_sites(files, home_folder(home), Addresses(port, pages_host, pages_port), tell)


def link(
    site: Annotated[Path | None, Argument(metavar="[SITE]", help="The site file.")] = None,
    demo: Annotated[
        bool, Option("--demo", help="Run a demonstration on an emulated plant.")
    ] = False,
    with_parent: Annotated[bool, Option("--with-parent", hidden=True)] = False,
    overrides: Overrides = None,
    home: Home = None,
) -> None:
    """Read the plant over MQTT, and advise what to run now. It can also start a genset."""
    from flows.live import run_link
    from tasks.upkeep.last_good import sites_or_last_good

    if demo == bool(site) or (demo and overrides):
        raise BadInput("Give a site file, or use --demo without --set.")
    stop, folder = Event(), home_folder(home)
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: stop.set())
    if with_parent:
        Thread(target=_stop_at_end_of_input, args=(stop,), daemon=True).start()
    if site is None:
        from flows.link_demo import run_demo

        run_demo(folder, tell, stop)
        return
    (file,), problems = sites_or_last_good([site], overrides or (), folder)
    for problem in problems:
        tell(problem)
    run_link(file, folder, tell, stop)


def _stop_at_end_of_input(stop: Event) -> None:
    """Standard input closes even if `skerry serve` is killed."""
    while os.read(0, 1024):
        pass
    stop.set()

"""The serve command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.cli import terminal
from flows.cli.args import Home, Overrides
from tasks.store.records import home_folder


def serve(
    sites: Annotated[
        list[Path] | None,
        Argument(metavar="[SITE]...", help="The site files. With none, only the pages are served."),
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Of the local server and its UI.")] = 4200,
    pages_port: Annotated[
        int | None, Option(min=0, max=65535, help="Of the pages. By default 100 above --port.")
    ] = None,
    pages_host: Annotated[
        str, Option(metavar="ADDRESS", help="0.0.0.0 shows the pages to the whole network.")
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
        terminal.tell(problem)
    serve_sites(files, home_folder(home), Addresses(port, pages_host, pages_port), terminal.tell)

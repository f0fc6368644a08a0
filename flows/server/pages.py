"""The web server of a home's pages. It writes nothing, and serves no other file."""

import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from flows.server.same_origin import LOOPBACK, own_origin_only
from tasks.errors import SkerryError, Unavailable
from tasks.report.addresses import URL_VARIABLE
from tasks.report.served.pages import NotFound, Pages, notice
from tasks.site.model import Site

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_REFRESH_S = 300


def application(home: Path, sites: Sequence[Site] = ()) -> Starlette:
    pages = Pages(home, sites)

    def route(path: str, page: Callable[..., str], *, refreshes: bool = False) -> Route:
        # A screen on a wall must move on to a revision, and to the next day.
        headers = _HEADERS | ({"Refresh": str(_REFRESH_S)} if refreshes else {})

        def respond(request: Request) -> Response:
            try:
                return HTMLResponse(page(**request.path_params), headers=headers)
            except SkerryError as error:
                status = 404 if isinstance(error, NotFound) else 503
                return HTMLResponse(notice(str(error)), status, headers)

        return Route(path, respond)

    return Starlette(
        routes=[
            route("/", pages.index, refreshes=True),
            route("/sites/{site}", pages.plan, refreshes=True),
            route("/sites/{site}/advice", pages.advice),
            route("/sites/{site}/runs", pages.runs),
            route("/sites/{site}/runs/{month}", pages.runs),
            route("/sites/{site}/{day}", pages.plan, refreshes=True),
            route("/reports/{name}.html", pages.report),
            route("/data-docs/{name}/", pages.data_docs),
            route("/data-docs/{name}/index.html", pages.data_docs),
        ]
    )


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        raise Unavailable(
            f"Cannot serve the pages on {host}, port {port}: {error}. "
            "Choose another --pages-port or --pages-host."
        ) from error


@contextmanager
def serving_pages(app: ASGIApp, listener: socket.socket) -> Iterator[str]:
    """Gives the address."""
    host, port = listener.getsockname()[:2]
    if host in LOOPBACK:
        app = own_origin_only(app, os.environ.get(URL_VARIABLE, "").split())
    elif host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off", ws="none"))
    thread = Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        server.should_exit = True
        thread.join(5)

"""The web server of a home's pages. It serves no other file, and writes only what forms send."""

import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Thread
from urllib.parse import parse_qsl

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from flows.server.desk import Desk
from flows.server.same_origin import LOOPBACK, is_from_own_page, own_origin_only
from tasks.errors import SkerryError, Unavailable
from tasks.report.addresses import URL_VARIABLE
from tasks.report.served.catalogue import Catalogue, NotFound
from tasks.report.served.day_page import DayPage
from tasks.report.served.forms import password_of
from tasks.report.served.frame import notice
from tasks.report.served.index import Index
from tasks.report.served.renewing import USUAL_S, Renewing
from tasks.report.served.reports import Reports
from tasks.report.served.site_pages import SitePages
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.entries import REVISING

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_MOST_BYTES = 4096


def application(
    home: Path, sites: Sequence[Site | SiteFile] = (), is_planning: Callable[[], bool] = bool
) -> Starlette:
    catalogue, desk = Catalogue(home, sites), Desk(home)
    day, reports = DayPage(catalogue, desk.is_running, is_planning), Reports(catalogue)
    pages = SitePages(catalogue, desk.is_running)

    def route(path: str, page: Callable[..., str | Renewing]) -> Route:
        def respond(request: Request) -> Response:
            try:
                if isinstance(made := page(**request.path_params), str):
                    return HTMLResponse(made, headers=_HEADERS)
                return HTMLResponse(made.html, headers=_HEADERS | {"Refresh": str(made.every_s)})
            except SkerryError as error:
                return _notice(error, _HEADERS | {"Refresh": str(USUAL_S)})

        return Route(path, respond)

    async def told(request: Request) -> Response:
        if not is_from_own_page(request.headers, os.environ.get(URL_VARIABLE, "").split()):
            return PlainTextResponse("This server answers only its own pages.", 403)
        body = b""
        async for part in request.stream():
            if len(body := body + part) > _MOST_BYTES:
                return PlainTextResponse("The form is too large.", 413)
        fields = dict(parse_qsl(body.decode(errors="replace")))
        client = request.client.host if request.client else ""
        return await run_in_threadpool(take, request.path_params["site"], fields, client)

    def take(key: str, fields: dict[str, str], client: str) -> Response:
        try:
            if not password_of(site := catalogue.site(key)):
                return HTMLResponse(pages.tell(key), 403, _HEADERS)
            if isinstance(taken := desk.take(site, fields, client), str):
                status = {"password": 403, "guessing": 429, "disk": 503}.get(taken, 400)
                return HTMLResponse(pages.tell(key, taken, fields), status, _HEADERS)
        except SkerryError as error:
            return _notice(error, _HEADERS)
        return RedirectResponse(site.url("today" if taken.kind in REVISING else "tell"), 303)

    return Starlette(
        routes=[
            route("/", Index(catalogue).page),
            route("/sites/{site}", day.plan),
            route("/sites/{site}/advice", day.advice),
            route("/sites/{site}/fuel", pages.fuel),
            route("/sites/{site}/fuel/{month}", pages.fuel),
            route("/sites/{site}/studies", pages.studies),
            route("/sites/{site}/tell", pages.tell),
            Route("/sites/{site}/tell", told, methods=["POST"]),
            route("/sites/{site}/runs", pages.runs),
            route("/sites/{site}/runs/{month}", pages.runs),
            route("/sites/{site}/{day}", day.plan),
            route("/reports/{name}.html", reports.report),
            route("/data-docs/{name}/", reports.data_docs),
            route("/data-docs/{name}/index.html", reports.data_docs),
        ]
    )


def _notice(error: SkerryError, headers: dict[str, str]) -> Response:
    return HTMLResponse(notice(str(error)), 404 if isinstance(error, NotFound) else 503, headers)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
        # Or each page would wait 40 ms for the browser to acknowledge its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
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

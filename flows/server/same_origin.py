"""Keeping other web pages out of a server on loopback, which any page in a browser can address."""

from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def is_from_own_page(headers: Headers, trusted: Collection[str]) -> bool:
    """For a form, on any host. A browser always says where one was sent from."""
    own = [f"{scheme}://{headers.get('host')}" for scheme in ("http", "https")]
    own += [f"{each.scheme}://{each.netloc}" for each in map(urlsplit, trusted)]
    origin = headers.get("origin")
    return origin in own if origin else headers.get("sec-fetch-site") in (None, "same-origin")


def own_origin_only(app: ASGIApp, trusted: Collection[str] = ()) -> ASGIApp:
    """`trusted` are further origins, such as a proxy's."""
    if "*" in trusted:
        return app
    names = {*LOOPBACK, *(urlsplit(each).hostname for each in trusted)} - {None}

    def is_own(headers: Headers) -> bool:
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            # A stranger's page can point its own name at 127.0.0.1, and then seems to be ours.
            is_our_name = urlsplit(f"//{host}").hostname in names
        except ValueError:
            return False
        return is_our_name and origin in (None, f"http://{host}", *trusted)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or is_own(Headers(scope=scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse("This server answers only its own pages.", 403)
            await refusal(scope, receive, send)

    return guarded

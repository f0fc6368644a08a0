"""Trying a request to the Prefect server again while its database is busy.

SQLite refuses at once, without waiting, a transaction that reads and then writes if another wrote
in between. Prefect rolls back and answers 503. Its Python client tries again, but a run started
from the UI or with curl would just fail.
"""

import asyncio
import random
from collections import deque

from starlette.types import ASGIApp, Message, Receive, Scope, Send

TRIES = 30
"""With the pauses, about ten seconds."""


def retry_when_busy(app: ASGIApp) -> ASGIApp:
    async def patient(scope: Scope, receive: Receive, send: Send) -> None:
        received: list[Message] = []
        if scope["type"] == "http":
            for tried in range(TRIES - 1):
                if await _answers(app, scope, _replaying(received, receive), send):
                    return
                # At random, or requests that met once would meet again.
                await asyncio.sleep(random.uniform(0, min(0.02 * 2**tried, 0.8)))
            receive = _replaying(received, receive)
        await app(scope, receive, send)

    return patient


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """Gives what earlier tries have read of the request, and then the rest of it."""
    again = deque(received)

    async def replay() -> Message:
        if again:
            return again.popleft()
        received.append(await receive())
        return received[-1]

    return replay


async def _answers(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    """Pass on any reply but a 503."""
    is_busy = False

    async def send_unless_busy(message: Message) -> None:
        nonlocal is_busy
        is_busy |= message.get("status") == 503
        if not is_busy:
            await send(message)

    try:
        # Routing rewrites the scope.
        await app(dict(scope), receive, send_unless_busy)
    except Exception:
        # Starlette raises the database's error once more after it has replied.
        if not is_busy:
            raise
    return not is_busy

"""Sees to it that one link alone advises a site, though another may run in another home."""

import json
import secrets
from contextlib import suppress
from datetime import UTC, datetime

from solver.live.controller import VALID_CALLS
from tasks.link.client import CONNECTED, Message
from tasks.link.discovery import topic_of


class SoleLink:
    """Each advice names its link. Of two that hear each other, the one that began first goes on."""

    def __init__(self, site: str, every_s: float) -> None:
        self.status, self.advice = (topic_of(site, leaf) for leaf in ("status", "advice"))
        self.name = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(3)}"
        self.says_online = False
        """Whether the broker's status is known to be `online`."""
        self._every_s, self._has_advised, self._waits_until = every_s, False, -float("inf")

    def hear(self, message: Message) -> None:
        if message.topic in (CONNECTED, self.status):
            self.says_online = message.payload == b"online"
            if self.says_online and not self._has_advised:
                self._wait(message.heard_at + VALID_CALLS * self._every_s)
            elif message.topic == self.status and not self.says_online:
                self._waits_until = min(
                    self._waits_until, message.heard_at + VALID_CALLS * self._every_s
                )
        elif message.topic == self.advice and not message.is_retained:
            with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
                said = json.loads(message.payload)
                # An earlier release gives no name, and so comes first.
                if (other := str(said.get("link", ""))) != self.name and (
                    other < self.name or not self._has_advised
                ):
                    since, until = (
                        datetime.fromisoformat(said[k]) for k in ("time", "valid_until")
                    )
                    self._wait(message.heard_at + min((until - since).total_seconds(), 900))

    def may_advise(self, steady: float) -> bool:
        self._has_advised = steady >= self._waits_until
        return self._has_advised

    def _wait(self, until: float) -> None:
        self._waits_until = max(self._waits_until, until)

"""One MQTT connection, which mends itself. Its messages wait in a queue for the caller's thread."""

import os
import socket
import ssl
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from threading import Event, Lock
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from tasks.errors import BadInput
from tasks.link.readings import MOST_BYTES
from tasks.site.link import Mqtt

_MOST_WAITING = 20_000
_MOST_TOPICS, _MOST_WAITING_BYTES = 3000, 16_000_000
CONNECTED = ""
"""The topic of a message that marks a new connection."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    is_retained: bool
    heard_at: float


class Newest:
    """An inbox with only the newest message on each topic, so that no flood can fill it."""

    def __init__(self) -> None:
        self._lock, self._waiting, self._bytes = Lock(), dict[str, Message](), 0

    def append(self, message: Message) -> None:
        with self._lock:
            if message.topic == CONNECTED:
                self._waiting, self._bytes = {}, 0
            if old := self._waiting.pop(message.topic, None):
                self._bytes -= len(old.payload)
            if old or (len(self._waiting) < _MOST_TOPICS and self._bytes < _MOST_WAITING_BYTES):
                self._waiting[message.topic] = message
                self._bytes += len(message.payload)

    def take(self) -> list[Message]:
        with self._lock:
            taken, self._waiting, self._bytes = self._waiting, {}, 0
        return [*taken.values()]


class Connection:
    def __init__(
        self,
        keys: Mqtt,
        base: Path,
        topics: Sequence[str],
        will: str | None = None,
        inbox: Newest | None = None,
    ) -> None:
        """The broker says `offline` on the topic `will` if the connection breaks.

        Messages go to `inbox`, or else all wait in the connection's own.
        """
        self.inbox: deque[Message] = deque(maxlen=_MOST_WAITING)
        self.has_news, self.refusal, self._keep = Event(), "", (inbox or self.inbox).append
        self._keys, self._topics, self._will = keys, topics, will
        self._where = "the broker at {}:{}".format(*keys.address)
        self.trouble: str | None = f"{self._where} has not answered yet"
        client = self._client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect, client.on_message = self._connected, self._heard
        client.on_disconnect = client.on_connect_fail = self._lost
        # An error in a callback would end paho's thread, and leave it looking connected.
        client.suppress_exceptions = True
        client.on_socket_open = _without_delay
        client.reconnect_delay_set(1, 10)
        if keys.username:
            client.username_pw_set(keys.username, os.environ.get(keys.password_env))
        if keys.tls:
            client.tls_set_context(_context(keys, base))
        if will:
            client.will_set(will, "offline", qos=1, retain=True)

    def open(self) -> None:
        try:
            # Only a first try in this thread can tell a bad certificate from a broker that is down.
            self._client.connect(*self._keys.address, keepalive=30)
        except ssl.SSLError as error:
            self.refusal = (
                f"TLS with {self._where} failed: {error}. Check `link.mqtt.ca_file` and `port`."
            )
            return
        except (OSError, UnicodeError) as error:
            self.trouble = f"{self._where} cannot be reached ({error})"
            self._client.connect_async(*self._keys.address, keepalive=30)
        self._client.loop_start()

    def close(self, *, says_offline: bool = True) -> None:
        # A clean disconnection sends no will.
        if self._will and says_offline and not self.trouble:
            sent = self._client.publish(self._will, "offline", qos=1, retain=True)
            if not sent.rc:
                sent.wait_for_publish(2)
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
        """Whether it went. At QoS 0, what cannot go now is dropped, and never comes late."""
        return not self._client.publish(topic, payload, retain=retain).rc

    def _connected(self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self.trouble = f"{self._where} refuses the link: {code}"
            if code in ("Not authorized", "Bad user name or password"):
                self.refusal = (
                    f"T{self.trouble[1:]}. Check `link.mqtt.username`, and the password in "
                    f"{self._keys.password_env}."
                )
        else:
            self.trouble, self.refusal = None, ""
            self._keep(Message(CONNECTED, b"", False, time.monotonic()))
            client.subscribe([(each, 0) for each in self._topics])
        self.has_news.set()

    def _lost(self, *_: Any) -> None:
        self.trouble = self.trouble or f"{self._where} is disconnected"

    def _heard(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # One byte more shows that it is too long, and no more is kept.
        payload = bytes(message.payload[: MOST_BYTES + 1])
        self._keep(Message(message.topic, payload, bool(message.retain), time.monotonic()))
        self.has_news.set()


def _without_delay(_client: Client, _data: Any, opened: Any) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _context(keys: Mqtt, base: Path) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=base / keys.ca_file if keys.ca_file else None)
    except OSError as error:
        raise BadInput(f"link.mqtt.ca_file: {keys.ca_file} cannot be used: {error}.") from error
    context.check_hostname = keys.check_hostname
    return context

"""A service's key, which is added to a request as it is sent and shows nowhere else."""

import logging
import os
import re
from urllib.parse import quote

PARAMETER = "apikey"
_IN_AN_ADDRESS = re.compile(rf"(?<={PARAMETER}=)[^&\s'\"]+")
# A shorter one is no real key, and could match the data by chance.
_SHORTEST = 8


def from_environment(variable: str) -> str:
    key = os.environ.get(variable, "").strip()
    if key:
        # These log each address, and each reply's headers.
        for name in ("httpx", "httpcore.http11"):
            logging.getLogger(name).addFilter(_hide_in_log)
    return key


def added_to(url: str, key: str) -> str:
    return f"{url}{'&' if '?' in url else '?'}{PARAMETER}={quote(key, safe='')}" if key else url


def hidden(text: str, key: str = "") -> str:
    text = _IN_AN_ADDRESS.sub("HIDDEN", text)
    return text.replace(key, "HIDDEN") if len(key) >= _SHORTEST else text


def hidden_in_reply(body: bytes, key: str) -> bytes:
    """A refusal or a proxy may repeat what it was asked."""
    return hidden(body.decode("latin-1"), key).encode("latin-1") if key else body


def _hide_in_log(record: logging.LogRecord) -> bool:
    record.msg, record.args = hidden(record.getMessage()), ()
    return True

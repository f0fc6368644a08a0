"""The one HTTP client: time-outs, bounded retries, and a cap on size."""

import os
import ssl
import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING

import tenacity

from tasks.errors import Unavailable
from tasks.ingest.keys.source import Source
from tasks.ingest.parsing.text import MAX_BYTES
from tasks.ingest.sources.raw import Raw
from tasks.ingest.sources.services import api_key

if TYPE_CHECKING:
    import httpx

USER_AGENT = "skerry (day-ahead planner for isolated microgrids)"
LONGEST_WAIT_S = 60
_MAX_REDIRECTS = 5


class Refused(Unavailable):
    """A 4xx reply: the service is up, and asking again will not change its answer."""

    is_lasting = True

    def __init__(self, url: str, status: int, body: bytes, wait_s: float = 0) -> None:
        super().__init__(f"{url} answered HTTP {status}. Check the source's settings.")
        self.status, self.body, self.wait_s = status, body, wait_s

    def __reduce__(self) -> tuple[type[Unavailable], tuple[str], dict[str, bool]]:
        return Unavailable, (str(self),), {"is_lasting": True}


class Passing(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


def _if_throttled(refusal: Refused) -> Passing | None:
    # NWS answers 403 while it blocks a caller for asking too often, which lasts seconds.
    is_brief = refusal.status in (403, 429)
    return Passing(f"HTTP {refusal.status}", refusal.wait_s) if is_brief else None


def _retrying(source: Source) -> tenacity.Retrying:
    """Each wait is twice the last, or what the service asks for if that is longer."""
    doubling = tenacity.wait_exponential(source.retry_wait_s, max=LONGEST_WAIT_S)

    def wait_s(state: tenacity.RetryCallState) -> float:
        failure = state.outcome and state.outcome.exception()
        return max(doubling(state), failure.wait_s if isinstance(failure, Passing) else 0)

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(
            lambda error: isinstance(error, Passing) and error.wait_s <= LONGEST_WAIT_S
        ),
        stop=tenacity.stop_after_attempt(source.retries + 1),
        wait=wait_s,
        sleep=time.sleep,
        reraise=True,
    )


class Client:
    def __init__(self, source: Source, max_bytes: int = MAX_BYTES) -> None:
        self._source, self._max_bytes = source, max_bytes
        self._session: httpx.Client | None = None

    def close(self) -> None:
        if self._session:
            self._session.close()

    def get(
        self,
        url: str,
        accept: str = "*/*",
        *,
        key: str = "",
        fault: Callable[[bytes], str | None] = lambda _: None,
        passing: Callable[[Refused], Passing | None] = _if_throttled,
    ) -> Raw:
        """`key` is sent, but is in no result or error.

        It asks again after a body with a `fault`, and after a refusal that is `passing`.
        """

        def attempt() -> Raw:
            try:
                body = self._once(url, accept, key)
            except Refused as refusal:
                raise passing(refusal) or refusal from None
            if cause := fault(body):
                raise Passing(cause)
            return Raw(url, body, datetime.now(UTC))

        if self._session:
            time.sleep(self._source.retry_wait_s / 10)
        try:
            return _retrying(self._source)(attempt)
        except Passing as failure:
            if failure.wait_s > LONGEST_WAIT_S:
                raise Unavailable(
                    f"{url} failed ({failure}) and asks for a wait of {failure.wait_s:.0f} s. "
                    "Try again then."
                ) from None
            tries = f"{self._source.retries + 1} times" if self._source.retries else "once"
            raise Unavailable(f"{url} failed {tries} ({failure}). Try again later.") from None

    def _once(self, url: str, accept: str, key: str) -> bytes:
        import httpx

        try:
            # Only gzip is offered, as its expansion of one chunk is bounded.
            headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "gzip"}
            self._session = self._session or httpx.Client(
                headers=headers, timeout=self._source.timeout_s, verify=_authorities()
            )
        except (OSError, ValueError, ImportError) as error:
            raise Unavailable(
                f"Cannot set up HTTP ({error}). Check SSL_CERT_FILE and the proxy variables."
            ) from error
        deadline = time.monotonic() + 10 * self._source.timeout_s
        try:
            target = httpx.URL(api_key.added_to(url, key))
            for _ in range(_MAX_REDIRECTS + 1):
                with self._session.stream("GET", target, headers={"Accept": accept}) as reply:
                    if reply.next_request is None:
                        return self._body(url, reply, deadline, key)
                    if (moved := reply.next_request.url).host != target.host or (
                        target.scheme == "https" and moved.scheme != "https"
                    ):
                        raise Unavailable(
                            f"{url} has moved to {api_key.hidden(str(moved), key)}. "
                            "If you trust it, set `base_url`."
                        )
                    target = moved
        except (httpx.InvalidURL, UnicodeError) as error:
            raise Unavailable(
                f"{url} is not a valid address ({error}). Check `base_url`."
            ) from error
        except httpx.TimeoutException as error:
            raise Passing(f"no answer in {self._source.timeout_s:g} s") from error
        except httpx.HTTPError as error:
            if distrust := _certificate_error(error):
                raise Unavailable(
                    f"The certificate of {url} is not trusted ({distrust.verify_message}). If your "
                    "network has its own certificate authority, name its file in SSL_CERT_FILE."
                ) from error
            raise Passing(api_key.hidden(str(error), key) or type(error).__name__) from error
        raise Unavailable(f"{url} redirects without end. Try again later.")

    def _body(self, url: str, reply: "httpx.Response", deadline: float, key: str) -> bytes:
        status, wait_s = reply.status_code, _retry_after(reply.headers.get("Retry-After", ""))
        if status >= 500 or status == 408:
            raise Passing(f"HTTP {status}", wait_s)
        body = bytearray()
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > self._max_bytes:
                raise Unavailable(
                    f"{url} sends more than {self._max_bytes:,} bytes. Check the source."
                )
            if time.monotonic() > deadline:
                raise Passing("the download is too slow for `timeout_s`")
        content = api_key.hidden_in_reply(bytes(body), key)
        if status != 200:
            raise Refused(url, status, content, wait_s)
        if not body.strip():
            raise Passing("an empty reply")
        return content


def _authorities() -> ssl.SSLContext:
    """The public ones and the user's own. Left to itself, httpx would trust only the user's."""
    import httpx

    context = httpx.create_ssl_context(trust_env=False)
    if file := os.environ.get("SSL_CERT_FILE"):
        context.load_verify_locations(cafile=file)
    if folder := os.environ.get("SSL_CERT_DIR"):
        context.load_verify_locations(capath=folder)
    return context


def _retry_after(header: str) -> float:
    if header.isdecimal():
        return float(header)
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError, OverflowError):
        return 0


def _certificate_error(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error

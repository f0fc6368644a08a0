"""`skerry serve`: keeps a Prefect server, a runner, the links and the pages going, until Ctrl-C."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

from flows.live import Tell
from flows.server import pages
from flows.server.local import (
    LocalServer,
    address_file,
    is_healthy,
    join_chosen_server,
    require_reachable,
    served_url,
    use_server,
)
from flows.server.runner import Runner
from flows.subcommand import command
from tasks.errors import Unavailable
from tasks.files import write_atomically
from tasks.report.addresses import pages_file
from tasks.site.load import SiteFile
from tasks.store.records import slug

_LOOK_EVERY_S = 1
_SILENT_AFTER_S = 60
"""A busy server can miss a few calls."""
_LONGEST_WAIT_S = 60


@dataclass(frozen=True)
class Addresses:
    port: int
    pages_host: str
    pages_port: int | None


def serve_sites(files: Sequence[SiteFile], home: Path, addresses: Addresses, tell: Tell) -> None:
    # Also where a shell started us in the background, with Ctrl-C ignored.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as cleanup:
        if files and not join_chosen_server() and (url := served_url(home)):
            raise Unavailable(
                f"skerry already serves {home}, at {url}. Stop it, or use another --home."
            )
        pages_url = _start_pages(files, home, addresses, tell, cleanup)
        if not files:
            tell(f"Pages: {pages_url}  (Ctrl-C stops)")
            while True:
                time.sleep(3600)
        # First, since advice needs no Prefect.
        cleanup.enter_context(linking(files, home, tell))
        prefect = _Prefect(files, home, tell)
        cleanup.callback(prefect.stop)
        prefect.start(addresses.port)
        tell(f"Prefect UI: {prefect.url.removesuffix('/api')}  (Ctrl-C stops)")
        tell(f"Pages: {pages_url}")
        for name in (file.site.name for file in files):
            tell(f"{name}: its current plan is at {pages_url}/sites/{slug(name)}")
        from flows.server.watching import watching

        cleanup.enter_context(watching(files, home, tell))
        prefect.supervise()
    tell("Stopped")


def _start_pages(
    files: Sequence[SiteFile], home: Path, addresses: Addresses, tell: Tell, cleanup: ExitStack
) -> str:
    port = addresses.pages_port
    if port is None:
        port = addresses.port + 100 if 0 < addresses.port <= 65435 else 0
    try:
        listener = pages.listen(addresses.pages_host, port)
    except Unavailable as error:
        if addresses.pages_port is not None or not files:
            raise
        # The plans must not stop for a port that nobody asked for.
        listener = pages.listen(addresses.pages_host, 0)
        tell(f"{error} Until then the pages have another port at each start.")
    app = pages.application(home, files)
    url = cleanup.enter_context(pages.serving_pages(app, listener))
    try:
        write_atomically(pages_file(home), url.encode())
    except Unavailable as error:
        tell(f"Links to the pages may be wrong. {error}")
    return url


class _Prefect:
    """The runner, and the server unless it is the user's. Either is started again if it dies."""

    def __init__(self, files: Sequence[SiteFile], home: Path, tell: Tell) -> None:
        self._files, self._home, self._tell = files, home, tell
        self._server: LocalServer | None = None
        self._runner: Runner | None = None

    @property
    def url(self) -> str:
        return os.environ["PREFECT_API_URL"]

    def start(self, port: int) -> None:
        if join_chosen_server():
            require_reachable()
        else:
            self._tell("Starting the Prefect server")
            self._start_server(port)
        self._runner = Runner(self._files, self._home, is_own_server=bool(self._server))
        for line in self._runner.registered():
            self._tell(line)

    def _start_server(self, port: int) -> None:
        self._server = LocalServer(address_file(self._home).parent, port)
        use_server(self._server.url, self._server.folder)
        self._server.wait_until_ready()
        write_atomically(address_file(self._home), self._server.url.encode())

    def supervise(self) -> None:
        while True:
            self._tell(self._next_fault())
            assert self._runner
            # With no server to tell, a run that is asked to stop would linger.
            self._runner.stop(patience_s=0)
            if self._server and not is_healthy(self.url):
                self._server.stop()
                self._start_server(self._server.port)
            while not self._answers():
                time.sleep(5 * _LOOK_EVERY_S)
            self._runner = Runner(self._files, self._home, is_own_server=bool(self._server))
            # If it fails here, it is the next fault.
            with suppress(Unavailable):
                self._runner.registered()
                self._tell("The schedules are running again")

    def _next_fault(self) -> str:
        assert self._runner
        answered = time.monotonic()
        remedy = "It is being restarted" if self._server else "skerry waits for it"
        while True:
            time.sleep(_LOOK_EVERY_S)
            if self._server and self._server.process.poll() is not None:
                return f"The Prefect server has stopped. {remedy}."
            if self._runner.process.poll() is not None:
                return "The process that starts the runs has stopped. It is being restarted."
            if time.monotonic() - answered > 10 and self._answers():
                answered = time.monotonic()
            if time.monotonic() - answered > _SILENT_AFTER_S:
                return f"The Prefect server at {self.url} does not answer. {remedy}."

    def _answers(self) -> bool:
        if self._server:
            return is_healthy(self.url)
        from prefect import get_client

        # A user's server may need their proxy, certificate or key.
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            return client.api_healthcheck() is None

    def stop(self) -> None:
        if self._runner:
            self._runner.stop(patience_s=30)
        if self._server:
            address_file(self._home).unlink(missing_ok=True)
            self._server.stop()


@contextmanager
def linking(files: Sequence[SiteFile], home: Path, tell: Tell) -> Iterator[None]:
    """Each site's link runs in a process of its own, which is kept going."""
    stop = Event()

    def keep_going(file: SiteFile) -> None:
        wait_s = 1
        while not stop.is_set():
            began = time.monotonic()
            # Leaving the block closes its standard input, at which it stops.
            words = command(file.path, file.overrides, home, "link", "--with-parent")
            with subprocess.Popen(words, stdin=subprocess.PIPE) as process:
                while process.poll() is None and not stop.wait(0.2):
                    pass
            wait_s = (
                1
                if time.monotonic() - began > _LONGEST_WAIT_S
                else min(2 * wait_s, _LONGEST_WAIT_S)
            )
            # Ctrl-C reaches the link too, a moment before `stop` is set.
            if not stop.wait(wait_s):
                tell(f"{file.site.name}: its link has stopped. It is being restarted.")

    threads = [
        Thread(target=keep_going, args=(each,), daemon=True) for each in files if each.site.link
    ]
    for each in threads:
        each.start()
    try:
        yield
    finally:
        stop.set()
        for each in threads:
            each.join(10)

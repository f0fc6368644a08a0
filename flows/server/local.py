"""Finding or starting the Prefect server for a command. Prefect is imported only after that."""

import gc
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from solver.milp.pool import default_workers
from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.files import writing
from tasks.retention.policy import amended, stored_policy

START_TIMEOUT_S = 180
_LONGEST_LOG_BYTES = 10_000_000


class LocalServer:
    """With no folder it is a throwaway, for one command, with no UI and nothing kept."""

    def __init__(self, folder: Path | None = None, port: int = 0) -> None:
        self.is_throwaway = folder is None
        with writing(folder or Path(tempfile.gettempdir())):
            self.folder = folder or Path(tempfile.mkdtemp(prefix="skerry-prefect-"))
            self.folder.mkdir(parents=True, exist_ok=True)
            self._log = self.folder / "server.log"
            if self._log.exists() and self._log.stat().st_size > _LONGEST_LOG_BYTES:
                self._log.replace(self._log.with_suffix(".log.old"))
            with self._log.open("ab") as log:
                self.process = subprocess.Popen(
                    [
                        *(sys.executable, "-P", str(Path(__file__).with_name("process.py"))),
                        *(str(port), "throwaway" if self.is_throwaway else "lasting"),
                    ],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=self._environment(),
                    # Ctrl-C must not reach it before the runs have told it that they stopped.
                    start_new_session=True,
                )
        assert self.process.stdout
        with self.process.stdout as output:
            said = output.readline().decode().strip()
        if not said.isdecimal():
            self.stop()
            raise Unavailable(f"Cannot listen on port {port}: {said}. Choose another --port.")
        self.port, self.url = int(said), f"http://127.0.0.1:{said}/api"

    def _environment(self) -> dict[str, str]:
        # A database that the user set up for another server is not ours to fill.
        own = {k: v for k, v in os.environ.items() if not ("PREFECT" in k and "DATABASE" in k)}
        own |= {
            "PREFECT_HOME": str(self.folder),
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{self.folder}/prefect.db",
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self.folder / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        }
        if password := _password():
            own["PREFECT_SERVER_API_AUTH_STRING"] = password
        if not self.is_throwaway:
            own = _vacuum(self.folder) | own
        else:
            own["PREFECT_SERVER_UI_ENABLED"] = "false"
            own["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
            own["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        return own

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_TIMEOUT_S
        while not is_healthy(self.url):
            if self.process.poll() is not None or time.monotonic() > deadline:
                last = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise Unavailable(f"The Prefect server did not start: {last or 'it gave no cause'}")
            time.sleep(0.05)

    def stop(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(0 if self.is_throwaway else 15)
        self.process.kill()
        self.process.wait()
        if self.is_throwaway:
            shutil.rmtree(self.folder, ignore_errors=True)


def _vacuum(folder: Path) -> dict[str, str]:
    """Prefect's own runs and logs go with the home's other working files.

    It cannot spare old ones, so a database from before the retention waits until all is asked for.
    """
    is_new = folder / "prunable"
    if not (folder / "prefect.db").exists():
        is_new.touch()
    with suppress(SkerryError):
        policy = stored_policy(folder.parent) or amended(None, datetime.now(UTC))
        if policy.days and (policy.since is None or is_new.exists()):
            return {
                "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
                "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(86400 * policy.days),
            }
    return {}


def _password() -> str | None:
    """Either of Prefect's settings serves for both, lest one leave a server open unawares."""
    names = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
    return next(filter(None, map(os.environ.get, names)), None)


def is_healthy(url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{url}/health", timeout=2) as reply:
            return bool(reply.status == 200)
    except OSError:
        return False


def address_file(home: Path) -> Path:
    """Where `skerry serve` leaves its server's address, for other commands on the same home."""
    return home / "prefect" / "api_url"


def served_url(home: Path) -> str | None:
    with suppress(OSError):
        url = address_file(home).read_text()
        if url.startswith("http://127.0.0.1:") and is_healthy(url):
            return url
    return None


def has_spare_core(home: Path) -> bool:
    """One core is this process's, and a server that `prefect_session` must start takes another."""
    return default_workers() > (1 if join_chosen_server() or served_url(home) else 2)


def use_server(url: str, folder: Path) -> None:
    os.environ["PREFECT_API_URL"] = url
    os.environ["PREFECT_HOME"] = str(folder)
    if password := _password():
        os.environ["PREFECT_API_AUTH_STRING"] = password
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))


def require_reachable() -> None:
    from prefect import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise Unavailable(
                f"The Prefect server at {client.api_url} does not answer ({error}). "
                "It is named in PREFECT_API_URL or in your Prefect profile. Start it, or set "
                "PREFECT_API_URL to nothing to run without it."
            )
        try:
            client.api_version()
        except PrefectHTTPStatusError as error:
            if error.response.status_code == 401:
                raise Unavailable(
                    f"The Prefect server at {client.api_url} asks for a password. "
                    "Set PREFECT_API_AUTH_STRING to its user:password."
                ) from None


@contextmanager
def prefect_session(
    home: Path, tell: Callable[[str], None], warm_up: Callable[[], object]
) -> Iterator[None]:
    """Join a server if there is one, else start a throwaway, and `warm_up` while it starts."""
    server = None
    if not join_chosen_server():
        if url := served_url(home):
            use_server(url, address_file(home).parent)
        else:
            server = LocalServer()
            use_server(server.url, server.folder)
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")
    try:
        # The collector would walk the libraries' long-lived objects again and again as they load.
        gc.disable()
        try:
            warm_up()
            gc.freeze()
        finally:
            gc.enable()
        from flows.runtime import progress

        progress.listeners.append(tell)
        # The command prints a run's progress and failure itself; the UI has the full log.
        for handler in logging.getLogger().handlers:
            handler.addFilter(lambda record: record.name not in ("skerry", *progress.RUN_LOGGERS))
        if server:
            server.wait_until_ready()
        else:
            require_reachable()
        try:
            yield
        finally:
            _drain()
    finally:
        if server:
            server.stop()


def _drain() -> None:
    """Send what is queued while the server is still there to take it."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=30)
    EventsWorker.drain_all(timeout=30)


def join_chosen_server() -> bool:
    """Whether PREFECT_API_URL, or else the active profile, names one. An empty variable is none.

    Prefect reads its settings as it is imported, which is too late to point it at a server of ours.
    """
    if "PREFECT_API_URL" not in os.environ and (url := _profile_url()):
        os.environ["PREFECT_API_URL"] = url
    return bool(os.environ.get("PREFECT_API_URL"))


def _profile_url() -> str:
    home = os.environ.get("PREFECT_HOME") or os.path.expanduser("~/.prefect")  # noqa: PTH111
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or Path(home, "profiles.toml"))
    try:
        held = tomllib.loads(path.read_text("utf-8"))
        active = os.environ.get("PREFECT_PROFILE") or held.get("active")
        return str(held.get("profiles", {}).get(active, {}).get("PREFECT_API_URL", ""))
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except (OSError, ValueError, AttributeError, TypeError) as error:
        raise BadInput(
            f"Cannot read Prefect's profiles in {path}: {error}. Correct the file, or set "
            "PREFECT_API_URL, which may be empty."
        ) from error

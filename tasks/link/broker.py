"""A broker on loopback, for the demo: mosquitto if it is installed, and otherwise amqtt."""

import json
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from tasks.errors import Unavailable


def mosquitto() -> str | None:
    """Debian keeps it off most users' paths."""
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def local_broker(
    port: int, settings: str = "allow_anonymous true"
) -> Iterator[subprocess.Popen[bytes]]:
    """`settings` are for mosquitto."""
    with TemporaryDirectory() as folder:
        config = Path(folder, "broker.conf")
        if program := mosquitto():
            config.write_text(f"listener {port} 127.0.0.1\npersistence false\n{settings}\n")
            command = [program]
        else:
            anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
            listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
            config.write_text(json.dumps({"listeners": listeners, "plugins": anyone}))
            command = [sys.executable, "-c", "from amqtt.scripts.broker_script import main; main()"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen([*command, "-c", config], stdout=quiet, stderr=quiet) as process:
            try:
                _await_port(port, process)
                yield process
            finally:
                process.kill()


def _await_port(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 60
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.02)
    raise Unavailable(f"The local MQTT broker did not start on port {port}.")

"""The links of the sites that `skerry serve` serves, each in a process that is kept going."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from time import monotonic

from flows.live import Tell, command
from tasks.site.load import SiteFile

_LONGEST_WAIT_S = 60


@contextmanager
def linking(files: Sequence[SiteFile], home: Path, tell: Tell) -> Iterator[None]:
    stop = Event()

    def keep_going(file: SiteFile) -> None:
        wait_s = 1
        while not stop.is_set():
            began = monotonic()
            # Leaving the block closes its standard input, at which it stops.
            words = command(file, home, "link", "--with-parent")
            with subprocess.Popen(words, stdin=subprocess.PIPE) as process:
                while process.poll() is None and not stop.wait(0.2):
                    pass
            wait_s = (
                1 if monotonic() - began > _LONGEST_WAIT_S else min(2 * wait_s, _LONGEST_WAIT_S)
            )
            # Ctrl-C reaches the link too, a moment before `stop` is set.
            if not stop.wait(wait_s):
                tell(f"{file.site.name}: its link has stopped. It is started again.")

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

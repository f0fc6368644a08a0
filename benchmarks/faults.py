"""Kills runs at random moments, and makes their writes fail; then checks that nothing is lost.

    python -m benchmarks.faults [KILLS]

Each run is forked from a process that has its libraries loaded, so that the faults fall on the
work and not on the imports. Half of the kills are aimed at the writing. A cap on file size stands
in for the full disk. It needs Linux or macOS.
"""

import logging
import os
import random
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path

from flows.server.local import LocalServer, use_server
from tests.sites import DAY, write_site

SIZE_CAPS = [0, 1000, 3000, 8000, 20_000, 60_000, 150_000, 1_000_000]
WHOLE = """SELECT run_id, expected_cost,
    (SELECT count(*) FROM dispatch WHERE run_id = runs.run_id),
    (SELECT count(*) FROM states WHERE run_id = runs.run_id),
    (SELECT round(sum(abs(power_kw)), 3) FROM dispatch WHERE run_id = runs.run_id)
FROM runs WHERE status = 'optimal'"""
STRAY = (
    "SELECT run_id FROM dispatch UNION SELECT record_id FROM records EXCEPT SELECT run_id FROM runs"
)


def forked(work):
    """Runs `work` in a process group of its own. Gives its id and its output."""
    read, write = os.pipe()
    if (pid := os.fork()) == 0:
        os.setsid()
        os.dup2(write, 1)
        os.dup2(write, 2)
        sys.stdout, code = os.fdopen(1, "w"), 1
        try:
            work()
            code = 0
        except SystemExit as stop:
            code = stop.code
        except BaseException:
            logging.exception("unexpected")
        finally:
            sys.stdout.flush()
            os._exit(code)
    os.close(write)
    return pid, os.fdopen(read)


def finished(pid, output):
    with output:
        text = output.read()
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), text


def start_run(site, size_cap=None):
    def work():
        from flows.cli import main

        if size_cap is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (size_cap, size_cap))
        sys.argv = [
            "skerry",
            "run",
            str(site),
            "--date",
            str(DAY),
            "--home",
            str(site.parent / "home"),
        ]
        main()

    return forked(work)


def visible(home):
    """The plans in the store as it lies, with nothing published first."""

    def work():
        from tasks.store.database import connect

        with connect(home) as connection:
            assert not connection.sql(STRAY).fetchall(), "rows without their run"
            print(*connection.sql(WHOLE).fetchall(), sep="\n")

    code, text = finished(*forked(work))
    assert code == 0, text
    return dict(line.split(", ", 1) for line in text.splitlines())


def recover(site, before):
    """What became of the run that met the fault."""
    home = site.parent / "home"
    after = visible(home)
    code, text = finished(*start_run(site))
    assert code == 0, text
    final = visible(home)
    assert before.items() <= after.items() <= final.items(), "an earlier run changed"
    assert len(set(final.values())) == 1, "a half run is visible"
    assert len(final) - len(before) in (1, 2), "the next run did not land"
    if len(after) > len(before):
        return "already published", final
    return ("published by the next run" if len(final) - len(after) == 2 else "left nothing"), final


def main(kills=30):
    rng, server = random.Random(0), LocalServer()
    use_server(server.url, server.folder)
    for name in ("flows.day_ahead", "great_expectations", "sklearn.cluster", "pyarrow.parquet"):
        import_module(name)
    with tempfile.TemporaryDirectory() as folder:
        try:
            server.wait_until_ready()
            site = write_site(Path(folder))
            code, text = finished(*start_run(site))
            assert code == 0, text
            began, (pid, output) = time.monotonic(), start_run(site)
            marks = {line.split()[0]: time.monotonic() - began for line in output if line.strip()}
            finished(pid, output)
            plans, fates = visible(site.parent / "home"), Counter()
            spans, killed = (marks["Report"], 0.6 * (marks["Report"] - marks["Storing"])), 0
            while killed < kills:
                pid, output = start_run(site)
                if killed % 2:
                    next(line for line in output if line.startswith("Storing"))
                time.sleep(rng.uniform(0, spans[killed % 2]))
                os.killpg(pid, signal.SIGKILL)
                code, _ = finished(pid, output)
                fate, plans = recover(site, plans)
                fates["killed" if code else "finished first", fate] += 1
                killed += code != 0
            for cap in SIZE_CAPS:
                code, text = finished(*start_run(site, cap))
                assert code in (0, 4) and "Traceback" not in text, text
                fate, plans = recover(site, plans)
                assert (code == 4) == (fate == "left nothing"), text
                fates[f"writes failed, exit code {code}", fate] += 1
        finally:
            server.stop()
    for (fault, fate), count in sorted(fates.items()):
        print(f"{count:3} {fault}: {fate}")
    print(
        "Each time, earlier runs were whole, no half run was visible, and the next run succeeded."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

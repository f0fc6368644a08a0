"""How long the commands take beside the least that their libraries allow."""

import compileall
import json
import os
import sys
from pathlib import Path
from statistics import median

from benchmarks.scale import SKERRY, peak_memory
from benchmarks.timing import cores, timed, timed_command
from flows.server.local import LocalServer

ONE_TASK = "from prefect import flow, task; flow(lambda: task(lambda: 1, name='t')(), name='f')()"


def compile_bytecode(code):
    """An installed skerry has it, as the libraries do. A checkout may not."""
    for package in ("flows", "tasks", "solver"):
        compileall.compile_dir(code / package, quiet=1)


def against_bare_libraries(_cases, folder):
    compile_bytecode(Path(__file__).parents[1])
    home = f"--home={folder / 'home'}"
    environment = os.environ | {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    }
    (_, memory), seconds = timed(lambda: peak_memory([*SKERRY, "run", home]))
    print(f"The demo: {seconds:.1f} s, and {memory} MB in all its processes")
    timed_command(sys.executable, "-c", ONE_TASK, env=environment)

    def pair(more):
        output, whole = timed_command(*SKERRY, "run", home, "--json", env=environment | more)
        _, bare = timed_command(sys.executable, "-c", ONE_TASK, env=environment | more)
        return whole - json.loads(output)["solve_seconds"], bare

    def overhead(rounds=1, **more):
        pairs = sorted((pair(more) for _ in range(rounds)), key=lambda each: each[0] / each[1])
        own, bare = pairs[rounds // 2]
        return f"{own / bare:.2f} ({own:.1f} s against {bare:.1f} s)"

    for count in (2, 1):
        with cores(count):
            print(f"A run over a one-task flow, temporary server, {count} core(s): {overhead()}")
            server = LocalServer()
            try:
                server.wait_until_ready()
                print(f"The same on a running server: {overhead(5, PREFECT_API_URL=server.url)}")
            finally:
                server.stop()
            commands = {
                "pandas": [sys.executable, "-c", "import pandas"],
                "--help": [*SKERRY, "--help"],
                "sql": [*SKERRY, "sql", "SELECT * FROM latest_runs", home],
            }
            rounds = [
                {k: timed_command(*words)[1] for k, words in commands.items()} for _ in range(5)
            ]
            for name in ("--help", "sql"):
                ratio = median(each[name] / each["pandas"] for each in rounds)
                print(f"skerry {name} over importing pandas, {count} core(s): {ratio:.2f}")

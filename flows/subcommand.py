"""A `skerry` command as a process of its own, for a caller that must not load Prefect or wait."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path


def command(
    site: Path | str, overrides: Sequence[str], home: Path, name: str, *words: str
) -> list[str]:
    own = [str(site), f"--home={home}", *(f"--set={each}" for each in overrides)]
    return [sys.executable, "-P", "-m", "flows.cli", name, *own, *words]


def run_command(words: Sequence[str], timeout_s: float | None = None) -> tuple[int, str]:
    """Its exit code, and the cause of a failure."""
    ran = subprocess.run(words, capture_output=True, text=True, timeout=timeout_s, check=False)
    return ran.returncode, ran.stderr.rpartition("Error: ")[2].strip()[-2000:]

"""Results by key, kept as they come, so that a search that is cut off resumes. Only a cache."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tasks.files import writing

Calls = Sequence[tuple[str, Callable[[], Any]]]
RunAll = Callable[[Calls], Iterable[Any]]
"""Takes labelled calls, runs them anywhere, and gives their results in the same order."""


def in_this_process(calls: Calls) -> Iterable[Any]:
    return (call() for _, call in calls)


class Journal:
    def __init__(self, path: Path) -> None:
        self._path, self.known = path, dict[str, Any]()
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_bytes().splitlines() if path.exists() else ():
            # A power cut may have torn it.
            with suppress(ValueError, TypeError):
                self.known |= json.loads(line)

    def add(self, results: Mapping[str, Any]) -> None:
        self.known |= results
        with writing(self._path), self._path.open("a") as file:
            file.write(f"\n{json.dumps(results)}")

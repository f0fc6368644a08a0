"""Finished work as JSON files, each named by all that it depends on."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tasks.files import write_atomically
from tasks.past.ledger import DayRun, state_from
from tasks.simulate.jobs import Baseline
from tasks.simulate.planned import Carried

# What an absent or damaged file raises. Its work is done again.
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    def save_baseline(self, name: str, result: Baseline) -> None:
        self._write(name, {"days": [vars(run) for run in result[0]], "bound": result[1]})

    def baseline(self, name: str) -> Baseline | None:
        with suppress(*_UNREADABLE):
            saved = self._read(name)
            return [DayRun(**each) for each in saved["days"]], saved["bound"]
        return None

    def save_day(self, name: str, run: DayRun, carried: Carried) -> None:
        self._write(name, {"day": vars(run), "carried": asdict(carried)})

    def day(self, name: str) -> tuple[DayRun, Carried] | None:
        with suppress(*_UNREADABLE):
            saved = self._read(name)
            states = {key: state_from(state) for key, state in saved["carried"].items()}
            return DayRun(**saved["day"]), Carried(**states)
        return None

    def _write(self, name: str, content: dict[str, Any]) -> None:
        # NumPy's booleans and integers are not JSON's.
        text = json.dumps(content, default=lambda number: number.item())
        write_atomically(self.folder / f"{name}.json", text.encode())

    def _read(self, name: str) -> Any:
        return json.loads((self.folder / f"{name}.json").read_bytes())

"""What a site's link keeps in the home: its log of readings, and its last word."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from tasks.files import LOG_ROW, link_folder, write_atomically, writing

FORMAT_VERSION = 1
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


def last_word(folder: Path) -> dict[str, Any] | None:
    """The newest advice, with all that the link needs in order to carry on from it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        found: dict[str, Any] = json.loads((folder / "advice.json").read_bytes())
        return found if found["version"] == FORMAT_VERSION else None
    return None


def keep_last_word(folder: Path, word: Mapping[str, Any]) -> None:
    """Every few seconds, so it is not forced to the disk: that would wear out a memory card."""
    text = json.dumps({"version": FORMAT_VERSION, **word})
    write_atomically(folder / "advice.json", text.encode(), is_durable=False)


class Journal:
    """Powers are a row's means, columns that end in `_s` its sums, and all else its last values."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._start = folder / "readings", _EPOCH
        self._values: dict[str, list[float]] = defaultdict(list)

    def note(self, time: datetime, values: Mapping[str, float]) -> None:
        start = time - (time - _EPOCH) % LOG_ROW
        try:
            if start != self._start:
                self.flush()
        finally:
            self._start = start
            for name, value in values.items():
                self._values[name].append(value)

    def flush(self) -> None:
        taken, self._values = self._values, defaultdict(list)
        if not taken:
            return
        row = {"time": self._start.isoformat()}
        for name, each in sorted(taken.items()):
            value = sum(each) / len(each) if name.endswith("_kw") else each[-1]
            row[name] = f"{sum(each) if name.endswith('_s') else value:.4f}"
        path = self._folder / f"{self._start.date()}.csv"
        # A day's file is small. Written whole, it can gain a column, and is never half a row.
        with writing(path):
            rows = {each["time"]: each for each in _rows(path)}
        # A clock that was set back, or a restart, meets a row again. The first has more readings.
        rows.setdefault(row["time"], row)
        names = list({name: 0 for each in rows.values() for name in each})
        lines = [names, *([rows[time].get(name, "") for name in names] for time in sorted(rows))]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(lines)
        write_atomically(path, text.getvalue().encode())


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return [row for row in csv.DictReader(file) if row.get("time")]


def advice_followed(home: Path, site: str, start: datetime, end: datetime) -> tuple[float, float]:
    """The hours for which there was advice, and those in which the gensets ran as it said."""
    days = (start.astimezone(UTC).date() + timedelta(n) for n in range(3))
    rows = [
        row
        for day in days
        for row in _rows(link_folder(home, site) / "readings" / f"{day}.csv")
        if start <= datetime.fromisoformat(row["time"]) < end
    ]
    advised, followed = (
        sum(float(r.get(k) or 0) for r in rows) for k in ("advised_s", "followed_s")
    )
    return advised / 3600, followed / 3600

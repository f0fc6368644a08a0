"""What a site's link keeps in the home: its log of readings, and its last word."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel

from tasks.files import LOG_ROW, link_folder, write_atomically, writing

FORMAT_VERSION = 1
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


Tell = Callable[[str], None]
_Kept = TypeVar("_Kept")
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError, csv.Error)


class _Advice(BaseModel):
    time: AwareDatetime
    valid_until: AwareDatetime
    source: str
    reason: str
    is_on: dict[str, bool]
    power_kw: dict[str, float]
    likely_next: list[str]
    faults: list[str]
    warnings: list[str] = []
    control: dict[str, str] = {}


class _Word(BaseModel):
    """All that the page and `status` take from it."""

    site: str
    timezone: ZoneInfo
    advice: _Advice
    assets: list[str]
    readings_age_s: float | None


class _Row(BaseModel, extra="allow"):
    time: AwareDatetime
    __pydantic_extra__: dict[str, float]


def last_word(folder: Path, tell: Tell | None = None) -> dict[str, Any] | None:
    """The newest advice, with all that the link needs in order to carry on from it.

    Only the link gives `tell`, and sets a damaged file aside.
    """
    return _read(folder / "advice.json", _word, tell)


def _word(found: dict[str, Any]) -> dict[str, Any]:
    _Word.model_validate(found)
    return found


def kept_lease(folder: Path, kind: Callable[..., _Kept], tell: Tell) -> _Kept | None:
    return _read(folder / "lease.json", lambda found: kind(**found["lease"]), tell)


def keep_lease(folder: Path, lease: Mapping[str, Any]) -> None:
    text = json.dumps({"version": FORMAT_VERSION, "lease": lease})
    write_atomically(folder / "lease.json", text.encode())


def _read(path: Path, take: Callable[[Any], _Kept], tell: Tell | None) -> _Kept | None:
    try:
        found = json.loads(path.read_bytes())
        return take(found) if found["version"] == FORMAT_VERSION else None
    except OSError:
        return None
    except _DAMAGE:
        if tell:
            set_aside(path, tell)
        return None


def set_aside(path: Path, tell: Tell) -> None:
    aside = path.with_name(f"{path.name}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S}")
    with suppress(OSError):
        path.replace(aside)
    tell(f"{path} is damaged. It is set aside as {aside.name}.")


def log_write(
    folder: Path, time: datetime, topic: str, value: int, is_sent: bool, reason: str, tell: Tell
) -> None:
    """A full disk must not hold back a release."""
    path = folder / "writes" / f"{time.date()}.csv"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8", newline="") as file:
            header = [("time", "topic", "value", "is_sent", "reason")] * (not file.tell())
            row = time.isoformat(timespec="seconds"), topic, value, str(is_sent).lower(), reason
            csv.writer(file, lineterminator="\n").writerows([*header, row])
    except OSError as error:
        tell(f"{topic} was set to {value}, as {reason}. That cannot be logged: {error.strerror}.")


def keep_last_word(folder: Path, word: Mapping[str, Any]) -> None:
    """Every few seconds, so it is not forced to the disk: that would wear out a memory card."""
    text = json.dumps({"version": FORMAT_VERSION, **word})
    write_atomically(folder / "advice.json", text.encode(), is_durable=False)


class ReadingsLog:
    """Powers are a row's means, columns that end in `_s` its sums, and all else its last values."""

    def __init__(self, folder: Path, tell: Tell = print) -> None:
        self._folder, self._start, self._tell = folder / "readings", _EPOCH, tell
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
        self._write(self._folder / f"{self._start.date()}.csv", row)

    def mend(self) -> None:
        """A power cut may have spoilt the file of the day on which the link last ran."""
        for path in sorted(self._folder.glob("*.csv"))[-1:]:
            self._write(path)

    def _write(self, path: Path, *new: dict[str, str]) -> None:
        """A day's file is small. Written whole, it can gain a column, and is never half a row."""
        with writing(path):
            old = _rows(path, self._tell)
        # A clock that was set back, or a restart, meets a row again. The first has more readings.
        if not (rows := {each["time"]: each for each in (*new, *old)}):
            return
        names = list({name: 0 for each in (*old, *new) for name in each})
        lines = [names, *([rows[time].get(name, "") for name in names] for time in sorted(rows))]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(lines)
        write_atomically(path, text.getvalue().encode())


def _rows(path: Path, tell: Tell | None = None) -> list[dict[str, str]]:
    """Up to any damage, such as a power cut's zeros. With `tell`, such a file is set aside."""
    if not path.exists():
        return []
    rows = []
    try:
        for row in csv.DictReader(io.StringIO(text := path.read_text("utf-8", "replace"))):
            _Row.model_validate({key: value for key, value in row.items() if value != ""})
            rows.append(row)
        if not text.startswith("time") or "\0" in text:
            raise ValueError("it is not a table of readings")
    except _DAMAGE:
        if tell:
            set_aside(path, tell)
    return rows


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

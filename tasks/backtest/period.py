"""A run of consecutive days at one site, and the checkpoints from which it resumes."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path

from solver import AssetState
from tasks.backtest.policy_day import POLICIES, DayResult
from tasks.errors import SkerryError
from tasks.files import write_atomically
from tasks.forecast.feeds import planning_feeds
from tasks.forecast.gathered import Gathered
from tasks.forecast.hindsight import hindsight_sources
from tasks.past.record import Past, digest, sources_of
from tasks.site.load import SiteFile
from tasks.store.records import Row, slug


class Period(Past):
    def __init__(self, file: SiteFile, first: date, last: date, home: Path) -> None:
        super().__init__(file, first, last, home)
        site, identity = self.site, self.identity()
        if site.solve.lookahead_h:
            # Checkpoints without this mark were settled with the end targets at midnight.
            identity.append("settled over the look-ahead")
        self.key = digest(*identity)
        """All that the days played so far depend on."""
        self._folder = home / "backtests" / f"{slug(site.name)}_{first}_{self.key}"
        self.state: dict[str, Mapping[str, AssetState]] = {policy: {} for policy in POLICIES}
        self.rows: list[Row] = []
        self.done = 0
        """How many of `dates` have been played."""
        self._has_forecasts = any(each.source.use == "forecast" for each in planning_feeds(site))
        self._known: dict[date, list[Gathered] | str] = {}
        self._resume()

    def known(self, day: date) -> list[Gathered]:
        try:
            known = self._known[day] = super().known(day)
        except SkerryError as error:
            self._known[day] = str(error)
            raise
        return known

    def finish_day(self, results: Mapping[str, DayResult]) -> None:
        key, known = self._next_key(), self._known.get(self.dates[self.done], [])
        label = {"hindsight": [] if isinstance(known, str) else hindsight_sources(known)}
        results = {policy: replace(each, row=each.row | label) for policy, each in results.items()}
        saved = {
            policy: {"row": each.row, "state": {k: asdict(v) for k, v in each.state.items()}}
            for policy, each in results.items()
        }
        write_atomically(self._checkpoint(), json.dumps({"key": key, **saved}).encode())
        self._advance(key, results)

    def _checkpoint(self) -> Path:
        return self._folder / f"{self.dates[self.done]}.json"

    def _next_key(self) -> str:
        """Each holds the one before, so a changed forecast replays its day and those after it."""
        if not self._has_forecasts:
            return self.key
        day = self.dates[self.done]
        if day not in self._known:
            with suppress(SkerryError):
                self.known(day)
        return digest(self.key, sources_of(self._known[day]))

    def _advance(self, key: str, results: Mapping[str, DayResult]) -> None:
        day = self.dates[self.done]
        for policy, played in results.items():
            self.state[policy] = played.state
            self.rows.append({"policy": policy, "day": day, "hindsight": [], **played.row})
        self._known.pop(day, None)
        self.key, self.done = key, self.done + 1

    def _resume(self) -> None:
        """Up to the first day whose checkpoint is absent, unreadable or of another forecast."""
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            while self.done < len(self.dates):
                saved, key = json.loads(self._checkpoint().read_bytes()), self._next_key()
                # One from 0.1.0 has no key, and so holds only where no forecast is read.
                if saved.get("key", self.key) != key:
                    break
                states = {
                    p: {k: AssetState(**v) for k, v in saved[p]["state"].items()} for p in POLICIES
                }
                self._advance(key, {p: DayResult(saved[p]["row"], states[p]) for p in POLICIES})

"""A run of consecutive days at one site, and the checkpoints from which it resumes."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path

from solver import AssetState
from tasks.backtest.policy_day import POLICIES, DayResult
from tasks.backtest.replay import Replay, digest
from tasks.errors import SkerryError
from tasks.files import write_atomically
from tasks.forecast.gather import Gathered, feeds
from tasks.forecast.hindsight import hindsight_sources
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import Row, slug


class Period(Replay):
    def __init__(self, file: SiteFile, first: date, last: date, home: Path) -> None:
        super().__init__(file, first, last, home)
        site, identity = self.site, self.identity()
        if site.solve.lookahead_h:
            # Checkpoints without this mark were settled with the end targets at midnight.
            identity.append("settled over the look-ahead")
        self.key = digest(*identity)
        self._folder = home / "backtests" / f"{slug(site.name)}_{first}_{self.key}"
        self.state: dict[str, Mapping[str, AssetState]] = {policy: {} for policy in POLICIES}
        self.rows: list[Row] = []
        self.done = 0
        """How many of `dates` have been played."""
        self._hindsight: dict[date, list[str]] = {}
        self._resume()

    def known(self, day: date) -> list[Gathered]:
        known = super().known(day)
        self._hindsight[day] = hindsight_sources(known)
        return known

    def finish_day(self, results: Mapping[str, DayResult]) -> None:
        label = {"hindsight": self._hindsight.pop(self.dates[self.done], [])}
        results = {policy: replace(each, row=each.row | label) for policy, each in results.items()}
        saved = {
            policy: {"row": each.row, "state": {k: asdict(v) for k, v in each.state.items()}}
            for policy, each in results.items()
        }
        write_atomically(self._checkpoint(), json.dumps(saved).encode())
        self._advance(results)

    def _checkpoint(self) -> Path:
        return self._folder / f"{self.dates[self.done]}.json"

    def _advance(self, results: Mapping[str, DayResult]) -> None:
        for policy, played in results.items():
            self.state[policy] = played.state
            self.rows.append({"policy": policy, "day": self.dates[self.done], **played.row})
        self.done += 1

    def _resume(self) -> None:
        """Up to the first day whose checkpoint is absent or unreadable, which is played again."""
        with suppress(OSError, ValueError, KeyError, TypeError, SkerryError):
            while self.done < len(self.dates):
                saved = json.loads(self._checkpoint().read_bytes())
                states = {
                    p: {k: AssetState(**v) for k, v in saved[p]["state"].items()} for p in POLICIES
                }
                rows = self._labelled({policy: saved[policy]["row"] for policy in POLICIES})
                self._advance({p: DayResult(rows[p], states[p]) for p in POLICIES})

    def _labelled(self, rows: dict[str, Row]) -> dict[str, Row]:
        """An older checkpoint does not say whether it had hindsight, so its sources are asked."""
        if all("hindsight" in row for row in rows.values()):
            return rows
        day, was_planned = self.dates[self.done], rows[POLICIES[0]]["status"] != "no_data"
        issued = [f for f in feeds(self.site) if f.source.use == "forecast" and was_planned]
        labels = hindsight_sources(self._loader.gather(f, day_of(self.site, day)) for f in issued)
        return {policy: row | {"hindsight": labels} for policy, row in rows.items()}

"""Which site and day a run is for, and where its results go."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

from tasks.site.day import Day, day_of
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.in_force import InForce
from tasks.store.records import new_id


@dataclass(frozen=True)
class Revision:
    number: int
    at: datetime
    """The moment as of which it is made. It reads nothing later."""
    step: int
    """The first of the day's steps that it plans."""
    before: InForce


@dataclass(frozen=True)
class Run:
    id: str
    file: SiteFile
    day: Day
    home: Path
    created_at: datetime
    kind: Literal["plan", "study"] = "plan"
    baseline_id: str | None = None
    revision: Revision | None = None

    @staticmethod
    def begin(file: SiteFile, day: date, home: Path) -> "Run":
        return Run(
            new_id(file.site.name, day), file, day_of(file.site, day), home, datetime.now(UTC)
        )

    @property
    def site(self) -> Site:
        return self.file.site

    @property
    def first_step(self) -> int:
        return self.revision.step if self.revision else 0

    @property
    def begins(self) -> datetime:
        return self.day.times[self.first_step]

    @property
    def midnight(self) -> datetime:
        """At which the day ends."""
        return day_of(self.site, self.day.date, lookahead=False).end

    @property
    def day_steps(self) -> int:
        """The steps that it issues."""
        return len(day_of(self.site, self.day.date, lookahead=False).times) - self.first_step

    def study(self, *, demand_response: bool, baseline_id: str | None = None) -> "Run":
        """One side of a comparison. It is stored, but never becomes the day's plan."""
        response = self.site.demand_response.model_copy(update={"enabled": demand_response})
        file = replace(self.file, site=self.site.model_copy(update={"demand_response": response}))
        run_id = new_id(self.site.name, self.day.date)
        return replace(self, id=run_id, file=file, kind="study", baseline_id=baseline_id)

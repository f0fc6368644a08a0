"""What a study is given: a site's days, and how each policy is run on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import ClassVar, Protocol

from tasks.past.record import Past
from tasks.site.load import SiteFile
from tasks.study.results import DayResult, Handover, PolicyRun


class PreparedDay(Protocol):
    """All of a day that the plant's state has no part in, such as its forecast."""

    def run(self, policy: str, handover: Handover) -> tuple[DayResult, Handover]: ...


@dataclass(frozen=True)
class NoData:
    """A day that no policy can run. Each keeps its state."""

    day: date
    cause: str
    hindsight: list[str] = field(default_factory=list)

    def run(self, policy: str, handover: Handover) -> tuple[DayResult, Handover]:
        return DayResult(self.day, "no_data", None, self.cause, hindsight=self.hindsight), handover


class Period(Past, ABC):
    """Each call that it gives carries all its data, so that a worker needs no disk."""

    kind: ClassVar[str]
    """As in the ids of its records."""

    def __init__(
        self,
        file: SiteFile,
        first: date,
        last: date,
        home: Path,
        policies: Sequence[str],
        days_before: int = 0,
    ) -> None:
        super().__init__(file, first, last, home, days_before)
        self.policies = policies
        self.logged_l: Mapping[date, float | None] = {}

    @abstractmethod
    def preparation(self, number: int) -> tuple[Callable[[], PreparedDay], object]:
        """For the policies that plan day by day, with what it depends on, for `digest`."""

    def whole_run(self, policy: str) -> tuple[Callable[[], PolicyRun], object] | None:
        """Likewise, for a policy that takes all the days at once. None for any other."""
        return None

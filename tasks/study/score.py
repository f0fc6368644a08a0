"""The one scorer: results added up over their days and sites, and set against one another."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.figures import Figures
from tasks.past.interval import BLOCK_DAYS, weekly_interval
from tasks.study.results import SiteResult, Status


@dataclass(frozen=True)
class Saving:
    """In net cost."""

    amount: float
    interval: list[float] | None
    share_closed: float | None
    """Of the way from the baseline to the ideal."""


@dataclass(frozen=True)
class Remark:
    day: date
    status: Status
    message: str
    policies: list[str]


def total(results: Sequence[SiteResult], policy: str) -> Figures | None:
    return Figures.total([day[policy] for each in results for day in each.compared.values()])


def cheapest(result: SiteResult, among: Iterable[str]) -> str | None:
    """Of those that cost the same, the first."""
    ran = [policy for policy in among if policy in result.runs and result.compared]
    days = result.compared.values()
    return min(ran, key=lambda policy: sum(day[policy].net_cost for day in days), default=None)


def saving(
    policy: str,
    baselines: Iterable[tuple[SiteResult, str]],
    ideal: str = "",
    block_days: int = BLOCK_DAYS,
) -> Saving | None:
    """Against each site's own baseline policy. None if no day is compared."""
    # Sites share their weather, so a date counts once, for all of them together.
    by_date: dict[date, float] = defaultdict(float)
    distance = 0.0
    for result, baseline in baselines:
        for day, figures in result.compared.items():
            base = figures[baseline]
            by_date[day] += base.net_cost - figures[policy].net_cost
            distance += base.net_cost - figures.get(ideal, base).net_cost
    if not by_date:
        return None
    dates = sorted(by_date)
    daily = np.array([by_date[day] for day in dates])
    amount = float(daily.sum())
    share = amount / distance if distance > 1e-6 else None
    return Saving(amount, weekly_interval(daily, block_days, dates), share)


def remarks(result: SiteResult, *statuses: Status) -> list[Remark]:
    """Each message on a day of such a status, with the policies that it is about."""
    found = defaultdict(list)
    for day, results in result.days.items():
        for policy, each in results.items():
            if each.status in statuses and each.message:
                found[day, each.status, each.message].append(policy)
    return [Remark(*key, policies) for key, policies in found.items()]


def hindsight(results: Sequence[SiteResult]) -> list[str]:
    """The sources whose forecast was undated on a day that is compared."""
    compared = (e for each in results for day in each.compared for e in each.days[day].values())
    return sorted({source for each in compared for source in each.hindsight or ()})

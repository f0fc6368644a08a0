"""The deployments of `skerry serve`: those that the site files ask for, and no others."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.day_ahead import day_ahead
from flows.replanning import replan
from flows.reviewing import review
from flows.settlement import settlement
from solver.inputs.time_windows import minutes_of
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.records import slug
from tasks.upkeep.due import can_be_settled

REPLAN_LEAD_MINUTES = 5
"""A scheduled revision begins this long before its first step, to be issued in time for it."""
_ENTRYPOINTS = {
    f"{each.fn.__module__}.{each.fn.__name__}" for each in (day_ahead, settlement, replan, review)
}
_PAGE = 200


def deployments(
    files: Sequence[SiteFile], home: Path, tell: Callable[[str], None]
) -> Iterator[Any]:
    for file in files:
        site = file.site
        given = {"site": str(file.path), "home": str(home), "overrides": [*file.overrides]}
        common: dict[str, Any] = {
            "name": slug(site.name),
            "tags": [site.name],
            "parameters": given,
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        flows: list[tuple[Any, str]] = [(day_ahead, site.planning_time)]
        if can_be_settled(site):
            flows.append((settlement, site.settlement_time))
        else:
            tell(
                f"{site.name}: "
                "no settlement is scheduled, because it needs two_stage plans and measured data"
            )
        for flow, clock in flows:
            hour, minute = divmod(minutes_of(clock) % 1440, 60)
            tell(f"{site.name}: {flow.name} daily at {clock} {site.timezone}")
            daily = Cron(f"{minute} {hour} * * *", timezone=site.timezone, slug="daily")
            yield flow.to_deployment(schedule=daily, **common)
        if site.measured and can_be_settled(site):
            tell(f"{site.name}: review of last month, on the 2nd at 07:00")
            monthly = Cron("0 7 2 * *", timezone=site.timezone, slug="monthly")
            own = {"sites": [given["site"]], "home": given["home"], "overrides": given["overrides"]}
            of_review: dict[str, Any] = common | {"parameters": own}
            yield review.to_deployment(schedule=monthly, **of_review)
        if site.solve.mode == "two_stage":
            if site.state_folder:
                folder = file.path.parent / site.state_folder
                tell(f"{site.name}: replan when a state file arrives in {folder}")
            if site.replan_every_h:
                tell(f"{site.name}: replan every {site.replan_every_h:g} h")
            yield replan.to_deployment(schedules=revision_times(site), **common)
        elif site.replan_every_h or site.state_folder:
            tell(f"{site.name}: no revisions are scheduled, because they need two_stage plans")


def revision_times(site: Site) -> list[Schedule]:
    """Counted from each midnight on the site's clock. An interval would move as the clocks do."""
    hours = defaultdict(list)
    for first in range(0, 1440, round(60 * site.replan_every_h)) if site.replan_every_h else ():
        hour, minute = divmod((first - REPLAN_LEAD_MINUTES) % 1440, 60)
        hours[minute].append(hour)
    return [
        Cron(
            f"{minute} {'*' if len(each) == 24 else ','.join(map(str, sorted(each)))} * * *",
            timezone=site.timezone,
            slug=f"minute-{minute}",
        )
        for minute, each in sorted(hours.items())
    ]


def remove_stale(
    client: SyncPrefectClient,
    files: Sequence[SiteFile],
    home: Path,
    wanted: Sequence[UUID],
    *,
    is_own_server: bool,
) -> Iterator[str]:
    """What an earlier start left for this home. Its past runs stay."""
    every = client.read_deployments(limit=_PAGE)
    while len(every) % _PAGE == 0 and (
        more := client.read_deployments(offset=len(every), limit=_PAGE)
    ):
        every += more
    revised = {str(file.path) for file in files if file.site.replan_every_h}
    for each in every:
        given = each.parameters or {}
        is_this_homes = given.get("home") == str(home)
        if each.entrypoint not in _ENTRYPOINTS or each.work_pool_name or not is_this_homes:
            continue
        path = str(given.get("site") or next(iter(given.get("sites") or ()), None))
        # On a shared server, another `skerry serve` may have other sites of the same home.
        is_ours = is_own_server or not Path(path).exists() or path in {str(f.path) for f in files}
        if each.id not in wanted and is_ours:
            client.delete_deployment(each.id)
            yield f"Removed the deployment {each.name} of {each.entrypoint}, which no site needs"
        elif each.id in wanted and each.entrypoint.endswith("replan") and path not in revised:
            # Prefect takes a deployment with no schedules to leave the old ones as they are.
            for schedule in each.schedules:
                client.delete_deployment_schedule(each.id, schedule.id)

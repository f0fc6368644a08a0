"""The commands that look after a home: status and prune."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from flows.cli import terminal
from flows.cli.args import Home, Json, Overrides
from tasks.errors import BadInput, Unavailable
from tasks.retention import policy
from tasks.store.records import home_folder

_VERDICTS = {"ok": "All is well.", "attention": "Needs attention:", "missing": "A PLAN IS MISSING:"}


def status(
    sites: Annotated[
        list[Path] | None,
        Argument(
            metavar="[SITE]...",
            help="The site files. By default every site with a run in the home folder. The "
            "demo counts only if it is alone.",
        ),
    ] = None,
    notify: Annotated[
        bool,
        Option(
            "--notify",
            help="Send a message to each site's `notify` addresses if a plan is missing.",
        ),
    ] = False,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Show the status of each site's plans and data, and of the disk.

    Exit codes: 0 all is well, 1 something needs attention, 3 a plan that is due is missing.
    """
    from tasks.upkeep import status as standing
    from tasks.upkeep.last_good import sites_or_last_good
    from tasks.upkeep.notify import remind

    folder = home_folder(home)
    with terminal.json_on_failure(as_json):
        if sites:
            files, unread = sites_or_last_good(sites, overrides or (), folder)
        elif overrides:
            raise BadInput("--set needs the site files to apply to. Name them.")
        else:
            files, unread = standing.sites_of(folder)
        # A monitor that starts in another folder must not call a planned day missing.
        if not folder.is_dir():
            raise Unavailable(
                f"There is no home folder at {folder}. Give --home, or run the site first."
            )
        if not files and not unread:
            raise Unavailable(
                f"No site has been planned in {folder}. Name its file, or give --home."
            )
    unsent = [text for file in files if notify for text in remind(file.site, folder)]
    found = standing.status(files, folder, [*unread, *unsent])
    if as_json:
        terminal.show_json(found)
    else:
        terminal.show(*_lines(found))
    raise Exit(standing.EXIT_CODES[found["status"]])


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield _VERDICTS[found["status"]]
    yield from (f"  ! {text}" for text in found["problems"])
    for site in found["sites"]:
        yield from ("", site["site"])
        yield f"  Today        {site['today']['message']}"
        yield f"  Tomorrow     {site['tomorrow']['message']}"
        if site["link"]:
            yield f"  Link         {site['link']['message']}"
        for each in site["data"]:
            age = "" if each["age_h"] is None else f" {each['age_h']:,.1f} h ago"
            yield f"  Data         {each['source']}: {each['basis']}{age}"
        waiting = "not known" if found["unpublished"] is None else ", ".join(site["unpublished"])
        yield f"  Unpublished  {waiting or 'nothing'}"
        yield f"  Unsettled    {', '.join(site['unsettled']) or 'nothing'}"
    disk = found["disk"]
    yield from ("", found["home"])
    yield (
        f"  Disk         {disk['home_bytes'] / 1e6:,.0f} MB used here, and "
        f"{disk['free_bytes'] / 1e9:,.1f} of {disk['total_bytes'] / 1e9:,.1f} GB free"
    )
    if disk["retention"]:
        yield f"  Retention    {disk['retention']['words']}"


def prune(
    days: Annotated[
        int | None,
        Option(
            min=1,
            max=policy.MOST_DAYS,
            metavar="N",
            help=f"Keep working files for N days from now on. Initially {policy.DEFAULT_DAYS}.",
        ),
    ] = None,
    include_existing: Annotated[
        bool,
        Option("--include-existing", help="Also prune files from before retention was turned on."),
    ] = False,
    off: Annotated[bool, Option("--off", help="Keep everything from now on.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what would be freed, and change nothing.")
    ] = False,
    home: Home = None,
) -> None:
    """Free disk space, and set how long working files are kept. Plans and settlements stay."""
    from tasks.retention import prune as pruning

    if off and (days or include_existing):
        raise BadInput("--off keeps everything, so give it without --days or --include-existing.")
    folder = home_folder(home)
    if not folder.is_dir():
        raise Unavailable(
            f"There is no home folder at {folder}. Run `skerry run` first, or give --home."
        )
    stored, now = policy.stored_policy(folder), datetime.now(UTC)
    chosen = (
        policy.Retention(None, None) if off else policy.amended(stored, now, days, include_existing)
    )
    if chosen != stored and not dry_run:
        policy.store_policy(folder, chosen)
    pruned = pruning.prune(folder, chosen, dry_run=dry_run)
    if pruned.faults:
        raise Unavailable(pruned.words())
    terminal.show(pruned.words())

"""The command that sets a home's retention, and prunes by it."""

from datetime import UTC, datetime
from typing import Annotated

from typer import Option

from flows.cli import terminal
from flows.cli.args import Home
from tasks.errors import BadInput, Unavailable
from tasks.retention import policy
from tasks.store.records import home_folder


def prune(
    days: Annotated[
        int | None,
        Option(
            min=1,
            max=policy.MOST_DAYS,
            metavar="N",
            help=f"Keep working files for N days from now on. At first {policy.DEFAULT_DAYS}.",
        ),
    ] = None,
    include_existing: Annotated[
        bool,
        Option("--include-existing", help="Also prune what was written before retention began."),
    ] = False,
    off: Annotated[bool, Option("--off", help="Keep everything from now on.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be freed, and change nothing.")
    ] = False,
    home: Home = None,
) -> None:
    """Free disk space, and set how long working files are kept. Plans and settlements stay."""
    from tasks.retention import prune as pruning

    if off and (days or include_existing):
        raise BadInput("--off keeps everything, so give it without --days or --include-existing.")
    folder = home_folder(home)
    if not folder.is_dir():
        raise Unavailable(f"There is no home at {folder}. Run `skerry run` first, or give --home.")
    stored, now = policy.stored_policy(folder), datetime.now(UTC)
    chosen = (
        policy.Policy(None, None) if off else policy.amended(stored, now, days, include_existing)
    )
    if chosen != stored and not dry_run:
        policy.store_policy(folder, chosen)
    pruned = pruning.prune(folder, chosen, dry_run=dry_run)
    if pruned.faults:
        raise Unavailable(pruned.words())
    terminal.show(pruned.words())

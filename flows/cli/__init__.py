"""The `skerry` command. To start quickly, a subcommand imports what is heavy only when it runs."""

import io
import os
import sys
from typing import Annotated

import typer

from flows.cli import getting_started, planning, results, serve, studies, upkeep
from flows.cli.args import HiddenHome
from flows.cli.terminal import tell
from flows.runtime.own_process import collect_seldom
from solver.milp.pool import SolverCrash
from tasks.errors import NoPlan, SkerryError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    planning.run,
    planning.replan,
    planning.solve,
    planning.compare,
    serve.serve,
    serve.link,
    upkeep.status,
    planning.settle,
    studies.backtest,
    studies.simulate,
    studies.tune,
    studies.review,
    studies.size,
    results.sql,
    results.report,
    results.export,
    results.rebuild,
    upkeep.prune,
    getting_started.init,
    getting_started.check,
    getting_started.inspect,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"skerry {version('skerry')}")
        raise typer.Exit


@app.callback()
def _before_any(
    home: HiddenHome = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Day-ahead plans for isolated microgrids.

    Exit codes: 0 a verified plan, 2 bad input, 3 no plan, 4 a source or the database is
    unavailable.
    """
    if home:
        os.environ["SKERRY_HOME"] = str(home)


def main() -> None:
    collect_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not cost the whole result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="skerry")
    except (SkerryError, SolverCrash) as error:
        tell(f"Error: {error}")
        sys.exit(getattr(error, "exit_code", NoPlan.exit_code))

"""Arguments that several commands take."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"{text} is not a date written as YYYY-MM-DD") from None


def date_option(flag: str, meaning: str) -> Any:
    return Option(flag, parser=iso_date, metavar="YYYY-MM-DD", help=meaning)


def iso_month(text: str) -> date:
    try:
        return date.fromisoformat(f"{text}-01")
    except ValueError:
        raise BadParameter(f"{text} is not a month written as YYYY-MM") from None


SiteOrDemo = Annotated[
    Path | None, Argument(metavar="[SITE]", help="The site file. By default the bundled demo.")
]
SitePath = Annotated[Path, Argument(metavar="SITE", help="The site file.")]
Sites = Annotated[list[Path], Argument(metavar="SITE...", help="The site files.")]
Day = Annotated[date | None, date_option("--date", "The local day.")]
Month = Annotated[
    date | None,
    Option(parser=iso_month, metavar="YYYY-MM", help="Report this month's fuel and saving."),
]
Home = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="The folder for the database and reports. By default SKERRY_HOME, or ./skerry-home.",
    ),
]
HiddenHome = Annotated[Path | None, Option(hidden=True)]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the site file. Repeatable. Refer to a list item by its name.",
    ),
]
State = Annotated[
    Path | None,
    Option(metavar="FILE", help="A state file: the plant's measured state to start from."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Firsts = Annotated[list[date], date_option("--from", "The first day. Repeatable.")]
Lasts = Annotated[list[date], date_option("--to", "The last day, one for each --from.")]
Workers = Annotated[
    int | None,
    Option(min=1, max=256, help="The number of local processes. By default one per core."),
]
Dask = Annotated[
    str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
]

"""Arguments that several commands take."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"{text} is not a date written as YYYY-MM-DD") from None


SiteOrDemo = Annotated[
    Path | None, Argument(metavar="[SITE]", help="The site file. By default the bundled demo.")
]
Sites = Annotated[list[Path], Argument(metavar="SITE...", help="The site files.")]
Day = Annotated[
    date | None, Option("--date", parser=iso_date, metavar="YYYY-MM-DD", help="The local day.")
]
Home = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="Holds the store and reports. By default SKERRY_HOME, or ./skerry-home."
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key. Repeatable; list items go by name."),
]
State = Annotated[Path | None, Option(metavar="FILE", help="A measured state to start from.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]

"""The other pages in a site's menu: fuel, the forms, studies and past runs."""

from collections.abc import Mapping
from datetime import datetime
from urllib.parse import quote

from tasks.files import names_in
from tasks.report.document.blocks import (
    Block,
    Document,
    Inline,
    Link,
    Table,
    Text,
)
from tasks.report.run.headline import headline
from tasks.report.served.catalogue import Catalogue
from tasks.report.served.forms import (
    IsRunning,
    forms_blocks,
)
from tasks.report.served.frame import date_in, framed, served
from tasks.report.served.fuel_page import fuel_blocks
from tasks.report.served.renewing import Renewing, renewing
from tasks.report.served.reports import docs_link
from tasks.store.in_force import InForce
from tasks.store.records import parse_id, readable_runs


class SitePages:
    def __init__(self, catalogue: Catalogue, is_running: IsRunning) -> None:
        self._catalogue, self._home, self._is_running = catalogue, catalogue.home, is_running

    def fuel(self, site: str, month: str | None = None) -> Renewing:
        known = self._catalogue.site(site)
        first = date_in(f"{month}-01") if month else known.day().replace(day=1)
        title = known.words.gettext("{site}: fuel and savings", site=known.name)
        document = Document(title, [*fuel_blocks(known, self._home, first)])
        return renewing(framed(known, "fuel", document))

    def tell(self, site: str, refused: str = "", fields: Mapping[str, str] = {}) -> str:
        known = self._catalogue.site(site)
        blocks = forms_blocks(known, self._home, self._is_running, refused, fields)
        title = known.words.gettext("{site}: tell skerry", site=known.name)
        return served(known, "tell", Document(title, [*blocks]))

    def studies(self, site: str) -> str:
        known = self._catalogue.site(site)
        _ = known.words.gettext
        kinds = {"tuning": _("Tuning"), "simulation": _("Simulation"), "backtest": _("Backtest")}
        kinds |= {"review": _("Review"), "sizing": _("Sizing")}
        found = []
        for name in names_in(self._home / "reports"):
            parts = parse_id(name.removesuffix(".html"))
            if parts and parts.slug == site and parts.kind in kinds:
                made = (self._home / "reports" / name).stat().st_mtime
                link = Link(kinds[parts.kind], f"/reports/{quote(name)}")
                found.append(
                    (f"{datetime.fromtimestamp(made, known.zone):%Y-%m-%d %H:%M}", link, parts.day)
                )
        rows = [
            (link, str(day), made) for made, link, day in sorted(found, key=lambda e: e[0])[::-1]
        ]
        table = Table("", (_("Study"), _("First day"), _("Created")), rows, 3, "")
        blocks = [table if rows else Text(_("There are none yet."))]
        return served(known, "studies", Document(_("{site}: studies", site=known.name), blocks))

    def runs(self, site: str, month: str | None = None) -> str:
        known = self._catalogue.site(site)
        _, ids = known.words.gettext, self._catalogue.run_ids(known)
        month_of = {each: f"{parts.day:%Y-%m}" for each in ids if (parts := parse_id(each))}
        months = sorted(set(month_of.values()), reverse=True)
        month = month or next(iter(months), "")
        runs = readable_runs(self._home, [each for each in ids if month_of[each] == month])
        rows: list[tuple[Inline, ...]] = []
        for run in sorted(runs, key=lambda run: (run["day"], run["created_at"]), reverse=True):
            report = Link(
                headline(InForce.alone({"runs": [run]})), f"/reports/{run['run_id']}.html"
            )
            made = f"{run['created_at'].astimezone(known.zone):%Y-%m-%d %H:%M}"
            study = " ({})".format(_("Study")) * (run["kind"] == "study")
            rows.append(
                (
                    known.link(run["day"], run["day"]),
                    (report, study),
                    made,
                    docs_link(self._home, run),
                )
            )
        choice = [e if e == month else known.link(e, f"runs/{e}") for e in months]
        table = Table("", (_("Day"), _("Report"), _("Created"), _("Checks")), rows, 4, "")
        dotted = tuple(span for part in choice for span in (" · ", part))[1:]
        blocks: list[Block] = [Text(dotted or _("There are none yet.")), table]
        return served(known, "runs", Document(_("{site}: past runs", site=known.name), blocks))

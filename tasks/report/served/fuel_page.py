"""A site's fuel and savings: its last seven days, and a month."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

from tasks.report.document.blocks import Block, Facts, Inline, Link, Section, Table, Text
from tasks.report.served.catalogue import Known
from tasks.report.sheet.words import Words
from tasks.report.studies.fuel import compared, total
from tasks.site.day import on_clock
from tasks.store.entries import tank_entries
from tasks.store.read import month_in_records
from tasks.store.records import Row, slug

WEEK = 7


def fuel_blocks(site: Known, home: Path, first: date) -> Iterator[Block]:
    words, _ = site.words, site.words.gettext
    week = [site.day(-back) for back in range(WEEK, 0, -1)]
    firsts = {first, *(each.replace(day=1) for each in week)}
    months = {each: month_in_records(home, site.name, each) for each in firsts}
    settled = {day["day"]: day for each in months.values() if each for day in compared(each.days)}
    if first == site.day().replace(day=1):
        yield Section(_("The last seven days"), [*_days(week, settled, words)], "week")
        yield Section(_("The fuel tank"), [Facts([*_tank(site, home)], "facts")], "tank")
    dates = sorted(day for day in settled if day.replace(day=1) == first)
    before, after = first - timedelta(days=1), first + timedelta(days=31)
    links: list[Link] = [site.link(words.month(before), f"fuel/{before:%Y-%m}")]
    links += [site.link(words.month(after), f"fuel/{after:%Y-%m}")] * (
        after.replace(day=1) <= site.day()
    )
    analysts = Link(_("For analysts"), f"/reports/fuel.{slug(site.name)}_{first:%Y-%m}.html")
    links += [analysts] * bool(dates)
    more = Text(tuple(span for each in links for span in (" · ", each))[1:], "key")
    yield Section(words.month(first), [*_days(dates, settled, words), more], "month")


def _days(dates: Sequence[date], settled: dict[date, Row], words: Words) -> Iterator[Block]:
    _, days = words.gettext, [settled[each] for each in dates if each in settled]
    if not days:
        yield Text(_("No day has been settled yet. Each is settled the morning after."))
        return
    name = "diesel_kwh" if total(days, "plan_fuel_l") is None else "fuel_l"

    def burnt(some: Sequence[Row], who: str) -> str:
        if (amount := total(some, f"{who}_{name}")) is None:
            return "-"
        return (
            words.fuel(amount, days[0]) if name == "fuel_l" else words.amount(round(amount), "kWh")
        )

    def saved(some: Sequence[Row]) -> str:
        if len({each["currency"] for each in some}) > 1:
            return "-"
        amount = sum(each["rule_net_cost"] - each["plan_net_cost"] for each in some)
        return words.amount(round(amount), some[0]["currency"])

    def row(label: str, some: Sequence[Row]) -> tuple[Inline, ...]:
        return label, *(burnt(some, who) for who in ("measured", "plan", "rule")), saved(some)

    measured = [each for each in days if each[f"measured_{name}"] is not None]
    facts = [(_("By the plan"), burnt(days, "plan")), (_("Saving"), saved(days))]
    if measured:
        facts.insert(
            0,
            (
                _("Measured, on {count} of the days", count=len(measured)),
                burnt(measured, "measured"),
            ),
        )
    yield Facts(facts, "facts")
    rows = [
        row(words.day(each), [settled[each]]) if each in settled else (words.day(each), *"----")
        for each in dates
    ]
    header = _("Day"), _("Measured"), _("By the plan"), _("By the best rule"), _("Saving")
    yield Table("", header, [*rows, row(_("Total"), days)], style="totalled")
    said = _(
        "The plan and the best rule are replayed on each day's real load and weather. The saving "
        "is the difference in their cost, with the energy left in store counted. A minus is a loss."
    )
    yield Text(said, "key")


def _tank(site: Known, home: Path) -> Iterator[tuple[str, Inline]]:
    words, _ = site.words, site.words.gettext
    entries, unit = tank_entries(home, site.name), {"fuel_unit": site.site and site.site.fuel_unit}
    for kind, label in (("dip", _("Last dip")), ("delivery", _("Last delivery"))):
        for each in [each for each in entries if each.kind == kind][-1:]:
            yield (
                f"{label}, {on_clock(site.zone.key, each.time)}",
                words.fuel(each.value or 0, unit),
            )

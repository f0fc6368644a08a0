"""A site's fuel and savings: its last seven days, and a month."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from tasks.report.document.blocks import Block, Facts, Inline, Link, Section, Table, Text
from tasks.report.served.catalogue import Known
from tasks.report.sheet.words import Words
from tasks.report.studies.fuel import compared, total
from tasks.site.day import on_clock
from tasks.store.entries import tank_entries
from tasks.store.months import measured_in_records, month_in_records, review_in_records
from tasks.store.records import Row, slug

WEEK = 7


def fuel_blocks(site: Known, home: Path, first: date) -> Iterator[Block]:
    words, _ = site.words, site.words.gettext
    week = [site.day(-back) for back in range(WEEK, 0, -1)]
    firsts = {first, *(each.replace(day=1) for each in week)}
    months = {each: month_in_records(home, site.name, each) for each in firsts}
    settled = {day["day"]: day for each in months.values() if each for day in compared(each.days)}
    metered = {
        day: row for e in firsts for day, row in measured_in_records(home, site.name, e).items()
    }
    unit = {"fuel_unit": site.site and site.site.fuel_unit}
    days = partial(_days, settled=settled, metered=metered, unit=unit, words=words)
    if first == site.day().replace(day=1):
        yield Section(_("The last seven days"), [*days(week)], "week")
        yield Section(_("The fuel tank"), [Facts([*_tank(site, home)], "facts")], "tank")
    dates = sorted(day for day in {*settled, *metered} if day.replace(day=1) == first)
    before, after = first - timedelta(days=1), first + timedelta(days=31)
    links: list[Link] = [site.link(words.month(before), f"fuel/{before:%Y-%m}")]
    links += [site.link(words.month(after), f"fuel/{after:%Y-%m}")] * (
        after.replace(day=1) <= site.day()
    )
    analysts = Link(_("For analysts"), f"/reports/fuel.{slug(site.name)}_{first:%Y-%m}.html")
    if review_in_records(home, site.name, first):
        links.append(Link(_("Review"), analysts.url))
    elif settled.keys() & dates:
        links.append(analysts)
    more = Text(tuple(span for each in links for span in (" · ", each))[1:], "key")
    yield Section(words.month(first), [*days(dates), more], "month")


def _days(
    dates: Sequence[date],
    settled: dict[date, Row],
    metered: dict[date, Row],
    unit: Row,
    words: Words,
) -> Iterator[Block]:
    _, days = words.gettext, [settled[each] for each in dates if each in settled]
    if not (days or metered.keys() & dates):
        yield Text(
            _(
                "No day has been settled yet. "
                "Each day is compared with its measured data the next morning."
            )
        )
        return
    name = "diesel_kwh" if days and total(days, "plan_fuel_l") is None else "fuel_l"

    def amount(value: float | None) -> str:
        if value is None:
            return "-"
        return words.fuel(value, unit) if name == "fuel_l" else words.amount(round(value), "kWh")

    def as_measured(day: date) -> float | None:
        own = metered.get(day, {})
        found = (
            settled.get(day, {}).get(f"measured_{name}"),
            own.get(name),
            own.get(f"expected_{name}"),
        )
        return next((each for each in found if each is not None), None)

    def saved(some: Sequence[Row]) -> str:
        if len({each["currency"] for each in some}) != 1:
            return "-"
        gain = sum(each["rule_net_cost"] - each["plan_net_cost"] for each in some)
        return words.amount(round(gain), some[0]["currency"])

    def row(label: str, burnt: float | None, some: Sequence[Row]) -> tuple[Inline, ...]:
        replayed = (amount(total(some, f"{who}_{name}")) for who in ("plan", "rule"))
        return label, amount(burnt), *replayed, saved(some)

    measured = [each for each in map(as_measured, dates) if each is not None]
    facts = [(_("Measured, on {count} of the days", count=len(measured)), amount(sum(measured)))]
    facts *= bool(measured)
    if days:
        facts += [
            (_("With the plan"), amount(total(days, f"plan_{name}"))),
            (_("Saving"), saved(days)),
        ]
    yield Facts(facts, "facts")
    rows = [row(words.day(e), as_measured(e), [settled[e]] if e in settled else []) for e in dates]
    # A total of other days than those beside it would pass for a saving.
    is_alike = all((as_measured(each) is None) != (each in settled) for each in dates) or not days
    rows.append(row(_("Total"), sum(measured) if measured and is_alike else None, days))
    header = (
        _("Day"),
        _("Measured"),
        _("With the plan"),
        _("With the best standard strategy"),
        _("Saving"),
    )
    yield Table("", header, rows, style="totalled")
    said = _(
        "The plan and the best standard dispatch strategy are simulated on each day's measured "
        "load and weather. The saving is the difference in their costs, allowing for stored "
        "energy. A negative saving is a loss."
    )
    yield Text(said, "key")


def _tank(site: Known, home: Path) -> Iterator[tuple[str, Inline]]:
    words, _ = site.words, site.words.gettext
    entries, unit = tank_entries(home, site.name), {"fuel_unit": site.site and site.site.fuel_unit}
    for kind, label in (("dip", _("Last tank reading")), ("delivery", _("Last delivery"))):
        for each in [each for each in entries if each.kind == kind][-1:]:
            yield (
                f"{label}, {on_clock(site.zone.key, each.time)}",
                words.fuel(each.value or 0, unit),
            )

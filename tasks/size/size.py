"""A sizing from start to end."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from solver.policies.makes import todays_settings
from tasks.errors import BadInput, NoPlan
from tasks.files import slug
from tasks.site.load import SiteFile, load_site
from tasks.size.advice import live_advice
from tasks.size.doubt import how_sure
from tasks.size.finalists import Finalist, Finals, searched, winner
from tasks.size.record import SizingRecord, read_record
from tasks.size.result import design_json, item_json
from tasks.size.search import LEAST_SAVING, DesignSearch
from tasks.size.warnings import sizing_warnings
from tasks.store.records import Row, new_id
from tasks.study.jobs import verified
from tasks.study.journal import Journal, RunAll


def read_records(
    file: SiteFile, first: date | None, last: date | None, home: Path
) -> list[SizingRecord]:
    """The site's own, then that of each what-if, so that a fault in one shows before any search."""
    records = [read_record(file, first, last, home)]
    days = records[0].bench.days
    for each in records[0].bench.designs.sizing.what_ifs:
        try:
            changed = load_site(file.path, [*file.overrides, *each.set])
            if any(change.strip().startswith("sizing") for change in each.set):
                raise BadInput("it may change the plant, but not `sizing`.")
            records.append(read_record(changed, days[0].date, days[-1].date, home))
        except BadInput as error:
            raise BadInput(f"sizing.what_ifs.{each.name}: {error}") from None
    return records


def sized(
    records: list[SizingRecord], home: Path, run_all: RunAll, say: Callable[[str], None]
) -> Row:
    def finals_of(own: SizingRecord) -> Finals:
        path = home / "sizings" / f"{slug(own.file.site.name)}_{own.key}.jsonl"
        return Finals(own.bench, Journal(path), run_all)

    record, finals = records[0], finals_of(records[0])
    site, space, days = record.file.site, record.bench.designs, record.bench.days
    if finals.journal.known:
        say(f"Resuming after {len(finals.journal.known):,} runs")
    search, finalists = searched(finals, say)
    if (best := winner(finalists)) is None:
        raise NoPlan(_why_none(search))
    baseline, others = finalists[0], [each for each in finalists[1:] if each is not best]
    usual, rows = baseline.priced.usual, [("finalist", each) for each in others]
    if space.sizing.policy == "tuned" and todays_settings(space.site(space.baseline)):
        today = finals.as_set(usual)
        rows += [("as_set", today)] * (
            today.cost > baseline.cost + LEAST_SAVING * abs(baseline.cost)
        )
    for what_if, own in zip(space.sizing.what_ifs, records[1:], strict=True):
        say(f"Trying {what_if.name}")
        (found,) = finals_of(own).run([own.bench.designs.baseline], search.panels, usual, what_if)
        rows.append(("what_if", found))
    say("Trying other budgets, fuel prices and demand")
    doubts = how_sure(search, best.priced.design)
    factor, price = doubts["break_even_fuel_factor"], site.fuel_price_per_l
    say("Simulating live advice on the best design")
    return doubts | {
        "sizing_id": new_id(site.name, days[0].date, "sizing"),
        "site": site.name,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "first_day": str(days[0].date),
        "last_day": str(days[-1].date),
        "days": len(days),
        "unseen_days": sum(len(each) - 1 for each in record.bench.judged),
        **space.sizing.model_dump(include={"years", "discount_rate", "policy", "demand_growth"}),
        "is_new_plant": space.is_new,
        "devices": {each.name: item_json(each) for each in space.items},
        "verdict": "buy_nothing" if best is baseline else "buy",
        "baseline": design_json("baseline", baseline, baseline),
        "best": design_json("best", best, baseline),
        "others": [design_json(role, each, baseline) for role, each in rows],
        "designs_tried": len(search.tried[1]),
        "fuel_price_per_l": price,
        "break_even_fuel_price_per_l": None if None in (factor, price) else factor * price,
        "live_advice": _advice(record, best, finals, home),
        "warnings": [*record.warnings, *sizing_warnings(record.bench, best, baseline)],
    }


def _advice(record: SizingRecord, best: Finalist, finals: Finals, home: Path) -> Row | None:
    space, file = best.priced.designs, record.file
    site, key = space.site(best.priced.design), f"advice {best.priced.design}"
    if not site.diesel:
        return None
    if key not in finals.journal.known:
        own = load_site(file.path, [*file.overrides, *space.overrides(site)])
        call = partial(live_advice, own, best.setting, [e.date for e in record.bench.days], home)
        finals.journal.add({key: verified("live advice", call)})
    found: Row | None = finals.journal.known[key]
    return found


def _why_none(search: DesignSearch) -> str:
    tried = [way.priced for own in search.tried[1].values() for way in own]
    lost = min(each.unserved_fraction for each in tried)
    spent = min(each.costs.of("purchase") for each in tried)
    return (
        f"None of the {len(search.tried[1]):,} designs tried keeps within sizing's caps. The most "
        f"reliable loses {100 * lost:.3g} % of the load, and the least investment is {spent:,.0f}. "
        "Raise max_unserved_fraction or max_investment, or allow other sizes."
    )

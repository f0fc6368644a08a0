"""What an operator reads of a day, in the site's language: alerts, the sheet and its figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from solver.findings import Finding
from tasks.report.document.blocks import Alert, Block, Charts, OnPage, Section, Text, warnings_alert
from tasks.report.run.arrays import RunArrays
from tasks.report.run.day_charts import followed_charts
from tasks.report.run.headline import alerts
from tasks.report.sheet.expected import whole_day_table
from tasks.report.sheet.handout import handout
from tasks.report.sheet.notices import left_to_analysts, notices
from tasks.report.sheet.whole_day import now_and_next, over_the_day
from tasks.report.sheet.words import Words
from tasks.store.in_force import InForce
from tasks.store.records import Record

_OWN_NAMES = ("demand", "curtailment", "unserved", "dump", "reserve")


def operators_part(
    day: InForce, earlier: Record | None, warnings: Sequence[Finding], now: datetime | None = None
) -> Iterator[Block]:
    """Of a run that has a plan. With `now` it marks what is past, and on the day what holds."""
    run, sheet = day.run, over_the_day(handout(day.record, earlier), day, now)
    words, first = sheet.plan.words, day.spans[0].start if len(day.spans) > 1 else None
    urgent = alerts(day, is_for_operators=True)
    yield OnPage(lambda: _grave(urgent), instead=_grave(alerts(day)))
    begins = first.timestamp() if first else sheet.plan.stamps[0]
    if now and begins <= now.timestamp() < sheet.plan.stamps[-1]:
        yield Section("", [now_and_next(sheet, now)], "now")
    orders, figures, state = sheet.sections
    yield orders
    yield replace(figures, blocks=[*figures.blocks, *whole_day_table(day, words)])
    yield OnPage(lambda: [replace(state, blocks=[Text(" ".join(sheet.state[:-1]))])], [state])
    is_grave = bool(urgent) or (run.get("dumped_kwh") or 0) > 0.001
    names = [each for each in sheet.plan.assets if each not in _OWN_NAMES]
    said, more = [*notices(warnings, names, words)], left_to_analysts(warnings, words)
    yield OnPage(
        lambda: [*_warnings(said, more, words, is_grave=is_grave)],
        instead=[warnings_alert(warnings, is_grave=is_grave) if warnings else Text(_none(words))],
    )
    yield OnPage(
        lambda: [
            Section(
                "", [Charts([*followed_charts(RunArrays(day.record))])], "followed", "unprinted"
            )
        ]
    )


def _grave(texts: Sequence[str]) -> list[Block]:
    return [Alert(text, is_grave=True) for text in texts]


def _none(words: Words) -> str:
    return words.gettext("There are no warnings.")


def _warnings(said: Sequence[str], more: str, words: Words, *, is_grave: bool) -> Iterator[Block]:
    if said:
        title = words.gettext("Warnings") if len(said) > 1 else words.gettext("Warning")
        yield Alert(title, said, is_grave, "warnings")
    yield Text(more, "key") if said or more else Text(_none(words))

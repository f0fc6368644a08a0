"""A run's Data Docs: every check, and Great Expectations' account of each expectation."""

from collections.abc import Sequence
from pathlib import Path

from tasks.forecast.validated import Validated
from tasks.report.document.blocks import Alert, Block, Document, Html, Link, Section, Table, Text
from tasks.report.document.html import write_html
from tasks.report.run.headline import has_plan
from tasks.report.run.sources import checks_passed
from tasks.store.records import Record

_GRAVEST_FIRST = ("failed", "warning", "passed")
_KEY = (
    "A failed check stops the run, and a warning does not. For historical data, an unmet "
    "expectation is only a warning. “Rows” are the readings as the source gives them, and “steps” "
    "are the values that the plan would use."
)


def write_data_docs(
    path: Path, record: Record, labels: Sequence[str], validated: Sequence[Validated]
) -> None:
    """`labels` are those of all the run's sources, whether or not it came to check them."""
    run, found = record["runs"][0], {each.gathered.feed.label: each for each in validated}
    blocks: list[Block] = []
    if not has_plan(record):
        blocks.append(Alert("This run made no plan.", [run["message"] or ""], is_grave=True))
    if run["degraded"]:
        lead = "This run is degraded. The checks below are of the data that it used instead."
        blocks.append(Alert(lead, [run["degraded_cause"]], is_grave=True))
    report = Link("report", f"../../reports/{run['run_id']}.html")
    blocks.append(Text((f"{_KEY} Run {run['run_id']} has a ", report, "."), "key"))
    blocks += [_source(label, found.get(label)) for label in labels]
    failed = [
        e for e in labels if e not in found or any(c.outcome == "failed" for c in found[e].checks)
    ]
    verdict = f"FAILED for {', '.join(failed)}" if failed else checks_passed(record)
    title = f"{run['site']}, {run['day']}. Data checks: {verdict}"
    kicker = f"Great Expectations Data Docs · times in {run['timezone']}"
    # Great Expectations' tables carry styles of their own.
    write_html(path, Document(title, blocks, kicker), style="run/data_docs.css", inline_styles=True)


def _source(label: str, validated: Validated | None) -> Section:
    if validated is None or not validated.checks:
        cause = (
            "It had nothing to check."
            if validated
            else "The run stopped before it read this source."
        )
        return Section(f"{label}: not checked", [Text(cause)])
    checks = sorted(validated.checks, key=lambda each: _GRAVEST_FIRST.index(each.outcome))
    rows = [(c.outcome, c.source, c.name, c.column or "", c.detail) for c in checks]
    results = [
        Section(f"Expectations of {e.column}, in {e.suite}", [Html(e.html)], style="results")
        for e in validated.results
    ]
    table = Table("", ("Outcome", "Data", "Check", "Column", "Detail"), rows, 5, "prose")
    return Section(label, [table, *results])

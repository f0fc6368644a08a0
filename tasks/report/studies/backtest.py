"""A backtest's document: the verdict, how it built up, and the days that went badly."""

from tasks.forecast.gathered import hindsight_warning
from tasks.report.document.blocks import Alert, Block, Document, OnPage, Section, Text
from tasks.report.studies import periods
from tasks.store.records import Row
from tasks.study.results import SiteResult


def backtest_document(scored: Row, result: SiteResult | None = None) -> Document:
    """`scored` is a site's JSON. A page needs the `result` too."""
    hindsight = hindsight_warning(scored["hindsight"]) or ""
    note = (
        "Settlement keeps each day's on/off schedule and re-dispatches the rest with perfect "
        f"foresight, so its cost is a lower bound. {periods.net_cost_note(result)}"
    )
    blocks: list[Block] = [
        Alert(hindsight),
        Text(verdict(scored), "verdict"),
        periods.gaps(scored, [hindsight]),
        Section("", [periods.totals(scored, "compared"), Text(note, "notice")], "policies"),
    ]
    if result:
        blocks.append(OnPage(lambda: periods.in_detail(result, "stochastic", "perfect_foresight")))
    kicker = "backtest · none of these plans was issued"
    return Document(periods.title(scored, result), blocks, kicker, scored["credit"])


def verdict(scored: Row) -> str:
    if (saving := scored["saving"]) is None:
        return "No day was settled under all three strategies."
    text = f"The stochastic plan {'saves' if saving >= 0 else 'costs'} {abs(saving):,.0f}"
    text += " against the point forecast" if saving >= 0 else " more than the point forecast"
    if interval := scored["saving_interval"]:
        text += f" (95 % interval of the saving: {interval[0]:,.0f} to {interval[1]:,.0f})"
    if scored["share_closed"] is not None:
        text += f", which is {scored['share_closed']:.0%} of what perfect foresight would save"
    return f"{text}."

"""A settled day's document: what its fixed orders cost, and whether the plan saved fuel."""

from tasks.figures import FIGURES
from tasks.report.document.blocks import Alert, Block, Document, Table, Text
from tasks.report.figure_text import Units
from tasks.report.studies import fuel
from tasks.store.records import Row


def settlement_document(settled: Row) -> Document:
    """`settled` is the day's JSON."""
    day = settled["fuel"]
    names = [name for name in FIGURES if settled.get(f"expected_{name}") is not None]
    sides = {
        label: {name: settled[who + name] for name in names}
        for label, who in (("Expected", "expected_"), ("Settled", ""))
    }
    blocks: list[Block] = [
        *map(Alert, [*settled["warnings"], *day["remarks"]]),
        Units.of(day).side_by_side("The on/off schedule", sides, decimals=2),
        _forecast_errors(settled),
        fuel.side_by_side("Did it save fuel?", [day], with_measured=bool(fuel.measured([day])[0])),
        Text(" ".join(fuel.day_verdict(day))),
    ]
    return Document(f"{settled['site']}, {settled['day']}", blocks, credit=settled["credit"])


def _forecast_errors(settled: Row) -> Table:
    errors = [
        (
            row["series"],
            f"{row['mean_absolute_error']:,.2f}",
            f"{row['bias']:+,.2f}",
            f"{row['inside_band']:.0%}",
        )
        for row in settled["forecast_errors"]
    ]
    return Table("Forecast errors", ("Series", "Mean absolute", "Bias", "Inside 80 % band"), errors)

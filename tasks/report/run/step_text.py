"""What each step of a run found, in a line or two for its log."""

from collections import Counter
from collections.abc import Iterator

from solver.plan.outcome import Outcome
from tasks.forecast.gathered import Gathered
from tasks.forecast.predict import Forecast
from tasks.forecast.validated import Validated
from tasks.ingest.cleaning.note_summary import local
from tasks.ingest.sources.assemble import where
from tasks.report.run.headline import money
from tasks.scenarios.sample import Sample


def of_source(gathered: Gathered, zone: str) -> Iterator[str]:
    for use, piece in (("For the day", gathered.ahead), ("As history", gathered.past)):
        if piece:
            times = piece.series.times
            formats = ", ".join(dict.fromkeys(each.format for each in piece.series.inputs))
            span = (
                f", from {local(times[0], zone)} to {local(times[-1], zone)}" if len(times) else ""
            )
            yield f"{use}: {len(times):,} rows of {where(piece.source)} ({formats}){span}"
    if gathered.issued:
        yield f"Earlier forecasts in the archive: {len(gathered.issued)}"
    yield from (*gathered.degraded, *gathered.remarks)


def of_checks(validated: Validated) -> str:
    counts = Counter(each.outcome for each in validated.checks)
    found = (
        f"{counts['passed']} passed, {counts['warning']} with a warning, {counts['failed']} failed"
    )
    return f"Checks of {validated.gathered.feed.label}: {found if counts else 'not checked'}"


def of_forecast(forecast: Forecast) -> Iterator[str]:
    for name, values in forecast.values.items():
        yield (
            f"{name} ({forecast.methods[name]}): {values.min():,.1f} to {values.max():,.1f}, "
            f"and {values.mean():,.1f} on average"
        )
    yield from forecast.warnings


def of_sample(sample: Sample) -> str:
    kept = sample.reduction.scenarios
    fitted = ", ".join(sorted(sample.fitted)) or "no series"
    return (
        f"Kept {len(kept.ids)} of {len(sample.draws.ids):,} samples, with probabilities from "
        f"{kept.probability.min():.1%} to {kept.probability.max():.1%}. Past errors set the "
        f"spread of {fitted}"
    )


def of_outcome(outcome: Outcome, currency: str | None) -> str:
    assert outcome.expected_cost is not None
    gap = "with no bound" if outcome.gap is None else f"within {outcome.gap:.2%} of the optimum"
    cost = money({"currency": currency}, outcome.expected_cost)
    return f"Found a plan {gap} ({outcome.status}). Its on/off schedule is expected to cost {cost}"

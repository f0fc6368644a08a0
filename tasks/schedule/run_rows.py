"""Everything that a run came to know, as one record."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from solver import Scenarios
from solver.algorithms.appraise import Appraisal
from solver.findings import Finding
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import troubles
from tasks.forecast.last_check import of_scenarios
from tasks.forecast.predict import Forecast
from tasks.forecast.validated import Validated
from tasks.scenarios.sample import Sample
from tasks.schedule.expected_day import ExpectedDay, day_rows, figures_row
from tasks.schedule.outages import distinct, in_site_file
from tasks.schedule.plan_rows import outcome_row, plan_rows
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.store.guidance import guidance_rows, guided_set_points
from tasks.store.records import Record, Row
from tasks.store.warning_rows import warning_rows
from tasks.versions import versions


@dataclass(frozen=True, eq=False)
class RunSoFar:
    """As far as a run got. `outcome` has a plan only if the verifier passed it."""

    validated: Sequence[Validated] = ()
    forecast: Forecast | None = None
    sample: Sample | None = None
    start: Start | None = None
    outcome: Outcome | None = None
    appraisal: Appraisal | None = None
    failure: tuple[str, str] | None = None
    """The status and its cause, for a run that ended before it had an outcome."""
    held: Orders = field(default_factory=dict)
    """The orders that a revision may not change."""
    warnings: tuple[Finding, ...] = ()
    """Besides those of the forecast, the outcome and the start."""
    expected: ExpectedDay = field(default_factory=ExpectedDay)


def run_record(run: Run, found: RunSoFar) -> Record:
    record: Record = {
        "inputs": [
            {"source": each.gathered.feed.label, **asdict(raw)}
            for each in found.validated
            for raw in each.inputs
        ],
        "checks": [
            {"series" if key == "column" else key: value for key, value in asdict(check).items()}
            for each in found.validated
            for check in each.checks
        ],
    }
    degraded = found.forecast.degraded if found.forecast else []
    of_orders = troubles(found.outcome) if found.outcome and found.outcome.plan else []
    warnings = [*(found.expected.troubles if found.expected.followed else of_orders)]
    warnings += [Finding("degraded", f"Degraded: {cause}") for cause in degraded]
    if found.forecast:
        warnings += found.forecast.warnings
    if found.sample:
        warnings += of_scenarios(run.site, found.sample.reduction.scenarios, found.validated)
    if found.outcome:
        warnings += [e for e in found.outcome.warnings if e not in of_orders]
    if found.start:
        warnings += found.start.warnings
        outages = distinct([*found.start.outages, *in_site_file(run.site, run.day)])
        record["outages"] = [asdict(each) for each in outages]
    warnings += [*found.warnings, *found.expected.warnings]
    record["warnings"] = warning_rows(warnings)
    checksums = [row["sha256"] for row in record["inputs"]]
    record["runs"] = [
        _run_row(run, found, degraded, checksums) | figures_row(run.site, found.expected)
    ]
    record |= day_rows(found.expected)
    if found.outcome and found.outcome.plan:
        record |= plan_rows(found.outcome)
        measured = found.start.measured if found.start else ()
        for row in record["states"]:
            row["is_measured"] = row["moment"] == "start" and row["asset"] in measured
    if found.expected.guidance:
        data = found.expected.guidance.to_dict()
        record["guidance"] = guidance_rows(data)
        record["set_points"] = guided_set_points(data, record["set_points"])
    if found.forecast and found.sample:
        record |= _scenario_rows(run, found.forecast, found.sample, record.get("costs"))
    if found.appraisal:
        record["appraisals"] = list(_appraisal_rows(found.appraisal))
    return {name: [{"run_id": run.id, **row} for row in rows] for name, rows in record.items()}


def _run_row(run: Run, found: RunSoFar, degraded: list[str], checksums: list[str]) -> Row:
    site, outcome = run.site, found.outcome
    row = {
        "site": site.name,
        "day": run.day.date,
        "kind": run.kind,
        "degraded": bool(degraded),
        "degraded_cause": " ".join(degraded) or None,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "language": site.language,
        "timezone": site.timezone,
        "steps": run.day_steps,
        "step_minutes": site.step_minutes,
        "mode": site.solve.mode,
        "rules": site.solve.rules,
        "backend": site.solve.backend,
        "demand_response": site.demand_response.enabled,
        "baseline_run_id": run.baseline_id,
        "revision": run.revision.number if run.revision else 0,
        "as_of": run.revision.at if run.revision else None,
        "valid_from": run.begins,
        "state_source": found.start.source if found.start else None,
        "seed": site.scenarios.seed,
        "created_at": run.created_at,
        "versions": versions(),
        "site_path": str(run.file.path),
        "site_file": run.file.text,
        "overrides": list(run.file.overrides),
        "input_checksums": list(dict.fromkeys(checksums)),
    }
    if outcome is None:
        assert found.failure
        return row | {"status": found.failure[0], "message": found.failure[1]}
    return row | outcome_row(outcome)


def _scenario_rows(run: Run, forecast: Forecast, sample: Sample, costs: list[Row] | None) -> Record:
    kept, times = sample.reduction.scenarios, forecast.times[: run.day_steps]
    bands = {
        name: np.quantile(each, [0.1, 0.9], axis=0) for name, each in sample.draws.values.items()
    }
    return {
        "forecasts": [
            {
                "time": time,
                "series": name,
                "method": forecast.methods[name],
                "errors_fitted": name in sample.fitted,
                "forecast": float(forecast.values[name][step]),
                "p10": float(band[0, step]),
                "p90": float(band[1, step]),
            }
            for name, band in bands.items()
            for step, time in enumerate(times)
        ],
        "clusterings": [
            asdict(trial) | {"chosen": trial.clusters == len(kept.ids)}
            for trial in sample.reduction.trials
        ],
        "scenarios": [
            {
                "scenario": number,
                "probability": float(kept.probability[number]),
                "draw": int(draw),
                "cost": None
                if costs is None
                else sum(r["cost"] for r in costs if r["scenario"] == number),
            }
            for number, draw in enumerate(sample.reduction.medoids)
        ],
        "scenario_values": [
            {"scenario": number, "time": time, "series": name, "value": value}
            for name, table in kept.values.items()
            for number, values in enumerate(table.tolist())
            for time, value in zip(times, values, strict=False)
        ],
    }


def _appraisal_rows(appraisal: Appraisal) -> Iterator[Row]:
    def row(measure: str, basis: str, low: float, high: float | None = None) -> Row:
        ends = {"low": float(low), "high": float(low if high is None else high)}
        return {"measure": measure, "basis": basis, **ends}

    yield row("count", "draws", appraisal.draws)
    if len(costs := appraisal.replay_costs):
        yield row("cost_mean", "draws", costs.mean())
        for name, share in (("p10", 0.1), ("p50", 0.5), ("p90", 0.9), ("max", 1)):
            yield row(f"cost_{name}", "draws", float(np.quantile(costs, share)))
    certain, unknown = appraisal.unserved_draws, appraisal.unsolved_draws
    yield row("unserved_chance", "draws", *np.array([certain, certain + unknown]) / appraisal.draws)
    yield row("vss", "scenarios", **asdict(appraisal.stochastic_value))
    yield row("evpi", "scenarios", **asdict(appraisal.information_value))
    yield row("vss", "draws", **asdict(appraisal.replay_stochastic_value))
    yield row("evpi", "draws", **asdict(appraisal.replay_information_value))


def sample_files(sample: Sample) -> dict[str, dict[str, Any]]:
    """The draws and the medoids, each as a scenario table that `skerry solve` can read."""
    steps = len(sample.draws.times)
    cluster = {"cluster": np.repeat(sample.reduction.members, steps)}
    return {
        "draws": _scenario_table(sample.draws) | cluster,
        "medoids": _scenario_table(sample.reduction.scenarios),
    }


def _scenario_table(scenarios: Scenarios) -> dict[str, Any]:
    count, steps = len(scenarios.ids), len(scenarios.times)
    return {
        "scenario": np.repeat(np.arange(count), steps),
        "probability": np.repeat(scenarios.probability, steps),
        "time": pd.DatetimeIndex(scenarios.times)[np.tile(np.arange(steps), count)],
        **{name: values.ravel() for name, values in scenarios.values.items()},
    }

"""The solver alone, on a scenario table."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from solver import Case
from solver.algorithms.optimise import solve
from solver.model.as_text import model_text
from solver.verify import PlanRejected
from tasks.errors import BadInput, NoPlan
from tasks.files import write_atomically
from tasks.ingest.scenario_table import read_scenario_table
from tasks.schedule.outages import with_outages
from tasks.schedule.plan_rows import outcome_row, plan_rows
from tasks.schedule.state import starting_state
from tasks.site.day import local_date
from tasks.site.load import SiteFile
from tasks.store.records import Record
from tasks.store.warning_rows import warning_rows


def solve_table(
    file: SiteFile,
    path: Path,
    measured: Path | None = None,
    model_file: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Record:
    """The rows that the terminal shows. Nothing is stored."""
    site = file.site
    if model_file and model_file.suffix.lower() not in (".lp", ".mps"):
        raise BadInput(f"--write-model {model_file}: the name should end in .lp or .mps.")
    table = read_scenario_table(
        path, columns=site.columns, timezone=site.timezone, step_minutes=site.step_minutes
    )
    if len(table.times) * site.step_minutes <= 60 * site.solve.lookahead_h:
        raise BadInput(
            f"{path} is no longer than solve.lookahead_h, so no step would be planned. "
            "Extend the table, or add --set solve.lookahead_h=0."
        )
    probability = table.probability / table.probability.sum()
    scenarios = replace(table, probability=probability, wind_height_m=site.wind_height_m)
    day = local_date(site, table.times[0])
    start = starting_state(file, day, None, measured, table.times[0])
    try:
        case = Case(with_outages(site, start.outages), scenarios, site.solve, start.state)
        outcome = solve(case, progress=progress)
    except PlanRejected as error:
        raise NoPlan(str(error)) from None
    if model_file:
        form: Literal["lp", "mps"] = "lp" if model_file.suffix.lower() == ".lp" else "mps"
        text = model_text(outcome.case, form, outcome.plan)
        write_atomically(model_file, text.encode())
    run = {
        "site": site.name,
        "day": day,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "step_minutes": site.step_minutes,
        "mode": site.solve.mode,
        "state_source": start.source,
    }
    return {
        "runs": [run | outcome_row(outcome)],
        "warnings": warning_rows([*outcome.warnings, *start.warnings]),
        "scenarios": [
            {"scenario": n, "probability": p} for n, p in enumerate(probability.tolist())
        ],
        **(plan_rows(outcome) if outcome.plan else {}),
    }

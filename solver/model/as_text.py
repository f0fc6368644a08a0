"""A case's MILP in LP or MPS format, with names, for a person or another solver to read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

from solver.case import Case
from solver.milp import pool
from solver.milp.expressions import Family, Model
from solver.milp.problem import stack
from solver.milp.search import encoded
from solver.model.build import Builder
from solver.plan.outcome import Plan
from solver.plan.risk import with_cvar

PATIENCE_S = 600


def model_text(case: Case, form: Literal["lp", "mps"], plan: Plan | None) -> str:
    """All scenarios as one model, whose optimum is the plan's objective."""
    builder, probability = Builder(case), case.scenarios.probability
    gave_way, caps = (plan.gave_way, plan.most_unserved_kw) if plan else ({}, {})
    parts = [builder.part(n, gave_way.get(n, "firm")) for n in range(len(probability))]
    parts = [each.cutting_at_most(caps[n]) if n in caps else each for n, each in enumerate(parts)]
    shared = builder.shared if case.options.mode == "two_stage" else Model().problem()
    problems = [part.problem for part in parts]
    whole = with_cvar(stack(problems, probability, shared), problems, probability, case.options)
    models = [part.grid.model for part in parts]
    variables = _joined([each.variable_families for each in models], len(shared.low))
    rows = _joined([each.row_families for each in models], len(shared.limit))
    if case.options.cvar_weight:
        variables += ["cvar.threshold", *(f"s{n}.cvar.excess" for n in range(len(parts)))]
        rows += [f"s{n}.cvar.tail" for n in range(len(parts))]
    request = {"form": form, "variable_names": variables, "row_names": rows, "seconds": PATIENCE_S}
    reply = pool.POOL.ask(encoded(whole.problem.merged()) | request)
    if reply is None:
        raise pool.SolverCrash(f"The model was not written within {PATIENCE_S} s.")
    return str(reply["text"])


def _joined(scenarios: Sequence[Sequence[Family]], shared: int) -> list[str]:
    names = [list(_names(families)) for families in scenarios]
    own = [f"s{n}.{name}" for n, each in enumerate(names) for name in each[shared:]]
    return [f"all.{name}" for name in names[0][:shared]] + own


def _names(families: Sequence[Family]) -> Iterator[str]:
    """As `genset.least_load.t7`. A second family of one name is `least_load.2`."""
    seen: Counter[str] = Counter()
    for family in families:
        plain = unicodedata.normalize("NFKD", family.owner).encode("ascii", "ignore").decode()
        stem = ".".join(re.sub(r"\W", "_", each, flags=re.A) for each in (plain, family.name))
        seen[stem] += 1
        stem += f".{seen[stem]}" if seen[stem] > 1 else ""
        yield from (f"{stem}.t{step}" for step in family.steps)

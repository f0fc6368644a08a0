"""What a revision's sheet changes in the one that the operator holds."""

from collections.abc import Iterator
from dataclasses import replace

from tasks.report.sheet.line import Line
from tasks.report.sheet.plan_steps import PlanSteps


def marked(plan: PlanSteps, lines: list[Line], earlier: list[Line]) -> Iterator[Line]:
    """New settings take the place of the old ones. A switching must be called off by name."""
    for line in lines:
        yield line if any(_repeats(line, old) for old in earlier) else replace(line, mark="NEW")
    now = plan.stamps[0]
    spoken_of = {line.asset for line in lines if line.start == now}
    for old in earlier:
        if old.asset not in plan.assets or old.kind == "Out" or old.end <= now:
            continue
        if any(_repeats(line, old) for line in lines):
            continue
        if old.start >= now:
            yield replace(old, mark="CANCELLED")
        elif old.gist[0] == "begin" and old.asset not in spoken_of:
            # The earlier sheet has it running or shed now, and the revision does not.
            is_shed = plan.assets[old.asset]["kind"] == "sheddable"
            _, name = plan.words.gettext, old.asset
            text = _("Reconnect {name}.", name=name) if is_shed else _("Stop {name}.", name=name)
            yield plan.line(0, 1, old.kind, text, gist=("end", old.asset), mark="NEW")


def _repeats(line: Line, old: Line) -> bool:
    is_under_way = line.goes_on and old.start <= line.start < old.end
    return line.gist == old.gist and (line.start == old.start or is_under_way)

"""The words that set a plan's fixed orders apart from its sheet."""

from tasks.report.sheet.plan_steps import has_guidance
from tasks.store.records import Record


def fixed_orders(record: Record) -> tuple[str, str]:
    """A heading for the fixed orders and their figures, and a note to go under it."""
    if not has_guidance(record):
        return "The orders and their cost", ""
    return (
        "For analysts: the fixed orders and their cost",
        "These are the MILP's, and are not to be followed. They suit each of its scenarios, with "
        "that scenario known in advance.",
    )

"""The words that set a plan's fixed orders apart from its sheet."""

from tasks.report.instructions.plan_steps import has_guidance
from tasks.store.records import Record


def fixed_orders(record: Record) -> tuple[str, str]:
    """A heading for the fixed orders and their figures, and a note to go under it."""
    if not has_guidance(record):
        return "The orders and their cost", ""
    return (
        "The fixed orders and their cost",
        "Use these only if you cannot follow the sheet. They must suit every scenario, so they "
        "are cautious, and usually cost more.",
    )

"""What was understood of a site, what is doubtful, and what would stop a run."""

from dataclasses import dataclass, field
from textwrap import indent

from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.forecast.validated import Validated


@dataclass
class SiteCheck:
    headline: str
    sections: dict[str, list[str]]
    warnings: list[str] = field(default_factory=list)
    problems: list[SkerryError] = field(default_factory=list)
    read: list[Validated] = field(default_factory=list)

    def add_problem(self, error: SkerryError, label: str = "") -> None:
        is_named = not label or str(error).startswith(f"{label}: ")
        self.problems.append(error if is_named else type(error)(f"{label}: {error}"))

    def lines(self) -> list[str]:
        lines = [self.headline]
        for title, body in (self.sections | {"Warnings": self.warnings}).items():
            lines += ["", title, *(f"  {line}" for line in body)] if body else []
        return lines

    def require_no_problems(self, where: str) -> None:
        """Bad input goes before an outage, since waiting would not mend it."""
        if not self.problems:
            return
        is_bad = any(isinstance(each, BadInput) for each in self.problems)
        count = "1 problem" if len(self.problems) == 1 else f"{len(self.problems)} problems"
        listed = "\n".join(indent(str(each), "  ") for each in self.problems)
        raise (BadInput if is_bad else Unavailable)(f"{where} has {count}:\n{listed}")

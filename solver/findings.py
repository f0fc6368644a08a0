"""A warning for a person, with a code by which programs know it however it is worded."""

from collections.abc import Iterable
from typing import Self

UNSERVED_LOAD = "unserved_load"


class Finding(str):
    """It is its own text, so programs that take warnings for strings can go on doing so."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        finding = super().__new__(cls, text)
        finding.code = code
        return finding

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.text)

    @property
    def text(self) -> str:
        return str(self)


def first_with(code: str, findings: Iterable[Finding]) -> Finding | None:
    return next((each for each in findings if each.code == code), None)

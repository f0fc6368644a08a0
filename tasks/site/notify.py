"""The keys under `notify`: where a person is told that a plan needs them."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from solver.fields import Number, Settings

Trouble = Literal["failed", "missing", "degraded", "unserved_load", "genset", "upkeep"]
VARIABLE = re.compile(r"\$\{(\w+)\}")


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _address(text: str) -> str:
    if not (VARIABLE.match(text) or re.match(r"\w+://", text)):
        raise ValueError("should be an Apprise URL, such as ntfy://topic, or ${NAME}")
    password = re.match(r"\w+://[^/?@:]*:([^/?]*)@", text) or re.search(r"[?&]pass=([^&]*)", text)
    if password and not VARIABLE.fullmatch(password[1]):
        raise ValueError(
            "holds a password, and the site file is stored with each run. "
            "Write ${NAME} in its place, and set NAME in the environment"
        )
    return text


class Notify(Settings):
    urls: Annotated[
        tuple[Annotated[str, AfterValidator(_address)], ...],
        BeforeValidator(_listed),
        Field(min_length=1),
    ]
    """Apprise URLs. `${NAME}` is taken from the environment, as every secret should be."""
    when: Annotated[tuple[Trouble, ...], BeforeValidator(_listed)] = Field(
        default_factory=lambda: get_args(Trouble)
    )
    """Any of `failed`, `missing`, `degraded`, `unserved_load`, `genset` and `upkeep`, which is for
    fuel or a service that is due. By default all."""
    missing_after_minutes: Annotated[Number, Field(ge=0, le=1440)] = 60
    """How long after `planning_time` a day with no plan counts as missing."""

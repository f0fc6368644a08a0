"""The base class and the field types of everything that a site file can set."""

from collections.abc import Mapping, Set
from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)


class Settings(BaseModel):
    """Frozen, and closed to unknown keys, so that no setting is ignored in silence."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_is_absent(cls, given: Any) -> Any:
        """`battery:` with nothing under it is an empty list. A missing number stays an error."""
        if not isinstance(given, dict):
            return given
        groups = {k for k, f in cls.model_fields.items() if f.default == () or f.default_factory}
        return {k: value for k, value in given.items() if value is not None or k not in groups}


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _name(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError("should be printable text on one line")
    return value.strip()


def _zone(value: str) -> str:
    try:
        ZoneInfo(value)
    except (KeyError, ValueError, OSError):
        from difflib import get_close_matches

        near = get_close_matches(value, available_timezones(), n=1) or ["Atlantic/Canary"]
        raise ValueError(f"should be an IANA time zone, such as {near[0]}") from None
    return value


Number = Annotated[float, BeforeValidator(_not_bool)]
Count = Annotated[int, BeforeValidator(_not_bool)]
# The upper limits sit far above any island, and keep the MILP's coefficients in a range where
# the solver's tolerances still mean something.
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Size = Annotated[Number, Field(gt=0, le=1e9)]
Price = Annotated[Number, Field(ge=0, le=1e7)]
Hours = Annotated[Number, Field(ge=0, le=1e5)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(ge=0.01, le=1)]
Name = Annotated[str, Field(max_length=100), AfterValidator(_name)]
Zone = Annotated[str, AfterValidator(_zone)]


def _date(value: Any) -> Any:
    try:
        return value if isinstance(value, date) else date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError("should be a date, such as 2026-12-25") from None


Date = Annotated[date, BeforeValidator(_date)]


def added(default: Any) -> Any:
    """The default of a key that the first release lacked.

    While it has that value it is left out of a dump, because a backtest's checkpoints are filed
    under the hash of one, and must still be found.
    """
    return Field(default, exclude_if=lambda value: value == default)


def at_least(key: str) -> AfterValidator:
    """A limit set by an earlier key. It is checked even when other keys are wrong."""

    def check(value: float | None, info: ValidationInfo) -> float | None:
        least = info.data.get(key)
        if value is not None and least is not None and value < least:
            raise ValueError(f"should be at least {key} ({least:g})")
        return value

    return AfterValidator(check)


def keys_of_model(
    settings: Settings, model: str, needed: Mapping[str, Set[str]], optional: Mapping[str, Set[str]]
) -> None:
    """Refuse a key that the chosen `model` would ignore, and ask for those that it needs."""
    own = needed.get(model, set()) | optional.get(model, set())
    others = {key for keys in (*needed.values(), *optional.values()) for key in keys} - own
    faults = [
        f"model {model} needs {key}"
        for key in sorted(needed.get(model, ()))
        if getattr(settings, key) is None
    ] + [
        f"model {model} does not use {key}"
        for key in sorted(others & settings.model_fields_set)
        if getattr(settings, key) is not None
    ]
    if faults:
        raise ValueError("; ".join(faults))

"""The base class and the field types of everything that a site file can set."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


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

"""Everything wrong with a settings file at once, each fault by its key and line."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tasks.errors import BadInput
from tasks.site.document import Keys, YamlDocument

Model = TypeVar("Model", bound=BaseModel)

_WORDING = {
    "missing": "is missing",
    "tuple_type": "should be a list, with each item starting with -",
    "model_type": "should hold keys, written as `key: value`",
    "dict_type": "should hold keys, written as `key: value`",
    "float_parsing": "should be a number, with a decimal point and no unit",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
}
_SPANS = 'should be a list of spans, such as [{start: "22:00", end: "06:00"}]'
_SHAPES = {
    "fuel_curve_l_per_h": (
        "should be 2 to 30 points of kW: litres an hour, such as {125: 42, 250: 72.5}. Write kW, "
        "or shares such as 25%, with a space after each colon, a decimal point and no unit"
    ),
    "quiet_hours": _SPANS,
    "windows": _SPANS,
    "charge_taper_kw": (
        "should be 1 to 5 points of state of charge: kW, such as {0.8: 10} for above 80 %"
    ),
}
"""Where a value of the wrong shape is best explained by a right one."""
_FROM_THE_CURVE = ("max_kw", "cost_per_kwh")


def parse_settings(model: type[Model], document: YamlDocument) -> Model:
    faults = list(document.faults)
    try:
        settings = model.model_validate(document.data)
    except ValidationError as failure:
        errors = failure.errors()
        faults += [fault for error in errors for fault in _described(model, error)]
        faults += _behind_unknown_keys(model, document, errors)
    if faults:
        raise refusal(document, faults)
    return settings


def refusal(document: YamlDocument, faults: Iterable[tuple[Keys, str]]) -> BadInput:
    lines = [f"  {_label(document, keys)}{cause}" for keys, cause in dict.fromkeys(faults)]
    count = "1 error" if len(lines) == 1 else f"{len(lines)} errors"
    return BadInput("\n".join([f"{document.where} has {count}:", *lines]))


def _behind_unknown_keys(
    model: type[BaseModel], document: YamlDocument, errors: list[ErrorDetails]
) -> Iterator[tuple[Keys, str]]:
    """Checks across keys wait until every key is valid. Without the unknown ones, they can run."""
    data = deepcopy(document.data)
    for error in errors:
        if error["type"] == "extra_forbidden":
            del _value_at(data, error["loc"][:-1])[error["loc"][-1]]
    try:
        model.model_validate(data)
    except ValidationError as failure:
        for error in failure.errors():
            yield from _described(model, error)


def _described(model: type[BaseModel], error: ErrorDetails) -> Iterator[tuple[Keys, str]]:
    keys = tuple(key for key in error["loc"] if key != "[key]")
    if error["type"] == "extra_forbidden":
        known = _keys_beside(model, keys)
        near = get_close_matches(str(keys[-1]).lower(), known, n=1, cutoff=0)
        yield keys, "unknown key" + (f"; the nearest valid key is {near[0]}" if near else "")
        return
    given = error["input"]
    if (
        error["type"] == "missing"
        and keys[-1] in _FROM_THE_CURVE
        and given.get("fuel_curve_l_per_h")
    ):
        return  # The curve's own error says why it did not give them.
    is_shape = error["type"].endswith(("_type", "_parsing", "too_short", "too_long"))
    for depth, key in enumerate(keys, 1):
        if is_shape and key in _SHAPES:
            yield keys[:depth], _SHAPES[str(key)]
            return
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    # An address may hold a secret, and this message goes into logs and events.
    is_unshown = isinstance(given, dict | list) or keys[:2] == ("notify", "urls")
    suffix = "" if is_unshown else f", not {str(given or 'empty')[:60]}"
    for line in _WORDING.get(error["type"], message).splitlines():
        yield keys, line + suffix


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def _keys_beside(model: type[BaseModel], keys: Keys) -> list[str]:
    for key in keys[:-1]:
        if key in model.model_fields:
            model = next(models_in(model.model_fields[str(key)].annotation), model)
    return list(model.model_fields)


def _value_at(data: Any, keys: Keys) -> Any:
    for key in keys:
        data = data[key]
    return data


def _label(document: YamlDocument, keys: Keys) -> str:
    if not keys:
        return ""
    names = []
    for depth, key in enumerate(keys, 1):
        names.append(str(key))
        if isinstance(key, int):
            with suppress(LookupError, TypeError):
                names[-1] = str(_value_at(document.data, keys[:depth])["name"] or key)
    known = (keys[:depth] for depth in range(len(keys), 0, -1) if keys[:depth] in document.places)
    place = document.places.get(next(known, ("",)))
    return ".".join(names) + (f" ({place}): " if place else ": ")

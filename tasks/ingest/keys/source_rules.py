"""Which source keys go together, so that none is ignored in silence."""

import re
from typing import Any, TypeAlias

from tasks.ingest.keys import islands
from tasks.ingest.parsing import units

Origin: TypeAlias = Any
"""Any of the kinds of source in source.py, which checks itself with these rules."""

_SUM_KEYS = {"add_columns", "subtract_columns"}
TABLE_KEYS = {
    *_SUM_KEYS,
    "empty_cells",
    "time_column",
    "issued_column",
    "time_marks",
    "date_order",
    "decimal",
    "sheet",
    "columns",
    "units",
    "running_total",
}
_FILE_KEYS = TABLE_KEYS | {"encoding", "repeat", "unit", "overlap"}
_HTTP_KEYS = {"base_url", "timeout_s", "retries", "retry_wait_s"}
_POWER_KEYS = {"column", "unit", "scale", "blackouts", "running_total", "empty_cells", *_SUM_KEYS}
_SERVICE_KEYS = {
    "nws": set(),
    "ghcnh": {"station"},
    "isd_lite": {"station"},
    "uscrn": {"station", "product"},
    "lcd": {"station"},
    "ree": {"island", "curve"},
    "open_meteo": {"ensemble"},
    "link": {"station"},
}
# No ensemble has all four. ECMWF's has 10 and 100.
_OPEN_METEO_HEIGHTS = {
    "archive": (10, 100),
    "forecast": (10, 80, 120, 180),
    "ensemble": (10, 80, 100, 120),
}
_STATIONS = {
    "ghcnh": (r"[A-Z]{2}[A-Z0-9_-]{9}", "VQW00011640"),
    "isd_lite": (r"[A-Z0-9]{6}-[0-9]{5}", "785430-11640"),
    "uscrn": (r"[A-Z]{2}_[A-Za-z0-9_.'-]+", "HI_Hilo_5_S"),
    "lcd": (r"[A-Z]{2}[A-Z0-9]{9}|[A-Z0-9]{6}-?[0-9]{5}", "USW00014939"),
}


def problems(origin: Origin) -> list[str]:
    if (origin.path is None) == (origin.service is None):
        return ["give either `path` or `service`"]
    found = _kind(origin) + _use(origin)
    any_service = set().union(*_SERVICE_KEYS.values())
    if origin.service is None:
        found += _unused(origin, any_service | _HTTP_KEYS, "with `path`")
    else:
        others = any_service - _SERVICE_KEYS[origin.service]
        found += _unused(origin, others | _FILE_KEYS, f"with `service: {origin.service}`")
        found += _service(origin, origin.service)
    if origin.align == "wall_clock" and not (origin.timezone or origin.island or origin.repeat):
        found.append("`align: wall_clock` needs `timezone`, the zone that the profile comes from")
    return found


def _unused(origin: Origin, keys: set[str], when: str) -> list[str]:
    return [f"`{key}` has no effect {when}; remove it" for key in sorted(origin.given() & keys)]


def _kind(origin: Origin) -> list[str]:
    if hasattr(origin, "units"):
        found = _unused(origin, _POWER_KEYS, "on weather, which takes `columns` and `units`")
        if origin.service in ("ree", "link"):
            found.append(f"`service: {origin.service}` gives power, not weather")
        if origin.overlap == "add":
            found.append("`overlap: add` is for meters, and weather cannot be added")
        return found + [
            f"`units.{column}` should be one of {units.choices(column)}"
            for column, unit in origin.units.items()
            if units.quantity(unit) != column
        ]
    found = []
    if origin.column is None:
        keys = sorted(origin.given() & _SUM_KEYS)
        found += [f"`{key}` needs `column`, the column to start from" for key in keys]
    if hasattr(origin, "name"):
        found += _unused(origin, {"blackouts"}, "on a series in which zero is normal")
        if origin.service == "ree" and origin.column is None:
            found.append("`service: ree` needs `column` here, such as eol (wind) or fot (solar)")
    if origin.service not in (None, "ree", "link"):
        found.append(f"`service: {origin.service}` gives weather, not power")
    quantity = getattr(origin, "quantity", units.POWER)
    if quantity == units.LEVEL:
        found += ["`unit` should be percent or fraction"] * (
            origin.unit not in (None, "percent", "fraction")
        )
    elif origin.unit and units.quantity(origin.unit) != quantity:
        found.append(f"`unit` should be one of {units.choices(quantity)}")
    return found


def _use(origin: Origin) -> list[str]:
    if getattr(origin, "use", None) != "forecast":
        keys = {"max_age_h", "history", "ensemble", "issued_column"}
        found = _unused(origin, keys, "without `use: forecast`")
        if origin.service == "nws":
            found.append("`service: nws` gives only forecasts, so it needs `use: forecast`")
        return found
    found = _unused(origin, {"repeat"}, "with `use: forecast`")
    if origin.service in (*_STATIONS, "link"):
        found.append(f"`service: {origin.service}` issues no forecasts; set `use: history`")
    if history := getattr(origin, "history", None):
        # Were these left to their defaults, forecast and history would differ by a quiet factor.
        unmatched = origin.given() & {"scale", "align", "wind_height_m"} - history.model_fields_set
        found += [f"`{key}` is not inherited; set `history.{key}` too" for key in sorted(unmatched)]
    return found


def _service(origin: Origin, service: str) -> list[str]:
    found = []
    if service in _STATIONS:
        pattern, example = _STATIONS[service]
        if not re.fullmatch(pattern, origin.station or ""):
            found.append(f"`service: {service}` needs a `station` written like {example}")
    if service == "link" and origin.station is None:
        found.append("`service: link` needs the site's name as its `station`")
    if service == "lcd" and origin.timezone is None:
        found.append("`service: lcd` needs the station's `timezone`, as its times state none")
    if service == "open_meteo":
        found += _unused(origin, {"timezone", "align"}, "with `service: open_meteo`")
        kind = "forecast" if getattr(origin, "use", None) == "forecast" else "archive"
        kind = "ensemble" if getattr(origin, "ensemble", None) else kind
        if getattr(origin, "wind_height_m", 10) not in (heights := _OPEN_METEO_HEIGHTS[kind]):
            listed = ", ".join(map(str, heights))
            found.append(f"`wind_height_m` should be one of {listed} for Open-Meteo's {kind}")
    if service == "ree":
        island = islands.find(origin.island or "")
        if island is None:
            found.append(f"`service: ree` needs an `island`, one of {', '.join(islands.ISLANDS)}")
        elif origin.timezone not in (None, island.timezone):
            found.append(
                f"REE's times for {origin.island} are {island.timezone}; remove `timezone`"
            )
    return found

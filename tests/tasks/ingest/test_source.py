import subprocess
import sys

import pytest
from pydantic import ValidationError

from tasks.ingest.keys.source import NamedSource, Source, WeatherSource

FILE = {"path": "a.csv", "use": "observed"}
REE = {"service": "ree", "island": "la palma", "use": "history"}
NWS = {"service": "nws", "use": "forecast"}


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        (Source, {"use": "observed"}, "either `path` or `service`"),
        (Source, {**FILE, "station": "x"}, "`station` has no effect with `path`"),
        (Source, {**FILE, "max_age_h": 3}, "`max_age_h` has no effect without `use: forecast`"),
        (Source, {**FILE, "history": {"path": "b"}}, "`history` has no effect"),
        (Source, {**FILE, "align": "wall_clock"}, "needs `timezone`"),
        (Source, {**FILE, "unit": "mph"}, "one of W, kW, MW"),
        (Source, {**FILE, "encoding": "rot13"}, "a text encoding"),
        (Source, NWS, "gives weather, not power"),
        (Source, {**REE, "island": "Atlantis"}, "one of El Hierro"),
        (Source, {**REE, "sheet": "a"}, "`sheet` has no effect with `service: ree`"),
        (Source, {**REE, "timezone": "UTC"}, "are Atlantic/Canary"),
        (Source, {**REE, "base_url": "example.org"}, "an address such as"),
        (
            Source,
            {**FILE, "use": "forecast", "scale": 2, "history": {"path": "b"}},
            "history.scale",
        ),
        (NamedSource, {**REE, "name": "park"}, "needs `column`"),
        (WeatherSource, {**FILE, "scale": 2}, "`scale` has no effect on weather"),
        (WeatherSource, {**FILE, "units": {"temp_c": "mph"}}, "one of degC"),
        (WeatherSource, {**NWS, "use": "history"}, "needs `use: forecast`"),
        (WeatherSource, {"service": "ghcnh", "station": "../x", "use": "history"}, "written like"),
        (WeatherSource, {**NWS, "history": {"path": "a", "use": "history"}}, "Extra inputs"),
    ],
)
def test_a_key_that_would_be_ignored_or_misread_is_refused(kind, keys, message):
    with pytest.raises(ValidationError, match=message):
        kind(**keys)


def test_past_is_the_source_of_observations():
    assert Source(**FILE).past() == Source(**FILE)
    assert WeatherSource(**NWS).past() is None
    past = WeatherSource(**NWS, history={"path": "mast.csv", "wind_height_m": 30}).past()
    assert past == WeatherSource(path="mast.csv", wind_height_m=30, use="history")
    park = NamedSource(name="park", path="a", use="forecast", history={"path": "b"})
    assert park.past() == NamedSource(name="park", path="b", use="history")


def test_a_dumped_source_reads_back():
    source = WeatherSource(**NWS, history={"service": "ghcnh", "station": "VQW00011640"})
    assert WeatherSource(**source.model_dump()).past() == source.past()


def test_what_the_solver_command_needs_loads_no_heavy_library():
    code = (
        "import sys, tasks.ingest.keys.source, tasks.ingest.scenario_table;"
        "print({'pandas', 'pvlib', 'httpx', 'pyarrow', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

"""A damaged file gives data or a clear error, and nothing else."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.errors import BadInput
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.inspect import inspect_file
from tasks.ingest.scenario_table import read_scenario_table
from tests.tasks.ingest import kit
from tests.tasks.ingest.test_tables import CLEAN, SAVED

HOURS = "2024-01-08T00:00:00+00:00/PT3H"
SAMPLES = {
    "csv": CLEAN,
    "semicolons": SAVED["two columns"],
    "words": SAVED["words"],
    "energy": "end,load_kwh\n2024-01-08 00:15,3\n2024-01-08 00:30,4\n2024-01-08 00:45,2\n",
    "excel": SAVED["excel"],
    "parquet": SAVED["parquet"],
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "ree": kit.ree([("2024-10-27 1A:50", 5.1), ("2024-10-27 1B:00", 5.2), ("2024-10-27 02:00", 0)]),
    "export": 'T (MW)\n\nHora,Real,Prevista\n"2024-01-08 10:00","1","2",\n'
    '"2024-01-08 10:05","","3",\n',
    "isd": "2024 01 08 00 15 0 0 90 36 4 0 -9999\n2024 01 08 01 16 0 0 90 30 8 0 -9999\n",
    "uscrn": f"{kit.uscrn('1605')}\n{kit.uscrn('1610')}\n",
    "tmy3": kit.tmy3("01/31/1999,23:00,1,5,20.5,3", "01/31/1999,24:00,2,5,21.5,4"),
    "lcd": kit.lcd("USW00012345", "2024-01-08T00:53:00,5,1,FEW:02 2", "2024-01-08T01:53:00,7s,2,"),
    "ghcnh": "DATE|temperature|temperature_Quality_Code|wind_speed\n2024-01-08T00:51:00|5.5|1|3\n",
    "nws": kit.nws(windSpeed=("km_h-1", [(HOURS, 36)]), skyCover=("percent", [(HOURS, 50)])),
}
SCENARIOS = "scenario,probability,time,demand_kw\n" + "".join(
    f"{name},0.5,2024-01-08T00:{minute}:00Z,50.5\n" for name in "ab" for minute in ("00", "30")
)
SCRAPS = [
    b"",
    b"\n",
    b"\0",
    b'"',
    b",",
    b";",
    b"-",
    b"0",
    b"9",
    b"99999",
    b"1e99",
    b"null",
    b"[]",
    b"\xff",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 999),
        st.sampled_from([0, 1, 1, 2, 5, 30, 10**6]),
        st.sampled_from(SCRAPS) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    content = content.encode() if isinstance(content, str) else content
    for thousandth, length, scrap in edits:
        at = len(content) * thousandth // 1000
        content = content[:at] + scrap + content[at + length :]
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "input"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_file_gives_data_or_a_clear_error(path, name, edits):
    path.write_bytes(damaged(SAMPLES[name], edits))
    try:
        found = inspect_file(path, timezone="Atlantic/Canary")
    except BadInput as error:
        assert str(path) in str(error)
        return
    assert found.summary()
    if series := found.series:
        assert series.times.is_monotonic_increasing and series.times.is_unique
        assert found.csv().startswith("time,")
        steps = kit.steps_of(series.times[0].date())
        assert not np.isinf(to_steps(series, kit.ANY_SOURCE, kit.CANARY, steps).frame).any(
            axis=None
        )


@settings(max_examples=200)
@given(edits=EDITS)
def test_a_damaged_scenario_table_is_whole_or_refused(path, edits):
    path.write_bytes(damaged(SCENARIOS, edits))
    with suppress(BadInput):
        found = read_scenario_table(path, columns=kit.DEMAND, timezone="UTC", step_minutes=30)
        assert found.probability.sum() == pytest.approx(1)
        assert found.values["demand_kw"].shape == (len(found.ids), len(found.times))
        assert np.isfinite(found.values["demand_kw"]).all()

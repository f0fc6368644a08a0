import io

import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.ingest.scenario_table import read_scenario_table
from tests.tasks.ingest.kit import DEMAND, WEATHER, utc

TABLE = """scenario,probability,time,demand_kw
10,0.25,2024-01-08T00:30:00-04:00,4
2,0.75,2024-01-08T00:00:00-04:00,1
10,0.25,2024-01-08T00:00:00-04:00,3
2,0.75,2024-01-08T00:30:00-04:00,2
"""


@pytest.fixture
def read(tmp_path):
    def read(content, columns=DEMAND, step_minutes=30, timezone="America/St_Thomas"):
        path = tmp_path / "scenarios"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scenario_table(
            path, columns=columns, timezone=timezone, step_minutes=step_minutes
        )

    return read


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace("-04:00", ""),
        TABLE.upper().replace(",", ";").replace(".", ",").encode("utf-16"),
        pd.read_csv(io.StringIO(TABLE), parse_dates=["time"]).to_parquet(),
    ],
    ids=["csv", "site clock", "spreadsheet", "parquet"],
)
def test_rows_in_any_order_become_arrays(read, content):
    found = read(content)
    assert found.ids == ("2", "10")
    assert found.probability.tolist() == [0.75, 0.25]
    assert found.times == (utc("2024-01-08 04:00"), utc("2024-01-08 04:30"))
    assert found.values["demand_kw"].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand_kw", "load", "lacks demand_kw"),
        (",4\n", ",\n", "line 2, column 'demand_kw': the value is missing"),
        (",4\n", ",-4\n", "line 2, column 'demand_kw': -4 is outside"),
        ("0.25,2024-01-08T00:30", "0.3,2024-01-08T00:30", "0.3 here and 0.25 on line 4"),
        ("0.75", "0.5", "sum to 0.75"),
        (
            "00:30:00-04:00,4",
            "00:00:00-04:00,4",
            "line 4: scenario 10 already has this time on line 2",
        ),
        ("2,0.75,2024-01-08T00:30:00-04:00,2\n", "", "scenario 2 has no row for 2024-01-08T00:30"),
        ("T00:30", "T01:00", "60 minutes after.*`step_minutes` is 30"),
        ("\n10,0.25,2024-01-08T00:30", "\n,0.25,2024-01-08T00:30", "line 2, column 'scenario'"),
    ],
)
def test_a_fault_is_named_by_its_place(read, old, new, message):
    with pytest.raises(BadInput, match=message):
        read(TABLE.replace(old, new))


def test_a_repeated_hour_needs_its_offset(read):
    with pytest.raises(BadInput, match="needs its UTC offset"):
        read(
            "scenario,probability,time,demand_kw\na,1,2026-10-25 01:00,5",
            timezone="Atlantic/Canary",
        )


def test_limits(read):
    header, times = TABLE.splitlines()[0], pd.date_range("2024-01-08", periods=401, freq="30min")
    with pytest.raises(BadInput, match="401 steps"):
        read("\n".join([header, *(f"a,1,{time},5" for time in times)]))
    with pytest.raises(BadInput, match="501 scenarios"):
        read("\n".join([header, *(f"{number},0.002,{times[0]},5" for number in range(501))]))


def test_the_reference_tables(read, shared):
    paths = sorted((shared / "reference/cases").glob("*.csv"))
    assert len(paths) == 5
    for path in paths:
        found = read(path.read_bytes(), (*WEATHER, *DEMAND, "hotel_kw"))
        assert found.values["hotel_kw"].ravel().tolist() == pd.read_csv(path)["hotel_kw"].tolist()

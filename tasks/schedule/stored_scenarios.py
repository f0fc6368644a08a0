"""The scenarios of a stored run, over its whole horizon. The store's tables stop at midnight."""

from pathlib import Path
from typing import Literal

from solver import Scenarios
from tasks.errors import Unavailable


def read_scenarios(
    home: Path, run_id: str, name: Literal["draws", "medoids"], wind_height_m: float
) -> Scenarios:
    """As `run_rows.sample_files` wrote them: one scenario after another, each in order of time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = home / "runs" / run_id / f"{name}.parquet"
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(use_threads=False)
        ids, times = (table[key].unique().to_pylist() for key in ("scenario", "time"))
        values = {
            key: table[key].to_numpy().reshape(len(ids), len(times))
            for key in table.column_names
            if key not in ("scenario", "time", "cluster")
        }
        chance = values.pop("probability")[:, 0]
        return Scenarios(tuple(map(str, ids)), chance, tuple(times), values, wind_height_m)
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise Unavailable(f"{path} is missing or damaged.") from error

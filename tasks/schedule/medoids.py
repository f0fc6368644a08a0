"""The scenarios of a stored run, over its whole horizon. The store's tables stop at midnight."""

from pathlib import Path

import numpy as np

from solver import Scenarios
from tasks.errors import Unavailable


def read_medoids(home: Path, run_id: str) -> Scenarios:
    """As `run_rows.sample_files` wrote them: one scenario after another, each in order of time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = home / "runs" / run_id / "medoids.parquet"
    try:
        with path.open("rb") as file:
            columns = pq.ParquetFile(file).read(use_threads=False).to_pydict()
        ids = tuple(map(str, dict.fromkeys(columns.pop("scenario"))))
        times = tuple(dict.fromkeys(columns.pop("time")))
        values = {name: np.reshape(each, (len(ids), len(times))) for name, each in columns.items()}
        return Scenarios(ids, values.pop("probability")[:, 0], times, values)
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise Unavailable(f"{path} is missing or damaged.") from error

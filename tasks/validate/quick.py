"""The suite's expectations in plain pandas, where Great Expectations takes too long to load.

The suite's tests require the same results from both.
"""

import numpy as np
import pandas as pd

from tasks.validate.expectations import Expectation


def unmet_quickly(
    name: str, frame: pd.DataFrame, expectations: list[Expectation]
) -> list[list[int] | None]:
    return [_broken(frame.reset_index(drop=True), each) for each in expectations]


def _broken(frame: pd.DataFrame, expectation: Expectation) -> list[int] | None:
    given = expectation.arguments
    if expectation.kind == "ExpectColumnToExist":
        return None if given["column"] in frame else []
    values = frame[given["column"]]
    match expectation.kind:
        case "ExpectColumnValuesToNotBeNull":
            wrong = values.isna()
        case "ExpectColumnValuesToBeBetween":
            most = given["max_value"]
            wrong = values >= most if given.get("strict_max") else values > most
            wrong |= values < given.get("min_value", -np.inf)
        case other:
            raise NotImplementedError(other)
    return [int(row) for row in np.flatnonzero(wrong)] or None

"""The one place that imports Great Expectations."""

import logging
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

# The context is shared, and flows validate their sources in threads.
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Expectation:
    kind: str
    """The name of a Great Expectations class."""
    arguments: dict[str, Any] = field(default_factory=dict)


Judge = Callable[[str, pd.DataFrame, list[Expectation]], list[list[int] | None]]
"""`unmet`, or a stand-in for it."""


def warm_up() -> None:
    with _LOCK:
        _batches()


@cache
def _batches() -> Any:
    for name, value in (("GX_ANALYTICS_ENABLED", "false"), ("DO_NOT_TRACK", "1")):
        os.environ.setdefault(name, value)
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    # Its own dependencies warn of their deprecations as it imports them.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("sources").add_dataframe_asset("series")
    return asset.add_batch_definition_whole_dataframe("whole")


def unmet(
    name: str, frame: pd.DataFrame, expectations: list[Expectation]
) -> list[list[int] | None]:
    """For each expectation, None if it holds, and else the positions of the rows that break it."""
    with _LOCK:
        batches = _batches()
        import great_expectations as gx

        suite = gx.ExpectationSuite(
            name=name,
            expectations=[
                getattr(gx.expectations, one.kind)(**one.arguments, meta={"number": number})
                for number, one in enumerate(expectations)
            ],
        )
        batch = batches.get_batch({"dataframe": frame.reset_index(drop=True)})
        results = batch.validate(suite, result_format="COMPLETE").results
    found = {}
    for result in results:
        # A metric that failed leaves its errors under its own name instead of this key.
        if result.exception_info.get("raised_exception", bool(result.exception_info)):
            raise RuntimeError(f"{name}: an expectation could not run: {result.exception_info}")
        rows = result.result.get("unexpected_index_list") or []
        found[result.expectation_config.meta["number"]] = None if result.success else list(rows)
    return [found[number] for number in range(len(expectations))]

"""The one place that imports Great Expectations."""

import logging
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

# The context is shared, and flows validate their sources in threads.
_LOCK = threading.RLock()
_MOST_SHOWN = 50


@dataclass(frozen=True)
class Expectation:
    kind: str
    """The name of a Great Expectations class."""
    arguments: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Results:
    """The expectations on one column, with their unexpected values."""

    suite: str
    column: str
    html: str


Judge = Callable[[str, pd.DataFrame, list[Expectation]], list[list[int] | None]]
"""`unmet`, or one that also keeps the results."""


def warm_up() -> None:
    with _LOCK:
        _batches()


@cache
def _batches() -> Any:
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
    return _broken(name, _validation(name, frame, expectations))


def documented(
    name: str, frame: pd.DataFrame, expectations: list[Expectation], zone: str
) -> tuple[list[list[int] | None], list[Results]]:
    """What `unmet` gives, and the results as Data Docs show them, with times in `zone`."""
    validation = _validation(name, frame, expectations)
    broken = _broken(name, validation)
    for each in validation.results:
        if rows := each.result.get("unexpected_index_list"):
            rows = rows[:_MOST_SHOWN]
            times = pd.DatetimeIndex(frame.index[rows]).tz_convert(zone).strftime("%Y-%m-%d %H:%M")
            values = each.result["unexpected_list"][:_MOST_SHOWN]
            each.result["unexpected_index_column_names"] = ["Local time"]
            each.result["unexpected_index_list"] = [
                {"value": value, "Local time": time}
                for value, time in zip(values, times, strict=True)
            ]
        # It would name positions in a table that the reader does not have.
        each.result.pop("unexpected_index_query", None)
    with _LOCK:
        from great_expectations.render.renderer import ValidationResultsPageRenderer

        # The first section is an overview. The rest have a heading, which Great Expectations
        # does not escape, and a table.
        sections = ValidationResultsPageRenderer().render(validation).to_json_dict()["sections"]
        return broken, [
            Results(name, each["section_name"], _table().render(block=each["content_blocks"][1]))
            for each in sections[1:]
        ]


@cache
def _table() -> Any:
    """Its whole pages load their scripts and styles from the internet, and report each visit."""
    from great_expectations.render.view import DefaultJinjaPageView

    return DefaultJinjaPageView().env.from_string("{{ block | render_content_block | safe }}")


def _validation(name: str, frame: pd.DataFrame, expectations: list[Expectation]) -> Any:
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
        return batch.validate(suite, result_format="COMPLETE")


def _broken(name: str, validation: Any) -> list[list[int] | None]:
    found = {}
    for result in validation.results:
        # A metric that failed leaves its errors under its own name instead of this key.
        if result.exception_info.get("raised_exception", bool(result.exception_info)):
            raise RuntimeError(f"{name}: an expectation could not run: {result.exception_info}")
        rows = result.result.get("unexpected_index_list") or []
        found[result.expectation_config.meta["number"]] = None if result.success else list(rows)
    return [found[number] for number in range(len(found))]

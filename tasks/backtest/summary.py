"""A backtest as JSON, and as the store's rows."""

from collections.abc import Sequence

from tasks.backtest.period import POLICIES
from tasks.store.records import Record, Row
from tasks.study.boundary import day_rows, head_row, saving_json, shared_json
from tasks.study.results import SiteResult
from tasks.study.score import saving


def backtest_json(results: Sequence[SiteResult]) -> Row:
    baselines = [(each, "point_forecast") for each in results]
    saved = saving("stochastic", baselines, "perfect_foresight")
    return shared_json(results, POLICIES) | saving_json(saved)


def backtest_record(result: SiteResult) -> Record:
    key, settings = {"backtest_id": result.id}, result.site.model_dump_json(exclude_unset=True)
    return {
        "backtests": [key | head_row(result) | {"settings": settings}],
        "backtest_days": [key | row for row in day_rows("backtest_days", result)],
    }

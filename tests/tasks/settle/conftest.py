import pytest

from flows import settlement
from tasks.site.load import load_site
from tasks.store.keep import keep
from tests.sites import DAY
from tests.tasks.replan.conftest import no_expectations

__all__ = ["no_expectations"]


@pytest.fixture
def settle(monkeypatch):
    for needs_prefect in ("artifact", "say", "log"):
        monkeypatch.setattr(settlement, needs_prefect, lambda *_: None)
    monkeypatch.setattr(settlement, "kept", keep)
    monkeypatch.setattr(settlement, "settle_day", settlement.settle_day.fn)
    monkeypatch.setattr(settlement, "keep_measured", settlement.keep_measured.fn)

    def settled(path, day=DAY):
        result = settlement._settle(load_site(path), day, path.parent / "home")
        return result["settled"][0] | {"again": [each["day"] for each in result["settled_again"]]}

    monkeypatch.setattr(settlement, "day_after_schedule", lambda *_: DAY)
    return settled

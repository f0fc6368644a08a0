import pytest

from tasks.validate import suite


@pytest.fixture(autouse=True)
def no_expectations(request, monkeypatch):
    """Great Expectations would take most of these tests' time, and few are about the data."""
    if "checks" not in request.node.name:
        monkeypatch.setattr(suite, "unmet", lambda _name, _frame, rules: [None] * len(rules))

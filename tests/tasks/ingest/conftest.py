import pytest

from tasks.ingest.inspect import inspect_file
from tests.loopback import Loopback


@pytest.fixture
def look(tmp_path):
    """Inspect some content, saved under a name that gives no hint of its format."""

    def look(content, **settings):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return inspect_file(path, **settings)

    return look


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Loopback() as running:
        yield running

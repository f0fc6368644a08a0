import pytest

from tests.release.kit import unpack


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The release's home, with its site's folder as the working one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path / "home"))
    return unpack(tmp_path)

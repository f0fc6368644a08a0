import gc
import shutil
import sys
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import settings

from flows.cli import main
from tasks.store import database
from tests.mailbox import mailbox

Ran = namedtuple("Ran", "code out err")

# As the command line has it: with so many libraries loaded, each collection is slow.
gc.set_threshold(20_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Also run the tests marked long.")


def pytest_collection_modifyitems(items):
    """Two files compile the loops, while other workers run what needs none. Then the slowest go."""
    first = ["solver/test_engine.py", "solver/test_dynamic.py"]
    first += ["tasks/ingest", "tasks/scenarios", "tasks/forecast", "flows"]
    prefixes = [f"tests/{each}" for each in first] + [""]
    items.sort(key=lambda item: [*map(item.nodeid.startswith, prefixes)].index(True))


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not item.config.getoption("--long"):
        pytest.skip("a long variant of another test: make test ARGS=--long")


@pytest.fixture(scope="session")
def shared():
    """Real NOAA and REE files and reference cases, whose terms keep them out of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data files in ../shared")
    return folder


@pytest.fixture(autouse=True)
def no_home_from_the_shell(monkeypatch):
    monkeypatch.delenv("SKERRY_HOME", raising=False)


@pytest.fixture(scope="session")
def _empty_database(tmp_path_factory):
    database.publish(home := tmp_path_factory.mktemp("empty"))
    return database.store_path(home)


@pytest.fixture(autouse=True)
def database_from_a_template(request, monkeypatch, _empty_database):
    """Making the tables takes half a second. The tests of the database itself still do it."""

    def build(home):
        # In one step, since another process may be reading.
        Path(shutil.copy(_empty_database, home / "copy")).rename(database.store_path(home))
        with database.connect(home, write=True) as connection:
            return database._fill(connection, home)

    if not request.node.nodeid.startswith(("tests/tasks/store", "tests/release")):
        monkeypatch.setattr(database, "_build", build)


@pytest.fixture
def skerry(monkeypatch, capsys):
    """The command line, in this process: gives the exit code, standard output and standard error."""
    # This process loads the libraries once for all tests; a sidecar would load them for each.
    monkeypatch.setattr("flows.server.local.default_workers", lambda: 1)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["skerry", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def inbox(monkeypatch):
    with mailbox(monkeypatch) as server:
        yield server

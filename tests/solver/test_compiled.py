"""Whatever state the cache on disk is in, a loop gives the right answer and mends the cache."""

import logging
import re
import shutil
import sys
from logging.handlers import BufferingHandler
from pathlib import Path

import numba
import pytest

import solver
from solver import jit
from solver.compiled import compiled, inner
from solver.engine import step, stores


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def new_loop():
    """As a new process has it."""

    def triple(number):
        return 3 * number

    return compiled(triple).machine_code


def was_loaded(number=14):
    loop = new_loop()
    assert loop(number) == 3 * number
    return bool(loop.stats.cache_hits)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "garbled": lambda content: content[:40] + content[:39:-1],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(cache, kind, damage):
    assert not was_loaded()
    (path,) = cache.rglob(f"*.{kind}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_machine_code_with_one_wrong_bit_is_never_run(cache):
    was_loaded()
    (path,) = cache.rglob("*.nbc")
    content = path.read_bytes()
    path.write_bytes(flipped(content, len(content) // 4))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_code_that_was_compiled_for_something_else_is_never_run(cache):
    was_loaded(14), was_loaded(0.5)
    for_integers, for_floats = sorted(cache.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert [was_loaded(0.5), was_loaded(0.5), was_loaded(14)] == [False, True, True]


def test_a_cache_that_cannot_be_written_costs_only_the_compiling(cache):
    loop = new_loop()
    shutil.rmtree(cache)
    cache.touch()
    assert loop(14) == 42


def test_no_loop_is_cached_any_other_way():
    root = Path(solver.__file__).parents[1]
    sources = [path for top in ("solver", "tasks", "flows") for path in (root / top).rglob("*.py")]
    users = [p.name for p in sources if re.search(r"(import|from) numba", p.read_text("utf-8"))]
    assert users == ["jit.py"]


FACTOR = 3


@inner
def scaled(number):
    def times(factor):
        return factor * number

    return times(FACTOR)


def test_a_constant_that_a_called_function_reads_is_in_the_caches_key(cache, monkeypatch):
    def new_caller():
        def caller(number):
            return scaled(number)

        return compiled(caller).machine_code

    first, second = new_caller(), new_caller()
    assert (first(2), second(2), bool(second.stats.cache_hits)) == (6, 6, True)
    monkeypatch.setattr(sys.modules[__name__], "FACTOR", 4)
    assert new_caller().py_func.__qualname__ != first.py_func.__qualname__


def test_the_level_that_counts_as_full_is_in_the_engines_key(monkeypatch):
    before = step.run.key()
    monkeypatch.setattr(stores, "FULL", 0.9)
    assert step.run.key() != before


def test_compiling_says_why_once(cache, monkeypatch):
    said = BufferingHandler(10)
    monkeypatch.setattr(logging.getLogger("skerry"), "handlers", [said])
    jit.say_why_once.cache_clear()
    assert not was_loaded(14) and not was_loaded(0.5)
    assert [each.getMessage()[:25] for each in said.buffer] == ["Compiling skerry's engine"]

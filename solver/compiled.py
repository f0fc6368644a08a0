"""Inner loops, which Numba compiles on first use and keeps on disk.

None allocates: each is handed the arrays that it fills, and so need not count references to them.
"""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba notices a change to a function's own file, but not to those of the functions that it calls.
_SOURCES = [Path(__file__), *sorted(Path(__file__).parent.glob("dynamic/*.py"))]
_EDITION = zlib.crc32(b"".join(each.read_bytes() for each in _SOURCES))


class _CheckedFiles:
    """Numba's cache files, where whatever is damaged counts as absent and is written again.

    Numba neither syncs nor checks them. Garbled machine code would load, and then crash the
    process or give wrong numbers, so each entry is stored with a checksum.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        # Unpickling damaged bytes can raise nearly anything.
        with suppress(Exception):
            checksum, content = self._files.load(key)
            if hashlib.sha256(content).digest() == checksum:
                stored_key, code = pickle.loads(content)
                # An index that was begun afresh may name a file left by another processor.
                return code if stored_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        entry = hashlib.sha256(content).digest(), content
        with suppress(Exception):
            self._files.save(key, entry)
        if self.load(key) is None:
            # Saving adds to the index that is there, which must be the damaged file.
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()


class _Cache(FunctionCache):  # type: ignore[misc]
    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, code: Any) -> None:
        # A disk that is full or has turned read-only costs only the next process its compiling.
        with suppress(OSError):
            super().save_overload(signature, code)


def inner(function: Function) -> Function:
    """For a loop that only other loops call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """For a loop that Python calls."""
    function.__qualname__ += f"_{_EDITION:x}"
    loop: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        loop._cache = _Cache(function)
    return cast(Function, loop)

"""Inner loops, which Numba compiles on first use and keeps on disk.

None allocates: each is handed the arrays that it fills, and so need not count references to them.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba notices a change to a function's own file, but not to those of the functions that it calls.
_EDITION = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def inner(function: Function) -> Function:
    """For a loop that only other loops call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """For a loop that Python calls."""
    function.__qualname__ += f"_{_EDITION:x}"
    loop: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        loop.enable_caching()
    return cast(Function, loop)

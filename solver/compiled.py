"""Inner loops, which Numba compiles on first use and keeps on disk.

None allocates: each is handed the arrays that it fills, and so need not count references to them.
Numba takes half a second and 100 MB to load, so only the first call of a loop loads it.
"""

import hashlib
import threading
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = threading.Lock()


def inner(function: Function) -> Function:
    """For a function that loops call. From Python it stays the plain function that it is."""
    vars(function)["is_inner"] = True
    return function


def compiled(function: Function) -> Function:
    """For a loop that Python calls. Other threads go on while it runs."""
    return cast(Function, Loop(cast(FunctionType, function)))


class Loop:
    def __init__(self, function: FunctionType) -> None:
        self._function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.machine_code(*arguments)

    def key(self) -> str:
        """It changes with anything that is compiled in."""
        parts = [_described(each) for each in _compiled_in(self._function, set())]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]

    @cached_property
    def machine_code(self) -> Any:
        from solver import jit

        with _LOCK:
            called = [e for e in _compiled_in(self._function, set()) if hasattr(e, "is_inner")]
            return jit.loop(self._function, called, self.key())


def _compiled_in(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """It, and every function and constant that it reaches.

    Numba notices a change to a loop's own file, but to nothing that the loop imports.
    """
    yield function
    seen.add(function)
    names = [name for code in _codes(function.__code__) for name in code.co_names]
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in [each for each in values if isinstance(each, ModuleType)]:
        values += [vars(module)[name] for name in names if name in vars(module)]
    for value in values:
        if not hasattr(value, "is_inner"):
            yield value
        elif value not in seen:
            yield from _compiled_in(value, seen)


def _described(part: Any) -> object:
    """The same in every process, so with no address in it."""
    if isinstance(part, FunctionType):
        return part.__defaults__, [
            (
                code.co_code,
                code.co_names,
                [e for e in code.co_consts if not isinstance(e, CodeType)],
            )
            for code in _codes(part.__code__)
        ]
    return getattr(part, "_fields", None) or getattr(part, "__name__", part)


def _codes(code: CodeType) -> Iterator[CodeType]:
    """With those of the functions that are defined inside it."""
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)

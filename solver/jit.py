"""Numba, and a cache of its machine code that can be trusted.

The cache builds on classes that Numba does not publish. So pyproject.toml bounds its version, and
tests/solver/test_compiled.py fails if they change.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.serialize import dumps
from numba.extending import register_jitable

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def loop(function: Callable[..., Any], called: Iterable[Any], key: str) -> Any:
    """`key` changes whenever its machine code would."""
    for each in called:
        _register(each)
    function.__qualname__ = f"{function.__name__}_{key}"
    found: Any = numba.njit(nogil=True, pipeline_class=_LoopCompiler, **_OPTIONS)(function)
    # With no folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        found._cache = _Cache(function)
    return found


@cache
def _register(function: Callable[..., Any]) -> None:
    register_jitable(pipeline_class=_InnerCompiler, **_OPTIONS)(function)


@cache
def say_why_once() -> None:
    logging.getLogger("skerry").warning(
        "Compiling skerry's engine for this computer. Each part is compiled once, when it is "
        "first used. That takes up to half a minute."
    )


class _LoopCode(JITCodeLibrary):  # type: ignore[misc]
    """A loop and all that it calls, optimised as one.

    Numba would optimise each function again with all that it calls, and turn that into machine
    code, at every level of calls. That takes three times as long, and the loop runs slower.
    """

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _InnerCode):
            self._linking_libraries += library._linking_libraries

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        # The loops go over a few devices, or branch. Unrolling them would only cost time.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = False
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class _InnerCode(_LoopCode):
    """It is only ever linked into loops, so it gets no machine code of its own."""

    def finalize(self) -> None:
        # Numba still looks up where the function's environment is kept.
        names = (each.name for each in self._final_module.global_variables)
        places = (f'@"{name}" = common global ptr null' for name in names if "NumbaEnv" in name)
        self._codegen._add_module(llvm.parse_assembly("\n".join(places)))
        self._finalized = True


class _LoopCompiler(Compiler):  # type: ignore[misc]
    code = _LoopCode

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _InnerCompiler(_LoopCompiler):
    code = _InnerCode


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

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := super().load_overload(signature, context)) is None:
            say_why_once()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        # A disk that is full or has turned read-only costs only the next process its compiling.
        with suppress(OSError):
            super().save_overload(signature, code)

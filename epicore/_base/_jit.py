"""Compiler options, and all that is used of numba's private names.

Kernels are serial and release the GIL, so threads share them. `parallel=True` would abort the process when called from
several threads, and `fastmath` would change the law simulated.
"""

import contextlib
import functools
import hashlib
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Inside a kernel this gives a plain integer; a bare literal would compile its callee once more, for that very value.
int64 = cast(Callable[[Any], int], np.int64)


@functools.cache
def _source(module: str) -> bytes:
    return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).digest()


def _included(module: str, seen: set[str]) -> Iterator[bytes]:
    """All that can end up in a module's machine code: its text, its constants, and the same for what it imports."""
    seen.add(module)
    yield _source(module)
    for value in vars(sys.modules[module]).values():
        if isinstance(value, int | float | np.generic | np.ndarray):
            yield np.asarray(value).tobytes()
        elif (home := getattr(value, "__module__", None) or "").startswith("epicore.") and home not in seen:
            is_record = isinstance(value, type) and issubclass(value, tuple)
            if is_record or home == __name__ or type(value).__module__.startswith("numba."):
                yield from _included(home, seen)


@functools.cache
def _say_compiling() -> None:
    """Once, and only to a person: at a terminal or in a notebook."""
    if "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty()):
        print("epicore is compiling for this computer. That can take half a minute, and is done once.", file=sys.stderr)


@functools.cache
def _cache_type() -> type:
    """numba's cache of one kernel, made never to give stale code and never to stop a run."""
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys

    class Files(IndexDataCacheFile):
        """numba writes its index first, and reuses file names. If no code follows, the index points to other code."""

        def save(self, key: Any, code: Any) -> None:
            super().save(key, ((self._source_stamp, key), code))

        def load(self, key: Any) -> Any:
            label, code = super().load(key) or (None, None)
            return code if label == (self._source_stamp, key) else None

    class Cache(FunctionCache):
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            # numba looks for changes in the kernel's own file only, and would go on running the old code of others.
            stamp = hashlib.sha256(b"".join(_included(function.__module__, set()))).hexdigest()
            self._cache_file = Files(self.cache_path, self._impl.filename_base, stamp)

        def load_overload(self, signature: Any, context: Any) -> Any:
            """numba's own first imports all that it could compile, SciPy included. Machine code needs its allocator."""
            rtsys.initialize(context)
            try:
                if (loaded := self._load_overload(signature, context)) is not None:
                    return loaded
            except Exception:  # It is damaged, or names a type that has moved. Unpickling can raise anything.
                try:
                    self.flush()
                except OSError:
                    self.disable()
            _say_compiling()
            return None

        def save_overload(self, signature: Any, code: Any) -> None:
            with contextlib.suppress(OSError):  # The disk is full, so the next process compiles again.
                super().save_overload(signature, code)

    return Cache


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile on first call, and keep the machine code on disk."""
    import numba  # Only where there are kernels: it takes half a second.

    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with contextlib.suppress(RuntimeError):  # No folder is writable, so each process compiles anew.
        compiled._cache = _cache_type()(function)
    return cast(_Function, compiled)


def bare_kernel(function: _Function, **options: Any) -> _Function:
    """A kernel that allocates nothing, and so can do without reference counts on its arrays."""
    return kernel(function, _nrt=False, **options)


@functools.cache
def _part_options() -> dict[str, Any]:
    """numba optimises each function, with all that it calls, and makes machine code of it. For a part that is wasted:
    only the kernel's code is ever run. Leaving it out makes a kernel of many parts compile several times faster.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unfinished(JITCodeLibrary):
        codegen = types.SimpleNamespace(set_env=lambda name, env: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class PartCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Unfinished(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": PartCompiler}


def part(function: _Function, forceinline: bool = False) -> _Function:
    """A part of a bare kernel. Only kernels can call it, and it is kept on disk as a piece of theirs."""
    import numba

    # Unless it is told, numba takes `forceinline` from whichever caller it happens to compile first.
    options = {"error_model": "numpy", "_nrt": False, "forceinline": forceinline, **_part_options()}
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """A part that is merged into its caller, so that its values stay in registers."""
    return part(function, forceinline=True)

"""The decorators for compiled code. This is the only file that reaches into numba."""

import hashlib
import inspect
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from .errors import InputError
from .files import atomic_write

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Compiled code reads and writes its fields as attributes.
Struct: TypeAlias = Any


def kernel(function: Function) -> Function:
    """Compile a function, and keep the result on disk. It cannot allocate: callers pass every array."""
    if callees := _enclosed(function):  # The kernels that one factory makes need names of their own.
        function.__qualname__ += (
            "." + hashlib.sha256(repr([each.__module__ for each in callees]).encode()).hexdigest()[:8]
        )
    compiled = _compile(function)
    with suppress(RuntimeError):  # No folder is writable, so every process compiles afresh.
        compiled._cache = _KernelCache(function, compiled.fingerprint)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it, which saves passing its named tuples."""
    return cast(Function, _compile(function, forceinline=True))


def pasted(function: Function) -> Function:
    """Paste a function into its callers' source. Only then can it return a slice or a struct."""
    return cast(Function, _compile(function, inline="always"))


def fixed_types(compiled: Function) -> Function:
    """Promise that Python always calls a kernel with the same types, which are then inspected only once.

    Inspecting a named tuple takes longer than a step of the simulator.
    """
    entry: Any = None

    @wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    # Without numba's runtime there is no reference counting, which would cost more than the work itself.
    options |= {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    compiled.fingerprint = _fingerprint(function)
    return compiled


def _fingerprint(function: Callable[..., Any]) -> str:
    """Hash the function's file, and the kernels, constants and named tuples that the file imports."""
    digest = hashlib.sha256(_source(__file__) + _source(inspect.getfile(function)))
    for name, value in function.__globals__.items():
        if isinstance(value, type) and issubclass(value, tuple):
            digest.update(repr(getattr(value, "_fields", "")).encode())
        elif name.isupper() and isinstance(value, int | float | tuple):
            digest.update(repr(value).encode())
        elif name.isupper() and isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif hasattr(value, "py_func"):
            digest.update(value.fingerprint.encode())
    for callee in _enclosed(function):
        digest.update(callee.fingerprint.encode())
    return digest.hexdigest()


def _enclosed(function: Callable[..., Any]) -> list[Any]:
    """Return the compiled functions that a closure holds. It may hold nothing else."""
    return [cell.cell_contents for cell in function.__closure__ or ()]


@cache
def _source(path: str) -> bytes:
    return Path(path).read_bytes()


class _CacheFiles:
    """One file for each signature, which says what it holds. Numba's shared index is not safe between processes."""

    def __init__(self, folder: Path, name: str, stamp: object) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def save(self, key: Any, code: Any) -> None:
        with suppress(InputError), atomic_write(self._path(key)) as file:
            pickle.dump(self._stamp, file)
            file.write(dumps((key, code)))

    def load(self, key: Any) -> Any:
        with suppress(OSError), self._path(key).open("rb") as file:
            if pickle.load(file) == self._stamp and (stored := pickle.load(file))[0] == key:
                return stored[1]
        return None

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        # Numba watches only the function's own file, and would keep running an edited callee's old code.
        stamp = fingerprint, os.environ.get("NUMBA_BOUNDSCHECK"), numba.__version__
        self._cache_file = _CacheFiles(Path(self._cache_path), self._impl.filename_base, stamp)  # type: ignore[assignment]

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # The fingerprint covers the code. Numba's own key for a closure differs in every process.
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, which doubles the time to the first step.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]

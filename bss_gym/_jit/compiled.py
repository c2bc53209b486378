"""The decorators for compiled code."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper, wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from .compile_watch import watch_compiling
from .interpreted import interpreted
from .numba_internals import (
    as_writable,
    entry_point,
    fast_options,
    keep_on_disk,
    role_options,
    share_with_read_only,
    type_key,
)

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Compiled code reads and writes its fields as attributes.
Struct: TypeAlias = Any
# Scalars of any width, for where mypy would refuse the plain type: to it, an array's element is `Any`.
# A call of `int` or `float` would satisfy it too, but can change the compiled type.
Int: TypeAlias = int | Any
Float: TypeAlias = float | Any
Bool: TypeAlias = bool | Any

CHECKING = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
INTERPRETING = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def kernel(function: Function) -> Function:
    """Compile a function, and keep the result on disk. It cannot allocate: callers pass every array."""
    return cast(Function, _kept(function))


def threadsafe(function: Function) -> Function:
    """Compile a kernel with fixed types that lets other threads run meanwhile."""
    return fixed_types(cast(Function, _kept(function, nogil=True)))


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it, which saves passing its named tuples."""
    return cast(Function, interpreted(function) if INTERPRETING else _Inlined(function))


class _Inlined:
    """A way in from Python takes longer to compile than most functions do, so it is built only on demand."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.for_kernels = function, _compile(function, **role_options(inlined=True))
        self.fingerprint: str = self.for_kernels.fingerprint

    @cached_property
    def _for_python(self) -> Any:
        return _kept(self.py_func, self.fingerprint)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)


@typeof_impl.register(_Inlined)
def _(function: _Inlined, context: object) -> Any:
    return numba.typeof(function.for_kernels)


def pasted(function: Function) -> Function:
    """Paste a function into its callers' source. Only then can it return a slice or a struct.

    It is for kernels alone: a call from Python would compile it anew in every process.
    """
    return cast(Function, _compile(function, inline="always"))


def fixed_types(compiled: Function) -> Function:
    """Promise that Python always calls a kernel with the same types, which are then inspected only once.

    Inspecting a named tuple takes longer than a step of the simulator. Other types would be misread
    without a sign, so with bounds checks on, every call is held to the types of the first.
    """
    if INTERPRETING:
        return compiled
    entry: Any = None

    @wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            types = tuple(as_writable(numba.typeof(argument)) for argument in arguments)
            entry = entry_point(compiled, types)
            if CHECKING:
                entry = _held_to(types, entry, compiled)
        return entry(*arguments)

    return cast(Function, call)


def _held_to(types: tuple[Any, ...], entry: Callable[..., Any], compiled: Any) -> Callable[..., Any]:
    passed: set[object] = set()

    def call(*arguments: Any) -> Any:
        if (key := type_key(arguments)) not in passed:
            if len(arguments) != len(types):
                raise TypeError(f"{compiled.__name__} takes {len(types)} arguments, not {len(arguments)}.")
            for name, fixed, value in zip(
                inspect.signature(compiled).parameters, types, arguments, strict=True
            ):
                _check_type(compiled.__name__, name, fixed, value)
            passed.add(key)
        return entry(*arguments)

    return call


def _check_type(kernel_name: str, name: str, fixed: Any, value: Any) -> None:
    if (found := as_writable(numba.typeof(value))) == fixed:
        return
    if hasattr(value, "_fields") and type(value) is getattr(fixed, "instance_class", None):
        for field, fixed_field in zip(value._fields, fixed, strict=True):
            _check_type(kernel_name, f"{name}.{field}", fixed_field, getattr(value, field))
    raise TypeError(
        f"{kernel_name} has fixed types: {name} was {fixed} in the first call, and is now {found}."
    )


def _kept(function: Callable[..., Any], fingerprint: str = "", **options: Any) -> Any:
    if INTERPRETING:
        return interpreted(function)
    if callees := _enclosed(function):  # The kernels that one factory makes need names of their own.
        function.__qualname__ += (
            "." + hashlib.sha256(repr([each.__module__ for each in callees]).encode()).hexdigest()[:8]
        )
    compiled = _compile(function, **role_options(inlined=False), **options)
    build = numba.__version__, os.environ.get("NUMBA_BOUNDSCHECK"), fast_options()
    keep_on_disk(compiled, function, stamp=(fingerprint or compiled.fingerprint, build))
    share_with_read_only(compiled)
    return compiled


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if INTERPRETING:
        return interpreted(function)
    options |= {"error_model": "numpy", **fast_options()}
    compiled: Any = numba.njit(**options)(function)
    compiled.fingerprint = fingerprint_of(function)
    return compiled


def fingerprint_of(function: Callable[..., Any]) -> str:
    """Hash the function's file, and the kernels, constants and named tuples that the file imports."""
    digest = hashlib.sha256(_source(__file__) + _source(inspect.getfile(function)))
    for name, value in function.__globals__.items():
        if isinstance(value, type) and issubclass(value, tuple):
            digest.update(repr(getattr(value, "_fields", "")).encode())
        elif name.isupper() and isinstance(value, int | float | tuple | np.ndarray):
            digest.update(_content(value))
        elif isinstance(getattr(value, "fingerprint", None), str):
            digest.update(value.fingerprint.encode())
    for callee in _enclosed(function):
        digest.update(callee.fingerprint.encode())
    return digest.hexdigest()


def _content(constant: Any) -> bytes:
    """A function's `repr` holds its address, with which no process could use another's compiled code."""
    if isinstance(constant, tuple):
        return repr([getattr(constant, "_fields", ""), *map(_content, constant)]).encode()
    if isinstance(constant, np.ndarray):
        return constant.tobytes()
    return repr(getattr(constant, "fingerprint", None) if callable(constant) else constant).encode()


def _enclosed(function: Callable[..., Any]) -> list[Any]:
    """Return the compiled functions that a closure holds. It may hold nothing else."""
    return [cell.cell_contents for cell in function.__closure__ or ()]


@cache
def _source(path: str) -> bytes:
    return Path(path).read_bytes()


watch_compiling()

"""All that leans on undocumented parts of numba, each for speed alone.

Where a part has moved, plain numba does its job, and the process warns once.
"""

import hashlib
import inspect
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

import numba

from .._util.files import atomic_write
from ..errors import InputError

TESTED_RELEASE = "0.68"
SEAL_BYTES = hashlib.sha256().digest_size

_warned = False


def _warn(cause: Exception) -> None:
    global _warned
    if not _warned:
        _warned = True
        warnings.warn(
            f"numba {numba.__version__} has changed internals that bss-gym uses for speed "
            f"({type(cause).__name__}: {cause}). Results stay the same, but starting or running is slower. "
            f"For full speed, upgrade bss-gym or install numba=={TESTED_RELEASE}.*",
            RuntimeWarning,
            stacklevel=1,
        )


@contextmanager
def _unless_moved() -> Iterator[None]:
    """Leave the block if it fails. There is no telling what changed internals raise."""
    try:
        yield
    except Exception as error:
        _warn(error)


@cache
def fast_options() -> dict[str, bool]:
    # Without numba's runtime there is no reference counting, which would cost more than the work itself.
    return _if_known({"_nrt": False, "no_cfunc_wrapper": True})


@cache
def role_options(inlined: bool) -> dict[str, Any]:
    """Return the options of a function that only kernels call, or else those of a kernel."""
    options = _if_known({"forceinline": True, "no_cpython_wrapper": True}) if inlined else {}
    if options or not inlined:
        with _unless_moved():
            return options | {"pipeline_class": _sparing_compilers()[inlined]}
    return options


def _if_known(options: dict[str, Any]) -> dict[str, Any]:
    """Numba would refuse an unknown option only at a kernel's first call."""
    with _unless_moved():
        from numba.core.compiler import Flags
        from numba.core.cpu import CPUTargetOptions

        CPUTargetOptions.parse_as_flags(Flags(), options)
        return options
    return {}


@cache
def _sparing_compilers() -> tuple[type, type]:
    """Return compilers that leave out what numba would do twice: one for kernels, and one for what they inline.

    With an empty cache, they save a seventh of the time from import to the first step.
    """
    from numba.core.base import BaseContext
    from numba.core.compiler import CompileResult, Flags

    library: Any = import_module("numba.core.codegen").JITCodeLibrary
    compiler: Any = import_module("numba.core.compiler").Compiler
    enlist: Any = BaseContext.insert_user_function
    inspect.signature(enlist).bind("context", "key", "description", "libraries")
    attrgetter("_replace", "entry_point", "fndesc", "library", "target_context")(CompileResult)
    attrgetter("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_finalized")(
        library
    )
    attrgetter("no_compile")(Flags)

    class Whole(library):  # type: ignore[misc]
        """It optimises only once everything is linked."""

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = str(self.codegen.target_data)

    class Finishing(compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Whole(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    class Draft(library):  # type: ignore[misc]
        """It stops before machine code, which each kernel makes for all that it inlines."""

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Drafting(compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.flags.no_compile = True
            self.state.library = Draft(self.state.targetctx.codegen(), function.__qualname__)
            result = super().compile_extra(function)
            key = [None].copy  # Numba finds a callee by its entry point, which may be any built-in.
            enlist(result.target_context, key, result.fndesc, [result.library])
            return result._replace(entry_point=key)

    return Finishing, Drafting


def entry_point(compiled: Any, types: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the machine code for these types, which inspects no argument, or else the kernel itself."""
    try:
        entry: Callable[..., Any] = compiled.compile(types)
        if not inspect.isbuiltin(entry):
            raise TypeError(f"compile() returned {entry!r}")
    except (AttributeError, TypeError) as error:  # Errors in a kernel's own code are of other classes.
        _warn(error)
        entry = compiled
    return entry


def as_writable(kind: Any) -> Any:
    """Return a type with every read-only array in it taken for a writable one, so that both share one compile."""
    if isinstance(kind, numba.types.Array):
        return kind.copy(readonly=False)
    if isinstance(kind, numba.types.BaseTuple):
        parts: Any = kind
        return kind.from_types(list(map(as_writable, parts)), getattr(kind, "instance_class", None))
    return kind


def share_with_read_only(compiled: Any) -> None:
    """Let a call from Python with read-only arrays run the code for writable ones."""
    with _unless_moved():
        compile_for, insert, _ = compiled._compile_for_args, compiled._insert, compiled.typeof_pyval(0)._code
        inserted = set()

        def shared(*arguments: Any) -> Any:
            given = tuple(map(compiled.typeof_pyval, arguments))
            if (writable := tuple(map(as_writable, given))) == given:
                return compile_for(*arguments)
            entry = compiled.compile(writable)
            if given not in inserted:  # Two equal entries would be ambiguous.
                inserted.add(given)
                with _unless_moved():
                    insert([each._code for each in given], entry, False)
            return entry

        compiled._compile_for_args = shared


def type_key(arguments: tuple[Any, ...]) -> object:
    """Return a value that is equal only for arguments of equal types, far sooner than `numba.typeof`."""
    try:
        return numba._dispatcher.compute_fingerprint(arguments)
    except (AttributeError, TypeError, NotImplementedError):
        return tuple(map(numba.typeof, arguments))


def keep_on_disk(compiled: Any, function: Callable[..., Any], stamp: object) -> None:
    """Let a kernel reuse the code that was compiled under the same stamp.

    Failing that it compiles in every process. Numba's own cache is no substitute: it watches only the
    function's own file, and would keep running an edited callee's old code.
    """
    with _unless_moved(), suppress(RuntimeError):  # With no writable folder there is no cache either.
        from numba.core.caching import CompileResultCacheImpl

        compiled._cache = _KernelCache(compiled._cache, CompileResultCacheImpl(function), stamp)


class _KernelCache:
    """One file for each signature, which says what it holds. Numba's shared index is not safe between processes.

    It overrides no hook in numba's cache, since a renamed hook would go unnoticed and let stale code through.
    """

    def __init__(self, idle_cache: Any, packer: Any, stamp: object) -> None:
        for method in (idle_cache.load_overload, idle_cache.save_overload):
            if len(inspect.signature(method).parameters) != 2:
                raise TypeError(f"{method.__name__} takes other arguments")
        self._idle_cache, self._packer, self._stamp = idle_cache, packer, stamp
        self.cache_path: str = packer.locator.get_cache_path()

    def __getattr__(self, name: str) -> Any:
        """Leave any other request to the cache that numba gave the kernel, which keeps nothing."""
        return getattr(self._idle_cache, name)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with _unless_moved():
            from numba.core.runtime.nrt import rtsys

            # Numba would first import its whole compiler, which doubles the time to the first step.
            rtsys.initialize(target_context)
            if (code := self._read((sig, target_context.codegen().magic_tuple()))) is not None:
                return self._packer.rebuild(target_context, code)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with _unless_moved():
            if self._packer.check_cachable(data):
                self._write((sig, data.codegen.magic_tuple()), self._packer.reduce(data))

    def _read(self, key: Any) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            seal, content = stored[:SEAL_BYTES], stored[SEAL_BYTES:]
            if seal == self._seal(content):
                stored_key, code = pickle.loads(content)
                return code if stored_key == key else None
        return None

    def _write(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps((key, code))
        with suppress(InputError), atomic_write(self._path(key)) as file:
            file.write(self._seal(content) + content)

    def _seal(self, content: bytes) -> bytes:
        """It differs for stale and for damaged code, which could crash the process or give wrong results."""
        return hashlib.sha256(repr(self._stamp).encode() + content).digest()

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        return Path(self.cache_path, f"{self._packer.filename_base}.{digest}.nbc")

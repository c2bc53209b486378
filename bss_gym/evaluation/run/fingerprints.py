"""A hash of code and what it has captured, which is the same in every process."""

import copyreg
import dis
import hashlib
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from ..._util.files import user_path
from ..._util.own_files import is_own, module_files
from ...scenario.model import Scenario
from .saved_state import HANDLES

_PLAIN = (str, bytes, int, float, complex, type(None), type(...))
_NO_CODE = {
    "__dict__",
    "__weakref__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "__annotations__",
    "_abc_impl",
}


class Fingerprint:
    """What can be imported counts by its name, and its module joins `files`. So does a path among the arguments.

    The code of a script, a notebook or an enclosing function counts by its content.
    """

    def __init__(self, *things: object) -> None:
        self.files: set[Path] = set()
        self._hash, self._in_code = hashlib.sha256(), 0
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            self._add(things)
        except Exception:  # What cannot be described counts as changed.
            self._hash.update(secrets.token_bytes())

    def __str__(self) -> str:
        return self._hash.hexdigest()[:16]

    def _add(self, value: Any) -> None:
        if type(value) in _PLAIN or type(value) is bool:
            self._hash.update(f"{value!a},".encode())
        elif id(value) in self._seen:
            self._hash.update(b"@%d," % self._seen[id(value)][0])
        else:
            if type(value) not in (tuple, frozenset):  # Python shares equal ones as it likes.
                self._seen[id(value)] = len(self._seen), value
            is_code = isinstance(value, FunctionType | type | ModuleType)
            self._in_code += is_code
            self._hash.update(f"{type(value).__name__}(".encode())
            for part in self._parts(value):
                self._add(part)
            self._hash.update(b")")
            self._in_code -= is_code
        # A script's texts may name anything, such as the folder of the results.
        if isinstance(value, str | os.PathLike) and not self._in_code:
            self.files.update(_files_at(value))

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return value
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if type(value) in (dict, MappingProxyType):
            return [part for key, each in value.items() for part in (repr(key).encode(), each)]
        if isinstance(value, ModuleType):
            return self._named(value.__name__, "")
        if isinstance(value, type | FunctionType) or hasattr(value, "__wrapped__"):
            return self._code(value)
        if isinstance(value, CodeType):
            for name in _operands(value, "IMPORT_NAME"):
                self.files.update(module_files(name))
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, property | cached_property):
            return [getattr(value, name, None) for name in ("fget", "fset", "func")]
        if isinstance(value, HANDLES) or hasattr(type(value), "__set__"):
            return ()
        if isinstance(value, Scenario):
            return [value.digest().encode()]
        if isinstance(value, os.PathLike):
            return [os.fsencode(value)]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return repr((value.dtype, value.shape)).encode(), hashlib.sha256(value.tobytes()).digest()
        if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            return [value.detach().cpu().double().numpy()]  # Its pickle holds its address.
        reduced = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
        if isinstance(reduced, str):
            return [reduced.encode()]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _code(self, code: Any) -> Any:
        module, name = getattr(code, "__module__", None) or "", getattr(code, "__qualname__", "<")
        is_built_in = isinstance(code, type) and module == "builtins"
        if is_built_in or (module != "__main__" and module in sys.modules and "<" not in name):
            return self._named(module, name)
        if isinstance(code, type):
            own = {key: each for key, each in sorted(vars(code).items()) if key not in _NO_CODE}
            return name, code.__bases__, own
        if not isinstance(code, FunctionType):
            return [code.__wrapped__]
        cells = []
        for cell in code.__closure__ or ():
            with suppress(ValueError):  # It is still empty.
                cells.append(cell.cell_contents)
        if module != "__main__" and module in sys.modules:
            used: object = self._named(module, name)
        else:
            names = _operands(code.__code__, "LOAD_GLOBAL")
            used = {each: code.__globals__[each] for each in names if each in code.__globals__}
        return code.__code__, code.__defaults__, code.__kwdefaults__, cells, used

    def _named(self, module: str, name: str) -> tuple[bytes]:
        self.files.update(module_files(module))
        return (f"{module}:{name}".encode(),)


def _operands(code: CodeType, operation: str) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == operation)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, operation)


def _files_at(name: Any) -> list[Path]:
    """Return the file that a text names, or those directly in its folder."""
    with suppress(OSError, ValueError, RuntimeError):  # Most texts are no paths.
        path = user_path(name).resolve()
        found = [path] if not path.is_dir() else filter(is_own, path.iterdir()) if name else []
        return list(filter(Path.is_file, found))
    return []

"""Objects as they were built, so that no episode learns from an earlier one."""

import inspect
import io
import pickle
import random
import socket
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from ..._util.own_files import is_own
from ...days.splits import Days
from ...envs.base.task import Task
from ...envs.view import BaseView
from ...forecast.forecast import Forecast
from ...scenario.model import Scenario

# Ways out of the program, which have no copy
HANDLES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedReader, socket.socket, threading.Thread, np.memmap)
HANDLES += (type(threading.Lock()), type(threading.RLock()))  # type: ignore[assignment]
# Of these no policy can change anything.
_FIXED = (ModuleType, Scenario, Forecast, Task, Days, BaseView)
# The tests show that these carry nothing from one episode to the next.
_SHIPPED = ("bss_gym.agents", "bss_gym.baselines")


class SavedState:
    """`restored` gives a copy of the object, and sets the variables of `places` back.

    Arrays keep their memory and get their content back, so those that overlap still do.
    What `kept` names is not copied.
    """

    def __init__(self, thing: object, places: Iterable[object], kept: Callable[[object], bool]) -> None:
        self._places, self._kept = list(places), kept
        self._shared: dict[int, Any] = {}
        self._contents: list[tuple[Any, Any]] = []
        _Pickler(file := io.BytesIO(), self._share).dump((thing, list(map(_variables, self._places))))
        self._pickled = file.getvalue()
        self._copy()  # A fault should show now.

    def restored(self) -> Any:
        for array, content in self._contents:
            if array.flags.writeable:
                array[...] = content
        thing, variables = self._copy()
        for place, own in zip(self._places, variables, strict=True):
            base: Any = type if inspect.isclass(place) else object
            for name in _variables(place).keys() - own.keys():
                base.__delattr__(place, name)
            for name, value in own.items():
                base.__setattr__(place, name, value)
        return thing

    def _copy(self) -> Any:
        return _Unpickler(io.BytesIO(self._pickled), self._shared).load()

    def _share(self, value: Any) -> int | None:
        is_array = type(value) is np.ndarray and not value.dtype.hasobject
        is_fixed = type(value) is object or isinstance(value, HANDLES + _FIXED) or _is_shipped(value)
        if not (is_array or is_fixed or self._kept(value)):
            return None
        if is_array and value.flags.writeable and id(value) not in self._shared:
            self._contents.append((value, value.copy()))
        self._shared[id(value)] = value
        return id(value)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, share: Callable[[Any], int | None]) -> None:
        super().__init__(file)
        self._share = share

    def persistent_id(self, value: Any) -> int | None:
        return None if type(value) in (int, float, str) else self._share(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, identity: int) -> Any:
        return self._shared[identity]


def saved_state_of(
    thing: object,
    place: object,
    kept: Iterable[object],
    makers: Iterable[Any],
    modules: Iterable[Path] | None,
) -> SavedState | None:
    """Return nothing if it cannot be copied. `makers` are the classes and functions that made it.

    A worker process also sets back the variables of classes and of `modules`. Where those are None, this is the
    user's own process, whose variables are theirs to look at.
    """
    given = (
        list(kept)
        if modules is not None
        else [*kept, *(each for maker in makers for each in _given_to(maker))]
    )
    identities = set(map(id, given))
    scopes = tuple(f"{maker.__qualname__}." for maker in makers if hasattr(maker, "__qualname__"))

    def is_kept(value: object) -> bool:
        if modules is None and isinstance(value, type):
            return not value.__qualname__.startswith(scopes)
        if isinstance(value, FunctionType) and not value.__closure__:
            # A script's function comes to a worker with variables of its own, which no module holds.
            return modules is None or value.__globals__ is getattr(
                sys.modules.get(value.__module__), "__dict__", None
            )
        return id(value) in identities

    for places in ([place, *_namespaces(modules or ())], [place]):
        with suppress(Exception):  # Pickling runs the user's code, which may raise anything.
            return SavedState(thing, places, is_kept)
    return None


def _given_to(maker: Any) -> list[object]:
    """Return the functions that it was given."""
    if isinstance(maker, partial):
        return [*_given_to(maker.func), *filter(inspect.isfunction, [*maker.args, *maker.keywords.values()])]
    values = inspect.getclosurevars(maker).nonlocals.values() if inspect.isfunction(maker) else ()
    return [maker, *filter(inspect.isfunction, values)]


def _is_shipped(value: object) -> bool:
    if isinstance(value, gym.Env) or getattr(type(value), "holds_user_code", False):
        return False
    return str((value if isinstance(value, FunctionType) else type(value)).__module__).startswith(_SHIPPED)


def _variables(place: object) -> dict[str, Any]:
    """A module's or a class's code is no variable."""
    if not isinstance(place, ModuleType | type):
        return dict(vars(place))
    return {
        name: value
        for name, value in vars(place).items()
        if not name.startswith(("__", "_abc_"))
        if not (isinstance(value, ModuleType | type) or hasattr(type(value), "__get__"))
    }


def _namespaces(files: Iterable[Path]) -> Iterator[object]:
    """Yield the modules of these files, and the plain classes that they define."""
    wanted = set(filter(is_own, files))
    names = {file.parent.name if file.stem == "__init__" else file.stem for file in wanted}
    for name, module in list(sys.modules.items()) if names else ():
        if name.rpartition(".")[2] in names and Path(vars(module).get("__file__") or "").resolve() in wanted:
            yield module
            yield from (
                each for each in vars(module).values() if type(each) is type and each.__module__ == name
            )


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators that code uses without naming one, and give them their state back afterwards."""
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(seed)
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield

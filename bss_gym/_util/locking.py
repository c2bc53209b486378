"""Making shared values read-only, so that no policy can change what its rivals or the environment read."""

from dataclasses import fields, is_dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray


class LockedDict(dict[Any, Any]):
    """Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("This dict is read-only. Change a copy, which dict(...) makes.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return locked, (dict(self),)


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Lock the array and return a view of it, since only a view refuses to be made writable again."""
    if isinstance(values.base, np.ndarray):
        values.base.setflags(write=False)
    values.setflags(write=False)
    return values.view()


def locked(value: Any) -> Any:
    """Return the value with all its arrays, lists and dicts read-only. A dataclass is locked in place."""
    if isinstance(value, np.ndarray):
        return read_only(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_make", tuple)(map(locked, value))
    if isinstance(value, dict):
        return LockedDict({key: locked(each) for key, each in value.items()})
    if is_dataclass(value):
        vars(value).update({field.name: locked(getattr(value, field.name)) for field in fields(value)})
    return value

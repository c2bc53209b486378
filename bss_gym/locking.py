"""Making shared values read-only, so that no policy can change what its rivals or the environment read."""

from dataclasses import fields, is_dataclass
from typing import Any, NoReturn, TypeVar, cast

import numpy as np

Shared = TypeVar("Shared")


class LockedDict(dict[Any, Any]):
    """Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("This dict is read-only. Change a copy, which dict(...) makes.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return read_only, (dict(self),)


def read_only(value: Shared) -> Shared:
    """Return the value with all its arrays, lists and dicts read-only. The arrays given are locked too."""
    return cast(Shared, _locked(value))


def _locked(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Only a view of a locked array refuses to be made writable again.
        if isinstance(value.base, np.ndarray):
            value.base.setflags(write=False)
        value.setflags(write=False)
        return value.view()
    if isinstance(value, tuple | list):
        return getattr(value, "_make", tuple)(map(_locked, value))
    if isinstance(value, dict):
        return LockedDict({key: _locked(each) for key, each in value.items()})
    if is_dataclass(value):
        vars(value).update({field.name: _locked(getattr(value, field.name)) for field in fields(value)})
    return value

"""The base of the immutable parts of a scenario."""

import hashlib
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, fields
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

Checked = TypeVar("Checked")


@dataclass(frozen=True, eq=False)
class Immutable:
    """A frozen dataclass that may hold arrays. It compares by content, and copies share it."""

    # The fields that it had in format 1, which never change. Any other counts only where it is used.
    first_fields: ClassVar[str] = ""

    def contents(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def stored(self) -> dict[str, Any]:
        """Return what digests and files hold, so that a new field changes neither until it is used."""
        used = sorted(
            field.name
            for field in fields(self)
            if field.name not in self.first_fields.split()
            and not _same(getattr(self, field.name), _default(field))
        )
        return {name: getattr(self, name) for name in [*self.first_fields.split(), *used]}

    def digest(self) -> str:
        """Return a hash of the content that is the same in every process."""
        digest = hashlib.sha256()
        for name, value in self.stored().items():
            if name not in self.first_fields.split():
                digest.update(name.encode())
            if isinstance(value, np.ndarray):
                for part in [value[column] for column in value.dtype.names or ()] or [value]:
                    digest.update(part.tobytes())
            else:
                digest.update((value.digest() if isinstance(value, Immutable) else ascii(value)).encode())
        return digest.hexdigest()[:16]

    def _check(self, name: str, check: Callable[..., Checked], *limits: object) -> Checked:
        """Pass a field through one of `checks`, and keep and return the result."""
        checked = check(name, getattr(self, name), *limits)
        self._settle(**{name: checked})
        return checked

    def _settle(self, **checked: object) -> None:
        """Replace fields by their checked forms, during construction only."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return all(map(_same, self.contents().values(), other.contents().values()))

    def __hash__(self) -> int:
        return hash(tuple(value for value in self.contents().values() if isinstance(value, str | tuple)))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        # Through the constructor, so that arrays come back read-only and derived tables are not stored.
        return type(self), tuple(self.contents().values())


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)

"""Checks at the door. Compiled code does not check bounds, so every outside value passes one of these."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._util.locking import read_only
from .errors import InputError, unknown


def known_names(kind: str, names: Iterable[object], known: Collection[str]) -> None:
    for name in names:
        if not isinstance(name, Hashable) or name not in known:
            raise unknown(kind, name, known)


def preset(name: object, presets: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Return the settings of a preset, or none for no name."""
    if name is None:
        return {}
    known_names("preset", [text("preset", name)], presets)
    return dict(presets[str(name)])


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number {_span(low, high)}, not {value!r}.")
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number {_span(low, high)}, not {value!r}.")
    return float(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}.")
    return str(value)


def texts(name: str, values: object) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of texts, not {values!r}.")
    return tuple(text(f"Each of {name}", value) for value in values)


def array(
    name: str, values: Any, dtype: DTypeLike, shape: tuple[int | None, ...], low: float, high: float
) -> NDArray[Any]:
    """Return a read-only copy of `values`. A `None` in `shape` allows any length."""
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have rows of equal length.") from None
    if given.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers only.")
    if given.ndim != len(shape) or any(
        wanted not in (None, found) for wanted, found in zip(shape, given.shape, strict=True)
    ):
        raise InputError(f"{name} must have shape {str(shape).replace('None', 'any')}, not {given.shape}.")

    integral = np.dtype(dtype).kind in "iu"
    fits = (given >= low) & (given <= high)
    if integral and given.dtype.kind == "f":
        fits &= given == np.floor(given)
    if not fits.all():
        place = ", ".join(map(str, np.argwhere(~fits)[0]))
        kind = "whole numbers" if integral else "numbers"
        raise InputError(f"{name} must hold {kind} {_span(low, high)}, but [{place}] is {given[~fits][0]}.")
    return read_only(np.array(given, dtype=dtype, order="C"))


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"

"""The wrappers that a user gives to a comparison."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym

from ..._util.import_paths import imported
from ..._util.spelling import name_and_settings, split_names
from ...envs.variants import Env
from ...errors import InputError

WrapperLike = str | Callable[..., Env]
Wrappers = WrapperLike | Iterable[WrapperLike]


class Wrapping(NamedTuple):
    label: str
    factory: Callable[..., Env]
    settings: dict[str, Any]

    def around(self, env: Env) -> Env:
        try:
            wrapped = self.factory(env, **self.settings)
        except TypeError as error:
            raise InputError(
                f"The wrapper {self.label} cannot be built from the environment: {error}"
            ) from error
        if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
            raise InputError(
                f"The wrapper {self.label} must return the environment wrapped, not {wrapped!r}."
            )
        return wrapped


def wrapped(env: Env, wrappers: Iterable[Wrapping]) -> Env:
    for wrapping in wrappers:
        env = wrapping.around(env)
    return env


def parse_wrappers(wrappers: Wrappers) -> list[Wrapping]:
    """Read "module:name:key=value,module:other", or a list of such names and of classes. The first is innermost."""
    listed = wrappers if isinstance(wrappers, Iterable) and not isinstance(wrappers, str) else [wrappers]
    return [
        _wrapping(each)
        for given in listed
        for each in (split_names(given) if isinstance(given, str) else [given])
    ]


def _wrapping(wrapper: object) -> Wrapping:
    if isinstance(wrapper, str):
        name, settings = name_and_settings(wrapper)
        wrapping = Wrapping(wrapper, imported("wrapper", name, "It is written module:name."), settings)
    else:
        wrapping = Wrapping(label_of(wrapper), wrapper, {})  # type: ignore[arg-type]
    if not callable(wrapping.factory):
        raise InputError(
            f"A wrapper must be module:name, or a class or function that takes the environment, not {wrapper!r}."
        )
    return wrapping


def label_of(wrapper: object) -> str:
    if isinstance(wrapper, partial):
        plain = (
            f"{key}={value}"
            for key, value in wrapper.keywords.items()
            if isinstance(value, int | float | str)
        )
        return ":".join([label_of(wrapper.func), *plain])
    return getattr(wrapper, "__name__", type(wrapper).__name__)

"""The spec from which a dataset rebuilds its environment, on any machine."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, WrapperSpec

from ..envs.single import single_env
from ..envs.variants import Env
from ..errors import InputError
from ..evaluation.run.wrapping import Wrapping
from ..scenario.catalogue import pinned


def portable_spec(registered: Env, wrappings: list[Wrapping]) -> EnvSpec:
    """Return what rebuilds the environment, having tried that."""
    assert registered.spec is not None
    try:
        added = [
            WrapperSpec(label, f"{factory.__module__}:{factory.__qualname__}", settings)
            for label, factory, settings in wrappings
        ]
        spec = replace(
            registered.spec,
            kwargs=_with_pinned_city(registered.spec.kwargs, registered),
            additional_wrappers=(*registered.spec.additional_wrappers, *added),
        )
        rebuilt = gym.make(EnvSpec.from_json(spec.to_json()))
    except (AttributeError, TypeError, ValueError, ImportError) as error:
        cause = error.__cause__ or error  # Gymnasium raises a TypeError anew, with all arguments appended.
        raise InputError(
            f"A dataset could not rebuild this environment: {str(cause).rstrip('.')}. "
            "Its wrappers must be importable as module:name, and its settings plain values."
        ) from error
    if single_env(rebuilt, "A dataset").scenario != single_env(registered, "A dataset").scenario:
        raise InputError(f"{spec.id} plays another city when it is made again. Give it a scenario.")
    for path in filter(os.path.isabs, _texts(json.loads(spec.to_json()))):
        raise InputError(
            f"A dataset cannot hold {path}, which only this machine knows. Give a relative path."
        )
    return _with_pinned_versions(spec, rebuilt)


def _with_pinned_versions(spec: EnvSpec, rebuilt: Env) -> EnvSpec:
    """Features are the newest by default, and a dataset keeps those that it was collected with."""
    recorded = {each.entry_point: each.kwargs or {} for each in (rebuilt.spec or spec).additional_wrappers}
    wrappers = (
        replace(each, kwargs=(each.kwargs or {}) | {"version": version})
        if (version := recorded.get(each.entry_point, {}).get("version"))
        else each
        for each in spec.additional_wrappers
    )
    return replace(spec, additional_wrappers=tuple(wrappers))


def _with_pinned_city(arguments: dict[str, Any], registered: Env) -> dict[str, Any]:
    inner, scenario = single_env(registered, "A dataset"), arguments.get("scenario")
    if scenario is None and inner.task_arguments.get("scenario") is None:
        scenario = inner.scenario.name
    with suppress(InputError):  # A city that only the environment knows is part of its code.
        return arguments | {"scenario": pinned(scenario)}  # type: ignore[arg-type]
    return arguments


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)

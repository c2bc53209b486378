"""Hashes that tell a run's episodes from those of earlier code or weights."""

import hashlib
import inspect
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
from gymnasium.envs.registration import load_env_creator

from .. import __version__
from ..envs.registry import BUILT_IN, env_spec
from ..envs.variants import wrappers_of
from ..files import user_path
from ..policies.registry import InFolder, find_policy
from .contest import Contest
from .entrants import BOUND

# It rises when the same policy would get other rows, so that no journal mixes both.
RULES_OF_PLAY = b"2"


def fingerprints(contest: Contest) -> dict[str, str]:
    """Return a hash for each entrant's name, of its policy and of whatever a user has changed in the environment."""
    problem, found = _of_variant(contest), {}
    for entrant in contest.entrants:
        factory = find_policy(entrant.policy, contest.env, entrant.settings).factory
        found[entrant.name] = _hashed(_traits(entrant.policy, factory, entrant.settings) + problem)
    return found | ({BOUND: _hashed(problem)} if contest.bound else {})


def _hashed(traits: bytes) -> str:
    return hashlib.sha256(RULES_OF_PLAY + __version__.encode() + traits).hexdigest()[:16]


def _of_variant(contest: Contest) -> bytes:
    parts = [_traits(factory, factory, settings) for _, factory, settings in contest.wrappers]
    parts += [_traits(code, code, {}) for code in contest.env.task.user_code]
    if (spec := env_spec(contest.env_id)).id not in BUILT_IN:
        entry = load_env_creator(spec.entry_point) if isinstance(spec.entry_point, str) else spec.entry_point
        classes = map(type, [contest.env, contest.env.task, *wrappers_of(contest.outer)])
        parts += [_traits(code, code, {}) for code in (entry, *classes)]
        parts += [_pickled((spec.kwargs, spec.additional_wrappers, spec.max_episode_steps))]
    return b"".join(parts)


def _traits(given: Any, factory: Any, settings: dict[str, Any]) -> bytes:
    """Return its name and settings, what it has captured, its own files, and those that its settings name."""
    own, arguments = [], [settings]
    if isinstance(factory, partial):
        factory, arguments = factory.func, [settings, *factory.args, factory.keywords]
    with suppress(OSError, TypeError):  # A notebook's classes have no file.
        own = [factory.folder if isinstance(factory, InFolder) else inspect.getfile(factory)]
    name = getattr(given, "__qualname__", str(given))
    named = not callable(given) or (inspect.isclass(given) and own and "<locals>" not in name)
    identity = ascii(name).encode() if named else _pickled(given)
    return b"".join([ascii(settings).encode(), *_digests([own, arguments]), identity])


def _digests(value: object) -> Iterator[bytes]:
    """Hash each file that a value names, and the files directly in each folder."""
    if isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _digests(each)
    elif isinstance(value, str | os.PathLike) and value != "":
        with suppress(OSError, ValueError, RuntimeError):  # Most texts are no paths.
            path = user_path(value)
            for file in filter(Path.is_file, sorted(path.iterdir()) if path.is_dir() else [path]):
                with file.open("rb") as content:
                    yield hashlib.file_digest(content, "sha256").digest()


def _pickled(value: object) -> bytes:
    """What cannot be pickled counts as changed."""
    with suppress(Exception):
        return bytes(cloudpickle.dumps(value))
    return secrets.token_bytes()

"""Hashes that tell a run's episodes from those of earlier code or weights."""

import hashlib
import inspect
import secrets
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
from gymnasium.envs.registration import load_env_creator

from ..envs.registry import BUILT_IN, env_spec
from ..envs.variants import wrappers_of
from ..policies.registry import InFolder, find_policy
from .contest import Contest
from .entrants import BOUND


def fingerprints(contest: Contest) -> dict[str, str]:
    """Return a hash for each label, of its policy and of whatever a user has changed in the environment."""
    problem, found = _of_variant(contest), {}
    for label, policy, settings in contest.entrants:
        factory = find_policy(policy, contest.env, settings).factory
        found[label] = _hashed(_traits(policy, factory, settings) + problem)
    return found | ({BOUND: _hashed(problem) if problem else ""} if contest.bound else {})


def _hashed(traits: bytes) -> str:
    return hashlib.sha256(traits).hexdigest()[:16]


def _of_variant(contest: Contest) -> bytes:
    parts = [_traits(factory, factory, settings) for _, factory, settings in contest.wrappers]
    if (spec := env_spec(contest.env_id)).id not in BUILT_IN:
        entry = load_env_creator(spec.entry_point) if isinstance(spec.entry_point, str) else spec.entry_point
        classes = map(type, [contest.env, contest.env.task, *wrappers_of(contest.outer)])
        parts += [_traits(code, code, {}) for code in (entry, *classes)]
        parts.append(_pickled((spec.kwargs, spec.additional_wrappers, spec.max_episode_steps)))
    return b"".join(parts)


def _traits(given: Any, factory: Any, settings: dict[str, Any]) -> bytes:
    """Return its name and settings, what it has captured, and its training folder or the file that defines it."""
    files = []
    with suppress(OSError, TypeError):  # A notebook's classes have no file.
        defined = factory.func if isinstance(factory, partial) else factory
        files = (
            sorted(factory.folder.iterdir())
            if isinstance(factory, InFolder)
            else [Path(inspect.getfile(defined))]
        )
    name = getattr(given, "__qualname__", str(given))
    named = not callable(given) or (inspect.isclass(given) and files and "<locals>" not in name)
    contents = (file.read_bytes() for file in files if file.is_file())
    return b"".join([ascii(settings).encode(), *contents, ascii(name).encode() if named else _pickled(given)])


def _pickled(value: object) -> bytes:
    """What cannot be pickled counts as changed."""
    with suppress(Exception):
        return bytes(cloudpickle.dumps(value))
    return secrets.token_bytes()

"""The policies of a comparison, and how they are written on the command line."""

import hashlib
import inspect
import json
import os
import re
import secrets
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ..errors import InputError
from ..files import PathLike
from ..policies.registry import InFolder, PolicyLike, find_policy, is_oracle

Policies = PathLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]

# The label under which the lower bound is played and shown.
BOUND = "lower bound"


class Entrant(NamedTuple):
    label: str
    policy: PolicyLike
    settings: dict[str, Any]


def parse_entrants(policies: Policies) -> list[Entrant]:
    """Read "a,b:key=value", a list of such names and of factories, or a mapping from labels to them."""
    if isinstance(policies, os.PathLike):
        policies = [policies]
    if isinstance(policies, str):
        # A comma starts the next policy, unless it stands before a setting or inside a list.
        policies = [name.strip() for name in re.split(r",(?!\s*\w+=)(?![^\[]*\])", policies) if name.strip()]
    if isinstance(policies, Mapping):
        entrants = [_entrant(str(label), policy) for label, policy in policies.items()]
    else:
        entrants = [_entrant(getattr(policy, "__name__", str(policy)), policy) for policy in policies]
    if not entrants:
        raise InputError("Name at least one policy.")
    label, uses = Counter(entrant.label for entrant in entrants).most_common(1)[0]
    if uses > 1:
        raise InputError(f"The policy {label!r} is listed {uses} times.")
    return entrants


def fingerprint(entrant: Entrant, env: str) -> str:
    """Hash a policy's name and settings, what it has captured, and its training folder or the file that defines it."""
    _, policy, settings = entrant
    factory, files = find_policy(policy, env, settings), []
    with suppress(OSError, TypeError):  # A notebook's classes have no file.
        defined = factory.func if isinstance(factory, partial) else factory
        files = (
            sorted(factory.folder.iterdir())
            if isinstance(factory, InFolder)
            else [Path(inspect.getfile(defined))]
        )
    parts = [ascii(settings).encode(), *(file.read_bytes() for file in files if file.is_file())]
    name = getattr(policy, "__qualname__", str(policy))
    if not callable(policy) or (inspect.isclass(policy) and files and "<locals>" not in name):
        parts.append(ascii(name).encode())
    else:
        parts.append(secrets.token_bytes())  # Unless it can be pickled, it counts as changed.
        with suppress(Exception):
            parts[-1] = cloudpickle.dumps(policy)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts. A value is JSON where it can be, and otherwise text."""
    settings = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"A setting is written KEY=VALUE, not {assignment!r}.")
        if key in settings:
            raise InputError(f"The setting {key!r} is given twice.")
        try:
            settings[key] = json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
        except (ValueError, RecursionError):
            settings[key] = value
    return settings


def _entrant(label: str, policy: PolicyLike) -> Entrant:
    if label == BOUND:
        raise InputError(f"A policy cannot have the label {BOUND!r}.")
    if is_oracle(policy) and not is_oracle(label):
        raise InputError(f"The policy {label!r} sees the future, so its label must hold the word 'oracle'.")
    if not isinstance(policy, str):
        return Entrant(label, policy, {})
    name, *settings = [policy] if os.path.isdir(policy) else re.split(r"[:,](?=\s*\w+=)", policy)  # noqa: PTH112
    return Entrant(label, name, parse_settings(settings))

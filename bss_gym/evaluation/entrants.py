"""The policies of a comparison, and how they are written on the command line."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import PathLike
from ..policies.registry import PolicyLike, is_oracle

Policies = PathLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]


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
    if is_oracle(policy) and not is_oracle(label):
        raise InputError(f"The policy {label!r} sees the future, so its label must hold the word 'oracle'.")
    if not isinstance(policy, str):
        return Entrant(label, policy, {})
    name, *settings = [policy] if os.path.isdir(policy) else re.split(r"[:,](?=\s*\w+=)", policy)  # noqa: PTH112
    return Entrant(label, name, parse_settings(settings))

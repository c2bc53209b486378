"""The policies of a comparison, each with its label and settings."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import PathLike
from ..policies.registry import PolicyLike, is_oracle
from ..spelling import name_and_settings, split_names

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
        policies = split_names(policies)
    if isinstance(policies, Mapping):
        entrants = [_entrant(str(label), policy) for label, policy in policies.items()]
    else:
        entrants = [_entrant(getattr(policy, "__name__", str(policy)), policy) for policy in policies]
    if not entrants:
        raise InputError("Name at least one policy.")
    if not all(entrant.label.strip() for entrant in entrants):
        raise InputError("A policy's label cannot be blank.")
    label, uses = Counter(entrant.label.strip() for entrant in entrants).most_common(1)[0]
    if uses > 1:
        raise InputError(f"The policy {label!r} is listed {uses} times.")
    return entrants


def _entrant(label: str, policy: PolicyLike) -> Entrant:
    if label == BOUND:
        raise InputError(f"A policy cannot have the label {BOUND!r}.")
    if is_oracle(policy) and not is_oracle(label):
        raise InputError(f"The policy {label!r} sees the future, so its label must hold the word 'oracle'.")
    if not isinstance(policy, str):
        return Entrant(label, policy, {})
    return Entrant(label, *name_and_settings(policy))

"""The policies of a comparison, each with its label and settings."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..._util.files import PathLike
from ..._util.spelling import name_and_settings, split_names
from ...errors import InputError
from ...policies.registry import PolicyLike
from ..results.folder import BOUND

Policies = PathLike | Iterable[PolicyLike] | Mapping[str, PolicyLike | Sequence[PolicyLike]]


class PolicySpec(NamedTuple):
    label: str
    policy: PolicyLike
    settings: dict[str, Any]
    source: str  # how it was given
    run: int | None = None  # among several training runs

    @property
    def name(self) -> str:
        return self.label if self.run is None else f"{self.label} (run {self.run + 1})"


def labelled(*groups: Policies) -> dict[str, Any]:
    """Read "a,b:key=value", a list of such names and of factories, or a mapping from labels to them."""
    pairs = [pair for policies in groups for pair in _pairs(policies)]
    if not pairs:
        raise InputError("Name at least one policy.")
    if not all(label.strip() for label, _ in pairs):
        raise InputError("A policy's label cannot be blank.")
    _check_unique(label for label, _ in pairs)
    return dict(pairs)


def _pairs(policies: Policies) -> list[tuple[str, Any]]:
    if isinstance(policies, os.PathLike):
        policies = [policies]
    if isinstance(policies, str):
        policies = split_names(policies)
    if isinstance(policies, Mapping):
        return [(str(label), policy) for label, policy in policies.items()]
    given = list(policies)
    if any(isinstance(policy, list | tuple) for policy in given):
        raise InputError('Training runs need a label, as in {"mine": [a, b, c]}.')
    return [(getattr(policy, "__name__", str(policy)), policy) for policy in given]


def _check_unique(names: Iterable[str]) -> None:
    name, uses = Counter(map(str.strip, names)).most_common(1)[0]
    if uses > 1:
        raise InputError(f"The policy {name!r} is listed {uses} times.")


def parse_policy_specs(policies: Policies) -> list[PolicySpec]:
    """A label with a list has a policy for each of these training runs."""
    specs = []
    for label, given in labelled(policies).items():
        runs = given if isinstance(given, list | tuple) else [given]
        if not runs:
            raise InputError(f"The policy {label!r} lists no training run.")
        specs += [
            _policy_spec(label, policy)._replace(run=run if len(runs) > 1 else None)
            for run, policy in enumerate(runs)
        ]
    _check_unique(spec.name for spec in specs)
    return specs


def _policy_spec(label: str, policy: PolicyLike) -> PolicySpec:
    if label == BOUND:
        raise InputError(f"A policy cannot have the label {BOUND!r}.")
    if isinstance(policy, str):
        return PolicySpec(label, *name_and_settings(policy), policy)
    return PolicySpec(
        label, policy, {}, os.fspath(policy) if isinstance(policy, os.PathLike) else _path_of(policy)
    )


def _path_of(factory: object) -> str:
    """Return `module:name`, or nothing where no other program could import it so."""
    module, name = getattr(factory, "__module__", "__main__"), getattr(factory, "__qualname__", "<")
    return "" if module == "__main__" or "<" in name else f"{module}:{name}"

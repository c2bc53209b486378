"""Starting an agent from any registered policy, by copying its choices on training days."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from bss_gym.envs.variants import make_single
from bss_gym.errors import InputError
from bss_gym.evaluation.run.policy_specs import parse_policy_specs
from bss_gym.policies.protocol import policy_seed
from bss_gym.policies.registry import is_oracle, make_policy, named_factory

from ..features import make_featurizer
from ..features.featurizer import UNKNOWN, Seen, as_batch
from .config import Config

BATCH_SIZE, LEARNING_RATE = 128, 3e-3


def teacher_of(config: Config) -> tuple[Any, dict[str, Any]]:
    teacher, *others = parse_policy_specs(config.imitate)
    if others or is_oracle(named_factory(str(teacher.policy), config.env)):
        raise InputError(f"imitate takes one policy that does not see the future, not {config.imitate!r}.")
    return teacher.policy, teacher.settings


def imitate(
    config: Config, featurizer_version: int, policy: Any, first_seed: int, advance: Callable[[float], None]
) -> None:
    """Raise the likelihood of the teacher's choices. `advance` hears the share of the work that is done."""
    lessons = []
    for city in config.cities:
        for lesson in islice(
            _lessons(config, featurizer_version, city, first_seed),
            -(-config.imitation_steps // len(config.cities)),
        ):
            lessons.append(lesson)
            advance(len(lessons) / config.imitation_steps / 2)
    # Where the featurizer lacks the teacher's choice, there is nothing to copy.
    shown = [(seen, choice) for seen, choice, allowed in lessons if allowed]
    if not shown:
        raise InputError(
            f"The agent cannot make any choice that {config.imitate} made. Imitate another policy."
        )

    def joined(parts: Any) -> torch.Tensor:
        return torch.as_tensor(np.concatenate(list(parts)), device=policy.device)

    first, choices, masks = (
        shown[0][0].features,
        joined(choice for _, choice in shown),
        joined(seen.masks for seen, _ in shown),
    )
    keys = list(first) if isinstance(first, dict) else [None]
    features = {
        key: joined(seen.features[key] if key else seen.features for seen, _ in shown) for key in keys
    }
    optimizer = torch.optim.Adam(
        [weights for name, weights in policy.named_parameters() if name != "log_std"]
    )
    batches = [
        rows
        for _ in range(config.imitation_epochs)
        for rows in torch.split(torch.randperm(len(shown)), BATCH_SIZE)
    ]
    for done, rows in enumerate(batches):
        inputs = {key: values[rows] for key, values in features.items()}
        masking = {"action_masks": masks[rows]} if config.algorithm == "maskable-ppo" else {}
        loss = -policy.evaluate_actions(inputs.get(None, inputs), choices[rows], **masking)[1].mean()
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / len(batches))
        policy.zero_grad()
        loss.backward()
        optimizer.step()
        advance((1 + done / len(batches)) / 2)


def _lessons(
    config: Config, featurizer_version: int, city: dict[str, Any], first_seed: int
) -> Iterator[tuple[Seen, NDArray[Any], bool]]:
    env = make_single(config.env, split="train", **city)
    name, settings = teacher_of(config)
    teacher = make_policy(name, env, **settings)
    featurizer = make_featurizer(env.view, config.network, discrete=False, version=featurizer_version)
    for seed in count(first_seed):
        observation, ended = env.reset(seed=seed)[0], False
        teacher.reset(policy_seed(seed))
        while not ended:
            action, complete = teacher.act(observation), False
            while not complete:
                seen = featurizer.look(as_batch(observation))
                choice = featurizer.label(np.array([action]))
                complete = featurizer.translate(choice) is not None
                yield (
                    seen,
                    choice,
                    choice.dtype.kind == "f" or _is_allowed(featurizer.action_space, seen, choice),
                )
            observation, _, ended, _, _ = env.step(action)


def _is_allowed(space: Any, seen: Seen, choice: NDArray[Any]) -> bool:
    sizes = np.atleast_1d(getattr(space, "nvec", 0))
    return bool((choice != UNKNOWN).all() and seen.masks[0, choice.ravel() + sizes.cumsum() - sizes].all())

"""The score by which checkpoints are chosen."""

from typing import Any

import numpy as np
import torch

from bss_gym.days.splits import FROZEN_DAYS

from .actor import Design, likeliest, scores_of
from .batches import for_network, make_batch
from .config import Config


class Validation:
    """Every validation day of every training city."""

    def __init__(self, config: Config, design: Design) -> None:
        self._design, self._batches = design, []
        for city in config.cities:
            arguments = {name: value for name, value in city.items() if name != "recorded"}
            envs = make_batch(config.env, len(FROZEN_DAYS["validation"]), split="validation", **arguments)
            if len(envs.days.names) != envs.num_envs:
                envs = make_batch(config.env, len(envs.days.names), split="validation", **arguments)
            self._batches.append(for_network(envs, design.network, design.discrete, design.lens))

    def returns(self, network: torch.nn.Module) -> list[float]:
        """Return each city's mean return."""
        return [self._mean_return(batch, network) for batch in self._batches]

    def _mean_return(self, batch: Any, network: torch.nn.Module) -> float:
        features, running, total = batch.reset(seed=0)[0], np.ones(batch.num_envs, np.bool_), 0.0
        while running.any():
            scores, space = scores_of(network, features), batch.single_action_space
            features, rewards, ended, _, _ = batch.step(
                likeliest(self._design, scores, space, batch.action_masks())
            )
            total += rewards[running].sum()
            running &= ~ended
        return float(total / len(running))

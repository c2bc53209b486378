"""The score by which checkpoints are chosen."""

import numpy as np
import torch

from bss_gym.days.splits import FROZEN_DAYS

from .actor import Design, likeliest, scores_of
from .batch import Batch, make_batch
from .config import Config
from .lenses import make_lens


class Validation:
    """Every validation day of every training city."""

    def __init__(self, config: Config, design: Design) -> None:
        self._design, self._batches = design, []
        for city in config.cities:
            arguments = {name: value for name, value in city.items() if name != "recorded"}
            envs = make_batch(config.env, len(FROZEN_DAYS["validation"]), split="validation", **arguments)
            if len(envs.days.names) != envs.num_envs:
                envs = make_batch(config.env, len(envs.days.names), split="validation", **arguments)
            self._batches.append(
                Batch(envs, make_lens(envs.view, design.network, design.discrete, design.lens))
            )

    def returns(self, network: torch.nn.Module) -> list[float]:
        """Return each city's mean return."""
        return [self._mean_return(batch, network) for batch in self._batches]

    def _mean_return(self, batch: Batch, network: torch.nn.Module) -> float:
        batch.reset(seed=0)
        running, total = np.ones(batch.envs.num_envs, np.bool_), 0.0
        while running.any():
            scores = scores_of(network, batch.seen.features)
            step = batch.step(likeliest(self._design, scores, batch.lens.action_space, batch.seen.masks))
            total += step.rewards[running].sum()
            running &= ~step.ended
        return float(total / len(running))

"""The score by which checkpoints are chosen."""

import math
from typing import Any

import numpy as np
import torch
from gymnasium import spaces

from bss_gym.days.splits import FROZEN_DAYS
from bss_gym.envs.twins import spaces_of
from bss_gym.envs.view import View
from bss_gym.errors import InputError

from .batches import for_network, joined, make_batch
from .choices import likeliest
from .config import Config
from .design import Design, sizes_of
from .networks import scores_of

# A call steps all days of one city, or runs the network. One for so many training steps takes under a tenth of a run.
# The limit counts calls and not seconds, so that a seed repeats its run.
STEPS_A_CALL, FEWEST_CALLS = 130, 4_000
# A large city plays fewer days.
STATION_DAYS, FEWEST_DAYS = 3_000, 5


class Validation:
    """The validation days of every training city, or of those named for it. If it is `limited`, its first result says what the others play."""

    def __init__(self, config: Config, design: Design, limited: bool) -> None:
        self._config, self._design, self._limited = config, design, limited
        self._batches = [
            for_network(self._batch(city), design.network, design.discrete, design.lens)
            for city in config.validation_cities or config.cities
        ]
        for number, batch in enumerate(self._batches, 1):
            if sizes_of(*spaces_of(batch)) != design.sizes:
                raise InputError(
                    f"Validation city {number} has another size than the training cities. "
                    "A plain MLP fits only the size of city and fleet that it is trained on."
                )

    def _batch(self, city: dict[str, Any]) -> Any:
        arguments = {name: value for name, value in city.items() if name != "recorded"}
        arguments |= {"split": "validation"}
        envs = make_batch(self._config.env, len(FROZEN_DAYS["validation"]), **arguments)
        days = len(envs.days.names)
        if self._limited:
            days = min(days, max(STATION_DAYS // len(envs.scenario.stations), FEWEST_DAYS))
        return envs if days == envs.num_envs else make_batch(self._config.env, days, **arguments)

    def play(self, network: torch.nn.Module, first: dict[str, Any] | None) -> dict[str, Any]:
        """Return the mean `return`, and each city's.

        A limited first result also has the `rounds` that may follow, and the time at which each city's episodes are cut.
        """
        limits = (first or {}).get("until") or [None] * len(self._batches)
        plays = [_Play(batch, until) for batch, until in zip(self._batches, limits, strict=True)]
        planning, calls = self._limited and first is None, 0
        allowed = max(self._config.steps // STEPS_A_CALL, FEWEST_CALLS)
        while going := [each for each in plays if each.running.any()]:
            if planning and 2 * calls >= allowed and all(each.has_clock for each in going):
                for each in going:
                    each.cut()
                break
            for size in dict.fromkeys(each.size for each in going):
                self._step(network, [each for each in going if each.size == size])
            calls += len(going) + 1
        returns = [each.mean_return() for each in plays]
        result = {"return": float(np.mean(returns)), "returns": returns}
        if planning:
            rounds = min(max(allowed // calls - 1, 1), self._config.validations)
            result |= {"rounds": rounds, "until": [each.until for each in plays]}
        return result

    def _step(self, network: torch.nn.Module, plays: list["_Play"]) -> None:
        """Step cities whose features have the same size, with one run of the network."""
        scores = scores_of(network, joined([each.features for each in plays]))
        ends = np.cumsum([each.batch.num_envs for each in plays])
        for each, own in zip(plays, np.split(scores, ends[:-1]), strict=True):
            each.step(likeliest(self._design, own, each.batch.single_action_space, each.batch.action_masks()))


class _Play:
    """One city's days side by side. A step counts if it begins before `until`."""

    def __init__(self, batch: Any, until: int | None) -> None:
        self.batch, self.until, self._view = batch, until, batch.unwrapped.view
        self.size = spaces.flatdim(batch.single_observation_space)
        self.has_clock = isinstance(self._view, View)
        self.features, self.running = batch.reset(seed=0)[0], np.ones(batch.num_envs, np.bool_)
        self._now = self._clock()
        self._steps: list[Any] = []

    def _clock(self) -> Any:
        return self._view.now if self.has_clock else np.zeros(self.batch.num_envs)

    def step(self, choices: Any) -> None:
        self.features, rewards, ended, _, _ = self.batch.step(choices)
        self._steps.append((self._now, rewards * self.running))
        self._now = self._clock()
        self.running &= ~ended & (self._now < (self.until or math.inf))

    def cut(self) -> None:
        self.until = int(self._now[self.running].min())

    def mean_return(self) -> float:
        times, rewards = np.array(self._steps).transpose(1, 0, 2)
        return float(rewards[times < (self.until or math.inf)].sum() / self.batch.num_envs)

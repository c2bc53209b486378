"""Tasks whose whole step is one compiled call."""

import math
from abc import abstractmethod
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..days.splits import Ticket
from ..errors import InputError
from .steps import Masks, Steps
from .task import Measures, Observation, Outcome, Task


class CompiledTask(Task):
    world: Any  # for the compiled steps
    steps: Steps
    tally_type: np.dtype[np.void]  # It has a field for each measure.
    sight_type: Callable[..., Any]
    observation_shapes: dict[str, tuple[int, ...]]  # every value lies in [0, 1]

    def __init__(self) -> None:
        self._tallied = self.tally_type.names or ()
        self._reported = [name in self.measures for name in self._tallied]

    def new_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        boxes = {key: spaces.Box(0, 1, shape, np.float32) for key, shape in self.observation_shapes.items()}
        return spaces.Dict(dict(boxes)), self._action_space()

    def new_observations(self, count: int) -> Observation:
        # The allocator keeps one large block for the next step, but hands several back to the system.
        sizes = {key: count * math.prod(shape) for key, shape in self.observation_shapes.items()}
        block, observations = np.empty(sum(sizes.values()), np.float32), {}
        for key, shape in self.observation_shapes.items():
            observations[key], block = block[: sizes[key]].reshape(count, *shape), block[sizes[key] :]
        return observations

    def reset(self, episodes: Any, index: int, ticket: Ticket | None) -> None:
        if ticket is not None:
            episodes.tickets[index] = ticket
        self.steps.begin(self.world, episodes, index, ticket is None)

    @abstractmethod
    def _reward(self, measures: dict[str, Any]) -> Any:
        """Return the reward for measures, which are numbers or arrays, and add its terms to them."""

    @abstractmethod
    def _action_space(self) -> spaces.Space[Any]: ...

    @abstractmethod
    def _checked_action(self, action: Any) -> Any:
        """Return an action in the one type that the compiled step takes, or raise."""

    @abstractmethod
    def _checked_actions(self, actions: Any, count: int) -> NDArray[Any]: ...

    def observations(self, episodes: Any, masks: Masks) -> Observation:
        observations = self.new_observations(len(masks))
        self.steps.observe_all(self.world, episodes, self.sight_type(**observations), masks)
        return observations

    def opening_measures(self, episodes: Any) -> Measures:
        return self._measure(np.zeros(len(episodes.tickets), self.tally_type))[1]

    def step_one(
        self, episodes: Any, masks: Masks, action: Any
    ) -> tuple[Observation, float, bool, dict[str, Any]]:
        action = self._checked_action(action)
        observation = {key: np.empty(shape, np.float32) for key, shape in self.observation_shapes.items()}
        sight, tallies = self.sight_type(**observation), np.zeros(1, self.tally_type)
        ended = self.steps.step_first(self.world, episodes, action, sight, masks, tallies)
        measures = dict(compress(zip(self._tallied, tallies.item(), strict=True), self._reported))
        return observation, self._reward(measures), ended, measures

    def step_many(self, episodes: Any, masks: Masks, actions: Any, same_step: bool) -> Outcome:
        count = len(masks)
        observations, finals = self.new_observations(count), self.new_observations(count if same_step else 0)
        tallies, ended = np.zeros(count, self.tally_type), np.zeros(count, np.bool_)
        self.steps.step_all(
            self.world,
            episodes,
            self._checked_actions(actions, count),
            same_step,
            self.sight_type(**observations),
            self.sight_type(**finals),
            masks,
            tallies,
            ended,
        )
        rewards, measures = self._measure(tallies)
        for level in self.levels:  # A step that only restarts an episode tallies nothing.
            measures[level] = np.where(ended, measures[level], self.opening_measures(episodes)[level])
        return Outcome(observations, rewards, ended, measures, finals)

    def _measure(self, tallies: NDArray[np.void]) -> tuple[NDArray[np.float64], dict[str, NDArray[Any]]]:
        measures = {name: tallies[name].copy() for name in self.measures}
        return self._reward(measures), measures


def action_array(actions: Any, shape: tuple[int, ...], dtype: type[np.int64 | np.float64]) -> NDArray[Any]:
    """Return a copy of the actions, if they have this shape and fit this type."""
    kinds, numbers = ("iu", "whole numbers") if dtype is np.int64 else ("iuf", "numbers")
    try:
        given = np.asarray(actions)
    except ValueError:
        raise InputError(f"The actions must be {numbers} of shape {shape}, but their rows differ.") from None
    if given.shape != shape or given.dtype.kind not in kinds:
        raise InputError(
            f"The actions must be {numbers} of shape {shape}, not {given.dtype} of shape {given.shape}."
        )
    return np.array(given, dtype, order="C")

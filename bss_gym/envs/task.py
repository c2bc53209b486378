"""What the single and the batched environment need to know about a problem."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .. import checks
from ..compiled import fixed_types
from ..days.splits import Days
from ..errors import InputError
from ..scenario.catalogue import DEFAULT_SCENARIO, ScenarioLike, load_scenario
from ..scenario.settings import Settings
from ..simulator.city import build_city
from .episodes import Episodes, begin
from .view import View

Observation = dict[str, NDArray[np.float32]]
Masks = NDArray[np.bool_]

_begin = fixed_types(begin)


class Outcome(NamedTuple):
    """One step of a batch."""

    observations: Observation
    rewards: NDArray[np.float64]
    ended: NDArray[np.bool_]
    measures: dict[str, NDArray[Any]]
    final_observations: Observation  # with same-step autoreset, filled where `ended`


class Task(ABC):
    """The fixed side of an environment on the trip-level simulator: city, days, spaces and rewards."""

    name: str
    arguments: tuple[str, ...] = ()  # besides those of this class and the scenario's settings
    observation_shapes: dict[str, tuple[int, ...]]  # every value lies in [0, 1]
    mask_size: int
    costs: dict[str, float]  # the reward's price for one unit of a measure

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        split: str = "train",
        recorded: bool = False,
        **settings: Any,
    ) -> None:
        known = ["scenario", "split", "recorded", *self.arguments, *Settings.names()]
        checks.known_names("setting", settings, known)
        self.scenario = load_scenario(scenario).with_settings(**settings)
        self.days = Days(self.scenario, split, recorded)
        self.city = build_city(self.scenario)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def new_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Return an observation and an action space. Each holds a generator, so none is shared."""
        boxes = {key: spaces.Box(0, 1, shape, np.float32) for key, shape in self.observation_shapes.items()}
        return spaces.Dict(dict(boxes)), self._action_space()

    def new_observations(self, count: int) -> Observation:
        # The allocator keeps one large block for the next step, but hands several back to the system.
        sizes = {key: count * math.prod(shape) for key, shape in self.observation_shapes.items()}
        block, observations = np.empty(sum(sizes.values()), np.float32), {}
        for key, shape in self.observation_shapes.items():
            observations[key], block = block[: sizes[key]].reshape(count, *shape), block[sizes[key] :]
        return observations

    def view(self, episodes: Episodes, masks: Masks) -> View:
        """Return what a policy may see of the first episode."""
        return View(self.scenario, *self.new_spaces(), dict(self.costs), episodes.states, masks)

    def reset(self, episodes: Episodes, index: int, seed: int | None) -> None:
        """Start one episode on the day of a seed or, without one, on its next day."""
        if seed is not None:
            episodes.tickets[index] = self.days.ticket(seed)
        _begin(self.days.calendar, episodes, index, seed is None)

    def first_seed(self, random: np.random.Generator, index: int) -> int:
        """Return the seed for an episode whose first reset has none."""
        return index if self.days.names else int(random.integers(2**63))

    def chosen_day(self, day: object) -> int:
        """Check `options["day"]`. Where days are fixed, a day is also the seed that plays it."""
        if not self.days.names:
            raise InputError(
                "options={'day': ...} needs fixed days, but 'train' samples fresh ones. "
                "Choose another split, or recorded=True."
            )
        return checks.whole("day", day, 0, len(self.days.names) - 1)

    @abstractmethod
    def _action_space(self) -> spaces.Space[Any]: ...

    @abstractmethod
    def observe(self, episodes: Episodes, masks: Masks) -> Observation:
        """Return every episode's observation, and update the masks."""

    @abstractmethod
    def no_measures(self, count: int) -> dict[str, NDArray[Any]]:
        """Return the measures of episodes in which nothing has happened."""

    @abstractmethod
    def step_one(
        self, episodes: Episodes, masks: Masks, action: Any
    ) -> tuple[Observation, float, bool, dict[str, Any]]:
        """Check and play an action in the first episode. Return observation, reward, end and measures."""

    @abstractmethod
    def step_many(self, episodes: Episodes, masks: Masks, actions: Any, same_step: bool) -> Outcome:
        """Check and play an action in every episode, and restart those that are over."""

"""What the single and the batched environment need to know about a problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple, Self, TypeVar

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
from ..simulator.state import TALLY, Tallies
from .episodes import Episodes, begin
from .steps import Masks, Steps
from .view import View

Observation = dict[str, NDArray[np.float32]]
AnyView = TypeVar("AnyView", bound=View)

# The measure that each optional cost is a price for.
PRICED = {"distance_cost": "distance_km", "handling_cost": "bikes_handled"}
MAX_PRICE = 1e9
_TALLIED = TALLY.names or ()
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
    measures: tuple[str, ...]  # the fields of the tally that `info` reports
    steps: Steps
    sight_type: Callable[..., Any]
    tables: Any  # for the compiled steps
    observation_shapes: dict[str, tuple[int, ...]]  # every value lies in [0, 1]
    mask_size = 0

    def __init__(
        self,
        prices: dict[str, float],
        /,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        split: str = "train",
        recorded: bool = False,
        **settings: Any,
    ) -> None:
        known = ["scenario", "split", "recorded", *self.arguments, *Settings.names()]
        checks.known_names("setting", settings, known)
        self._prices = {name: checks.number(name, price, 0, MAX_PRICE) for name, price in prices.items()}
        self._reported = [name in self.measures for name in _TALLIED]
        self.rules: dict[str, int] = {}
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

    def view(self, episodes: Episodes, masks: Masks, kind: type[AnyView]) -> AnyView:
        """Return what a policy, or an oracle, may see of the first episode."""
        costs = {"lost_rentals": 1.0, "lost_returns": 1.0} | {
            PRICED[name]: price for name, price in self._prices.items()
        }
        return kind(self.scenario, *self.new_spaces(), costs, dict(self.rules), episodes, masks)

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
    def _checked_action(self, action: Any) -> Any:
        """Return an action in the one type that the compiled step takes, or raise."""

    @abstractmethod
    def _checked_actions(self, actions: Any, count: int) -> NDArray[Any]: ...

    def observe(self, episodes: Episodes, masks: Masks) -> Observation:
        """Return every episode's observation, and update the masks."""
        observations = self.new_observations(len(masks))
        self.steps.observe_all(
            self.city, self.tables, episodes.states, self.sight_type(**observations), masks
        )
        return observations

    def no_measures(self, count: int) -> dict[str, NDArray[Any]]:
        """Return the measures of episodes in which nothing has happened."""
        return self._measure(np.zeros(count, TALLY))[1]

    def step_one(
        self, episodes: Episodes, masks: Masks, action: Any
    ) -> tuple[Observation, float, bool, dict[str, Any]]:
        """Check and play an action in the first episode. Return observation, reward, end and measures."""
        action = self._checked_action(action)
        observation = {key: np.empty(shape, np.float32) for key, shape in self.observation_shapes.items()}
        sight, tallies = self.sight_type(**observation), np.zeros(1, TALLY)
        ended = self.steps.step_first(
            self.city, self.tables, episodes.states, episodes.trips, action, sight, masks, tallies
        )
        measures = dict(compress(zip(_TALLIED, tallies.item(), strict=True), self._reported))
        return observation, self._add_costs(measures), ended, measures

    def step_many(self, episodes: Episodes, masks: Masks, actions: Any, same_step: bool) -> Outcome:
        """Check and play an action in every episode, and restart those that are over."""
        count = len(masks)
        observations, finals = self.new_observations(count), self.new_observations(count if same_step else 0)
        tallies, ended = np.zeros(count, TALLY), np.zeros(count, np.bool_)
        self.steps.step_all(
            self.city,
            self.tables,
            self.days.calendar,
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
        return Outcome(observations, rewards, ended, measures, finals)

    def _measure(self, tallies: Tallies) -> tuple[NDArray[np.float64], dict[str, NDArray[Any]]]:
        measures = {name: tallies[name].copy() for name in self.measures}
        return self._add_costs(measures), measures

    def _add_costs(self, measures: dict[str, Any]) -> Any:
        """Add the costs to the measures, which are numbers or arrays, and return the reward."""
        reward = 0.0 - (measures["lost_rentals"] + measures["lost_returns"])
        for name, price in self._prices.items():
            cost = measures[name] = price * measures[PRICED[name]]
            reward -= cost
        return reward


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

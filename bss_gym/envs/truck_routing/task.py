"""Actions, rewards and measures of truck routing."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError
from ...simulator.state import TALLY, Tallies
from ..episodes import Episodes
from ..task import Masks, Observation, Outcome, Task
from .observation import Sight, forecast_table, observation_shapes
from .steps import observe_all, step_all, step_first

MAX_COST = 1e9
_COUNTED = TALLY.names or ()


class TruckRouting(Task):
    name = "TruckRouting"
    arguments = ("distance_cost", "handling_cost")

    def __init__(self, distance_cost: float = 0.0, handling_cost: float = 0.0, **arguments: Any) -> None:
        self.costs = {
            "lost_rentals": 1.0,
            "lost_returns": 1.0,
            "distance_km": checks.number("distance_cost", distance_cost, 0, MAX_COST),
            "bikes_handled": checks.number("handling_cost", handling_cost, 0, MAX_COST),
        }
        super().__init__(**arguments)
        self.observation_shapes = observation_shapes(self.scenario)
        self._forecasts = forecast_table(self.scenario)
        self._choices = (2 * self.city.truck_capacity + 1, len(self.scenario.stations))
        self.mask_size = sum(self._choices)

    def _action_space(self) -> spaces.Space[Any]:
        return spaces.MultiDiscrete(list(self._choices))

    def observe(self, episodes: Episodes, masks: Masks) -> Observation:
        observations = self.new_observations(len(masks))
        observe_all(self.city, self._forecasts, episodes.states, Sight(**observations), masks)
        return observations

    def no_measures(self, count: int) -> dict[str, NDArray[Any]]:
        return self._measures(np.zeros(count, TALLY))[1]

    def step_one(
        self, episodes: Episodes, masks: Masks, action: Any
    ) -> tuple[Observation, float, bool, dict[str, Any]]:
        choice, target = self._checked_action(action)
        observation = {key: np.empty(shape, np.float32) for key, shape in self.observation_shapes.items()}
        tallies = np.zeros(1, TALLY)
        ended = step_first(
            self.city,
            self._forecasts,
            episodes.states,
            episodes.trips,
            choice - self.city.truck_capacity,
            target,
            Sight(*observation.values()),
            masks,
            tallies,
        )
        measures = dict(zip(_COUNTED, tallies.item(), strict=True))
        return observation, self._add_costs(measures), ended, measures

    def step_many(self, episodes: Episodes, masks: Masks, actions: Any, same_step: bool) -> Outcome:
        count = len(masks)
        observations = self.new_observations(count)
        finals = self.new_observations(count if same_step else 0)
        tallies, ended = np.zeros(count, TALLY), np.zeros(count, np.bool_)
        step_all(
            self.city,
            self._forecasts,
            self.days.calendar,
            episodes,
            self._checked_actions(actions, count),
            same_step,
            Sight(**observations),
            Sight(**finals),
            masks,
            tallies,
            ended,
        )
        rewards, measures = self._measures(tallies)
        return Outcome(observations, rewards, ended, measures, finals)

    def _measures(self, tallies: Tallies) -> tuple[NDArray[np.float64], dict[str, NDArray[Any]]]:
        measures = {name: tallies[name].copy() for name in _COUNTED}
        return self._add_costs(measures), measures

    def _add_costs(self, measures: dict[str, Any]) -> Any:
        """Add the two costs to the measures, which are numbers or arrays, and return the reward."""
        driving = measures["distance_cost"] = measures["distance_km"] * self.costs["distance_km"]
        handling = measures["handling_cost"] = measures["bikes_handled"] * self.costs["bikes_handled"]
        return -(measures["lost_rentals"] + measures["lost_returns"]) - driving - handling

    def _checked_action(self, action: Any) -> tuple[int, int]:
        try:
            choice, target = np.asarray(action).tolist()
        except (TypeError, ValueError):
            raise self._outside(f"The action {action!r}") from None
        quantities, stations = self._choices
        if (
            type(choice) is int
            and type(target) is int
            and 0 <= choice < quantities
            and 0 <= target < stations
        ):
            return choice, target
        raise self._outside(f"The action {action!r}")

    def _checked_actions(self, actions: Any, count: int) -> NDArray[np.int64]:
        try:
            given = np.asarray(actions)
        except ValueError:
            raise InputError(f"The actions must be {count} pairs of whole numbers.") from None
        if given.shape != (count, 2) or given.dtype.kind not in "iu":
            raise InputError(
                f"The actions must be whole numbers of shape {(count, 2)}, "
                f"not {given.dtype} of shape {given.shape}."
            )
        checked = np.array(given, np.int64, order="C")
        # Read without their sign, negative numbers are too large as well.
        choices, targets = checked.view(np.uint64).T
        quantities, stations = self._choices
        if choices.max() >= quantities or targets.max() >= stations:
            index = np.argmax((choices >= quantities) | (targets >= stations))
            raise self._outside(f"The action {given[index].tolist()} of episode {index}")
        return checked

    def _outside(self, action: str) -> InputError:
        quantities, stations = self._choices
        return InputError(
            f"{action} is outside the action space. It takes two whole numbers: "
            f"a quantity's index from 0 to {quantities - 1}, and a station from 0 to {stations - 1}."
        )

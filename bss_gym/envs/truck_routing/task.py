"""Actions and costs of truck routing."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ...compiled import Struct, inlined
from ...errors import InputError
from ...simulator.state import TALLY, select
from ...simulator.trucks import play_order
from ..episodes import Episodes, World, begin_episode, episode_is_over
from ..features import forecast_table
from ..steps import compile_steps
from ..task import action_array
from ..trip_task import TripTask
from .observation import Sight, observation_shapes, observe, select_sight


@inlined
def _play(world: World, episodes: Episodes, index: int, action: Any, tally: Struct) -> None:
    quantity = action[0] - world.city.truck_capacity
    play_order(world.city, episodes.trips[index], select(episodes.states, index), quantity, action[1], tally)


class TruckRouting(TripTask):
    name = "TruckRouting"
    arguments = ("distance_cost", "handling_cost")
    measures = TALLY.names or ()
    sight_type = Sight
    steps = compile_steps(_play, observe, select_sight, begin_episode, episode_is_over)

    def __init__(self, /, distance_cost: float = 0.0, handling_cost: float = 0.0, **arguments: Any) -> None:
        super().__init__({"distance_cost": distance_cost, "handling_cost": handling_cost}, **arguments)
        self.observation_shapes = observation_shapes(self.scenario)
        self.world = World(self.city, self.days.calendar, forecast_table(self.scenario))
        self._choices = (2 * self.city.truck_capacity + 1, len(self.scenario.stations))
        self.mask_size = sum(self._choices)

    def _action_space(self) -> spaces.Space[Any]:
        return spaces.MultiDiscrete(list(self._choices))

    def _checked_action(self, action: Any) -> tuple[int, int]:
        try:
            choice, target = np.array(action, ndmin=1).tolist()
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
        checked = action_array(actions, (count, 2), np.int64)
        # Read without their sign, negative numbers are too large as well.
        choices, targets = checked.view(np.uint64).T
        quantities, stations = self._choices
        if choices.max() >= quantities or targets.max() >= stations:
            index = np.argmax((choices >= quantities) | (targets >= stations))
            raise self._outside(f"The action {checked[index].tolist()} of episode {index}")
        return checked

    def _outside(self, action: str) -> InputError:
        quantities, stations = self._choices
        return InputError(
            f"{action} is outside the action space. It takes two whole numbers: "
            f"a quantity's index from 0 to {quantities - 1}, and a station from 0 to {stations - 1}."
        )

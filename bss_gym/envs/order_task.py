"""Tasks whose action is an order: a quantity for the present station, and the next station."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..errors import InputError
from .compiled_task import action_array
from .small_orders import SmallOrders
from .trip_task import TripTask

# A quantity's index and a station. From a batch it comes as a row of an array.
Order = tuple[int, int]


class OrderTask(TripTask):
    small_actions = SmallOrders
    vehicle_word = "truck, with its load"

    def __init__(self, prices: dict[str, float], /, **arguments: Any) -> None:
        super().__init__(prices, **arguments)
        self._choices = (self._count_quantities(), len(self.scenario.stations))
        self.mask_size = sum(self._choices)

    def _count_quantities(self) -> int:
        return 2 * self.city.truck_capacity + 1

    def _action_space(self) -> spaces.Space[Any]:
        return spaces.MultiDiscrete(list(self._choices))

    def _checked_action(self, action: Any) -> Order:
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

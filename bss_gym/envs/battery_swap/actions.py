"""The small actions of a mixed fleet."""

import numpy as np

from ..base.small_actions import Choices, SmallActions
from ..base.steps import Masks
from ..trips.order_task import AIMS, FILL_SHARES
from .view import BatteryView


class SmallSwaps(SmallActions):
    """Leave this station as it is, or swap its flat batteries and bring it to one of three fill levels. Name the next stop."""

    def __init__(self, view: BatteryView) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self._stops, self._capacity = len(self._docks) + 1, view.scenario.settings.truck_capacity
        self.count = AIMS * self._stops

    def actions(self, choices: Choices) -> Choices:
        """The bikes that move are of the same mix as those that they come from."""
        view, episodes = self._view.of_all_slots(), np.arange(len(choices))
        aim, stop = np.divmod(choices, self._stops)
        truck, crew = view.trucks[episodes, view.truck], view.crews[episodes, view.truck]
        bikes, ebikes, flat = (
            each[episodes, truck["station"]] for each in (view.bikes, view.ebikes, view.flat_bikes)
        )
        surplus = (bikes - np.rint(FILL_SHARES[aim - 1] * self._docks[truck["station"]])) * (aim > 0)
        surplus = surplus.clip(-truck["load"], self._capacity - truck["load"])
        share = np.where(surplus > 0, ebikes / bikes.clip(min=1), crew["ebikes"] / truck["load"].clip(min=1))
        electric, swaps = np.rint(surplus * share), np.minimum(flat, crew["batteries"]) * (aim > 0)
        parts = [surplus - electric + self._capacity, electric + self._capacity, swaps, stop]
        return np.column_stack(parts).astype(np.int64)

    def masks(self) -> Masks:
        return np.tile(self._view.all_masks()[:, -self._stops :], AIMS)

    def nearest(self, actions: Choices) -> tuple[Choices, Masks]:
        """The stop is always the same."""
        aims = (self.actions(aim * self._stops + actions[:, -1]) for aim in range(AIMS))
        apart = np.column_stack([abs(own - actions).sum(axis=1) for own in aims])
        return apart.argmin(axis=1) * self._stops + actions[:, -1], apart.min(axis=1) == 0

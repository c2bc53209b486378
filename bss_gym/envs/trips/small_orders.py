"""The small actions of the environments that take orders."""

import numpy as np

from ..base.small_actions import Choices, SmallActions
from ..base.steps import Masks
from ..view import View

FILL_SHARES = np.array([0.1, 0.5, 0.9])
AIMS = 1 + len(FILL_SHARES)  # The first leaves the station as it is.


class SmallOrders(SmallActions):
    """Bring this station to one of three fill levels or leave it as it is, and name the next."""

    def __init__(self, view: View) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self.count = AIMS * len(self._docks)

    def actions(self, choices: Choices) -> Choices:
        states, episodes = self._view.all_states(), np.arange(len(choices))
        aim, stop = np.divmod(choices, len(self._docks))
        here = states.trucks["station"][episodes, states.clock["truck"]]
        surplus = (states.bikes[episodes, here] - np.rint(FILL_SHARES[aim - 1] * self._docks[here])) * (
            aim > 0
        )
        last = self._view.all_masks().shape[1] - len(self._docks) - 1
        quantity = (surplus + last - self._view.scenario.settings.truck_capacity).clip(0, last)
        return np.column_stack([quantity, stop]).astype(np.int64)

    def masks(self) -> Masks:
        return np.tile(self._view.all_masks()[:, -len(self._docks) :], AIMS)

    def nearest(self, actions: Choices) -> tuple[Choices, Masks]:
        """The stop is always the same. Quantities are compared as the environment cuts them."""
        stations, allowed = len(self._docks), self._view.all_masks()[:, : -len(self._docks)]
        fewest, most = allowed.argmax(axis=1), allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
        aims = (self.actions(aim * stations + actions[:, 1]) for aim in range(AIMS))
        wanted = actions[:, 0].clip(fewest, most)
        apart = np.column_stack([abs(own[:, 0].clip(fewest, most) - wanted) for own in aims])
        return apart.argmin(axis=1) * stations + actions[:, 1], apart.min(axis=1) == 0

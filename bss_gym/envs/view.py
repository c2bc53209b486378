"""What a policy may see."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..scenario.model import Scenario
from ..simulator.riding import NOBODY
from ..simulator.state import State


class View:
    """The present state of an environment, read-only and always up to date.

    It holds no coming trips, no recorded days and no rider's destination. Arrays are copies.

    Attributes
    ----------
    scenario
        The city with the environment's settings and the fitted model, without its record.
    costs
        The reward's price for one unit of each measure that has one.
    """

    def __init__(
        self,
        scenario: Scenario,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        costs: dict[str, float],
        states: State,
        masks: NDArray[np.bool_],
    ) -> None:
        self.scenario = scenario.without_record()
        self.observation_space = observation_space
        self.action_space = action_space
        self.costs = costs
        self._room = states.rides.shape[1]
        self._clock, self._bikes, self._trucks, self._masks = states.clock, states.bikes, states.trucks, masks

    @property
    def now(self) -> int:
        """Seconds since midnight."""
        return int(self._clock["now"][0])

    @property
    def bikes(self) -> NDArray[np.int32]:
        """The docked bikes of each station."""
        return _snapshot(self._bikes)

    @property
    def riding(self) -> int:
        """The number of bikes under riders."""
        return int(self._clock["riding"][0])

    @property
    def trucks(self) -> NDArray[np.void]:
        """Each truck's `station`, `target`, `load`, `pending` and `due`."""
        return _snapshot(self._trucks)

    @property
    def truck(self) -> int:
        """The truck that waits for an order."""
        return int(self._clock["truck"][0])

    def action_masks(self) -> NDArray[np.bool_]:
        return np.array(self._masks[0])

    def state(self) -> State:
        """Return a copy for compiled code. Rides under way are left out: their ends are not known."""
        clock = self._clock.copy()[0]
        clock["next_trip"] = clock["riding"] = 0
        return State(clock, self._bikes[0].copy(), self._trucks[0].copy(), np.full(self._room, NOBODY))


def _snapshot(batch_of_one: NDArray[Any]) -> NDArray[Any]:
    snapshot: NDArray[Any] = batch_of_one[0].copy()
    snapshot.flags.writeable = False
    return snapshot

"""The policy `threshold`: keep a margin of bikes and docks, and go to the nearest station outside it."""

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.envs.view import View

MARGIN, AIM = 0.15, 0.3


class Threshold:
    """It needs no forecast.

    Parameters
    ----------
    margin
        A station needs a visit once fewer than this share of its docks hold a bike, or are free. It is at least one.
    aim
        A visit brings that share up to this.
    """

    def __init__(self, view: View, margin: float = MARGIN, aim: float = AIM) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self._drives, self._capacity = view.scenario.travel_seconds, view.scenario.settings.truck_capacity
        self._margins = self._bikes_of(checks.number("margin", margin, 0, 0.5))
        self._aims = np.maximum(self._bikes_of(checks.number("aim", aim, 0, 0.5)), self._margins)

    def _bikes_of(self, share: float) -> NDArray[np.int32]:
        return np.asarray(np.minimum(np.rint(share * self._docks).clip(min=1), self._docks // 2), np.int32)

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        state = self._view.state()
        truck = state.trucks[self._view.truck]
        here, load = int(truck["station"]), int(truck["load"])
        usable = state.stations["closures"] == 0
        quantity = self._quantity(state.bikes, usable, here, load) if usable[here] else 0
        usable[state.trucks["target"]] = False
        return np.array(
            [self._capacity + quantity, self._stop(state.bikes, usable, here, load + quantity)], np.int64
        )

    def _needs(
        self, bikes: NDArray[np.int32], usable: NDArray[np.bool_]
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return the stations that lack bikes, and those that lack docks."""
        return usable & (bikes < self._margins), usable & (self._docks - bikes < self._margins)

    def _quantity(self, bikes: NDArray[np.int32], usable: NDArray[np.bool_], here: int, load: int) -> int:
        """Bring this station to its aim. With no more to do, make an empty or a full truck fit for the others."""
        quantity = bikes[here] - bikes[here].clip(self._aims[here], self._docks[here] - self._aims[here])
        lack_bikes, lack_docks = self._needs(bikes, usable)
        beyond_half = bikes[here] - self._docks[here] // 2
        if load == 0 and lack_bikes.any() and beyond_half > 0:
            quantity = beyond_half
        if load == self._capacity and lack_docks.any() and beyond_half < 0:
            quantity = beyond_half
        return int(np.clip(quantity, -load, self._capacity - load))

    def _stop(self, bikes: NDArray[np.int32], usable: NDArray[np.bool_], here: int, load: int) -> int:
        """A truck that can help none of the stations in need first fetches bikes, or gets rid of some."""
        lack_bikes, lack_docks = self._needs(bikes, usable)
        wanted = lack_bikes & (load > 0) | lack_docks & (load < self._capacity)
        if not wanted.any():
            beyond_half = bikes - self._docks // 2
            wanted = usable & (lack_bikes.any() & (beyond_half > 1) | lack_docks.any() & (beyond_half < -1))
        if not wanted.any():
            return here
        return int(np.flatnonzero(wanted)[self._drives[here, wanted].argmin()])


class TrailerThreshold(Threshold):
    """A trailer leaves half full, as far as that keeps its station at the aim."""

    def act(self, observation: object) -> NDArray[np.int64]:
        view = self._view
        bikes, here = view.bikes, int(view.trucks["station"][view.truck])
        possible = np.flatnonzero(view.action_masks()[: self._capacity + 1])
        level = np.clip(
            bikes[here] - self._capacity // 2, self._aims[here], self._docks[here] - self._aims[here]
        )
        load = int(np.clip(bikes[here] - level, possible[0], possible[-1]))
        usable = np.ones(len(bikes), np.bool_)
        usable[view.trucks["target"]] = False
        return np.array([load, self._stop(bikes, usable, here, load)], np.int64)

"""The policies `nothing` and `random`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..envs.fill_level.task import action_for
from ..envs.redeployment.view import SiteView
from ..envs.tour_planning.view import TourView
from ..envs.view import BaseView, View


class StayPut:
    """Move no bike and no truck."""

    def __init__(self, view: View) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        view = self._view
        return np.array([view.scenario.settings.truck_capacity, view.trucks["station"][view.truck]], np.int64)


class KeepParked(StayPut):
    """Leave every trailer where it is. The load is then ignored."""

    def act(self, observation: object) -> NDArray[np.int64]:
        return np.array([self._view.action_masks().argmax(), super().act(observation)[1]], np.int64)


class KeepSites:
    """Leave the movable stations where they stand."""

    def __init__(self, view: SiteView) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        return self._view.placed


class KeepLevels:
    """Aim at the fill levels that there are."""

    def __init__(self, view: View) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.float32]:
        return action_for(self._view.bikes, self._view.scenario.stations.docks)


class SendNoVehicle:
    """End every tour at once."""

    def __init__(self, view: TourView) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> np.int64:
        return np.int64(self._view.end_tour)


class RandomPolicy:
    """Choose evenly among the actions that the masks allow."""

    def __init__(self, view: BaseView) -> None:
        self._view = view
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(seed)

    def act(self, observation: object) -> Any:
        space = self._view.action_space
        if isinstance(space, spaces.Box):
            return np.asarray(self._random.uniform(space.low, space.high), space.dtype)
        if isinstance(space, spaces.Discrete):
            return self._random.choice(np.flatnonzero(self._view.action_masks()))
        assert isinstance(space, spaces.MultiDiscrete)
        choices = [
            np.flatnonzero(mask) for mask in np.split(self._view.action_masks(), np.cumsum(space.nvec)[:-1])
        ]
        return np.array([allowed[self._random.integers(len(allowed))] for allowed in choices], np.int64)

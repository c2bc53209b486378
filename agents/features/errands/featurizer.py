"""A row for each of a few promising stops, and for each change of the load that goes with a stop."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym._jit.threads import Share, in_shares
from bss_gym.envs.view import View

from ..featurizer import UNKNOWN, Arrays, Featurizer, Seen, feature_space
from . import nowcast
from .columns import CHANGES
from .describing import SHAPES, Given, Sights, describe
from .outlook import Shelf, outlook_of
from .situation import STOPS, Scratch
from .terrain import terrain_of

_CHANGES = np.array(CHANGES)


class ErrandFeaturizer(Featurizer):
    """Its spaces are the same for every city, fleet and capacity. It remembers the episode's riders."""

    serves = ("BSS/TruckWeek-v0",)
    version = 2

    def __init__(self, view: View) -> None:
        self._view, self.terrain = view, terrain_of(view)
        self.observation_space = feature_space(**SHAPES)
        self.action_space = spaces.MultiDiscrete([len(CHANGES), STOPS])
        city, forecasts = self.terrain.city, view.all_forecasts()
        self._shelf, self._scratch = Shelf(partial(outlook_of, self.terrain)), Scratch.of(self.terrain)
        self._shelf.stock(forecasts)  # Building the first tables is set-up, not a decision.
        self._nowcast, self._past = nowcast.blank(len(forecasts), len(city.docks), city.end)

    def look(self, observations: Arrays) -> Seen:
        view, shelf = self._view, self._shelf
        shelf.stock(view.all_forecasts())
        self.states = view.all_states(stations=True)
        self.given = Given(shelf.outlooks, shelf.places, self._nowcast, view.all_masks())
        self.sights = Sights.blank(len(shelf.places), self.terrain.city.truck_capacity)
        in_shares(self._describe, len(shelf.places), view.threads)
        return Seen(self.sights.features, self.sights.masks)

    def _describe(self, share: Share) -> None:
        nowcast.update(share, self.given.outlooks, self.given.places, self.states, self._past, self._nowcast)
        scratch = Scratch.of(self.terrain) if share.first else self._scratch
        describe(share, scratch, self.terrain, self.states, self.given, self.sights)

    def translate(self, choices: NDArray[Any]) -> NDArray[np.int64]:
        actions = orders_for(self.sights, choices)
        actions[:, 0] += self.terrain.city.truck_capacity
        return actions

    def label(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        sights = self.sights
        listed = (sights.stations == actions[:, 1:]) & sights.masks[:, len(CHANGES) :]
        planned = np.take_along_axis(sights.quantities, listed.argmax(axis=1)[:, None], axis=1)
        reached = (planned + _CHANGES).clip(sights.limits[:, :1], sights.limits[:, 1:])
        same = reached + self.terrain.city.truck_capacity == actions[:, :1]
        fitting = same & sights.masks[:, : len(CHANGES)] & listed.any(axis=1, keepdims=True)
        changes = np.where(fitting, abs(_CHANGES), np.inf).argmin(axis=1)
        return np.column_stack(
            [
                np.where(fitting.any(axis=1), changes, UNKNOWN),
                np.where(listed.any(axis=1), listed.argmax(axis=1), UNKNOWN),
            ]
        )


def orders_for(sights: Sights, choices: NDArray[Any]) -> NDArray[np.int64]:
    """Return each episode's quantity and station. A stop that is not listed means to stay."""
    episodes, orders = np.arange(len(choices)), np.empty((len(choices), 2), np.int64)
    stops = choices[:, 1] * sights.masks[episodes, len(CHANGES) + choices[:, 1]]
    quantities = sights.quantities[episodes, stops] + _CHANGES[choices[:, 0]]
    orders[:, 0] = np.minimum(np.maximum(quantities, sights.limits[:, 0]), sights.limits[:, 1])
    orders[:, 1] = sights.stations[episodes, stops]
    return orders

"""What a policy may see of redeployment."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...siting.instance import Instance
from ...siting.medians import Floats, Sites
from ..graph import NEIGHBOURS, Graph, graph_of
from ..view import BaseView
from .rules import Episodes, World, deal_slot


class SiteView(BaseView):
    """Where the stations stand, and what the day's trips so far imply. It is always up to date.

    Attributes
    ----------
    instance
        The areas, the sites and the rules of the problem.
    """

    def __init__(self, instance: Instance, episodes: Episodes, *shared: Any) -> None:
        super().__init__(*shared)
        self.instance = replace(instance, areas=replace(instance.areas, scenario=self.scenario))
        self._time_slot, self._placed, self._chances = episodes.slot, episodes.placed, episodes.chances

    @property
    def slot(self) -> int:
        """The slot for which the stations are to be placed."""
        return self._whole(self._time_slot)

    @property
    def now(self) -> int:
        """Seconds since midnight."""
        return self._whole(self.instance.edges[self._time_slot])

    @property
    def placed(self) -> Sites:
        """The site of each movable station."""
        return np.array(self._placed[self._slot])

    def all_placed(self) -> Sites:
        """Return `placed` for every episode of a batch."""
        return self._placed[self._slots].copy()

    @property
    def chances(self) -> Floats:
        """How likely each kind of day and each volume is, as (kinds, volumes)."""
        return np.array(self._chances[self._slot])

    def expected_trips(self) -> Floats:
        """Return the trips to expect in the remaining slots, as (slots, origins, destinations)."""
        areas = self.instance.areas
        return np.tensordot(self._chances[self._one] @ areas.volumes, areas.rates[:, self.slot :], 1)

    def all_expected_trips(self) -> tuple[Floats, Floats]:
        """Return what every episode of a batch expects in its next slot, and on average in a later one."""
        areas = self.instance.areas
        ahead = np.arange(areas.rates.shape[1]) - self._time_slot[self._slots, None]
        later = (ahead > 0) / (ahead > 0).sum(axis=1, keepdims=True).clip(min=1)
        volumes = self._chances[self._slots] @ areas.volumes
        weights = volumes[:, :, None] * np.array([ahead == 0, later])[:, :, None]
        coming, afterwards = np.tensordot(weights, areas.rates, 2)
        return coming, afterwards

    def graph(self, neighbours: int = NEIGHBOURS) -> Graph:
        """Return the areas as a graph, whose flows are the expected trips of all time slots.

        Parameters
        ----------
        neighbours : int, default 8
            How many of the nearest areas each area is joined to.
        """
        areas = self.instance.areas
        return graph_of(self.scenario, areas.centres, areas.rates.mean(axis=0).sum(axis=0), neighbours)


class SiteOracleView(SiteView):
    def __init__(self, world: World, instance: Instance, episodes: Episodes, *shared: Any) -> None:
        super().__init__(instance, episodes, *shared)
        self._world, self._episodes = world, episodes

    def coming_trips(self) -> Floats:
        """Return the true trips of the remaining slots, as (slots, origins, destinations)."""
        _, slots, areas, _ = self.instance.areas.rates.shape
        pairs, ticket = self._episodes.pairs.copy(), self._episodes.tickets[0]
        dealt = (pairs[: deal_slot(self._world, ticket, slot, pairs)] for slot in range(self.slot, slots))
        return np.array([np.bincount(each, minlength=areas**2) for each in dealt], float).reshape(
            -1, areas, areas
        )

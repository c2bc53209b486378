"""What a policy may see of redeployment."""

from typing import Any

import numpy as np

from ...forecast.forecast import Forecast
from ...siting.coverage import activity
from ...siting.instance import Instance
from ...siting.medians import Floats, Sites
from ..base.graph import NEIGHBOURS, Graph, graph_of
from ..view import BaseView
from .rules import Episodes, World, deal_slot


class SiteView(BaseView):
    """Where the stations stand, and what the day's trips so far imply. It is always up to date."""

    _for_oracles = ("coming_trips",)

    def __init__(self, instances: dict[Forecast, Instance], episodes: Episodes, *shared: Any) -> None:
        super().__init__(*shared)
        self._instances = instances
        self._usual = {
            forecast: max(float(activity(own.areas.rates).mean()), 1e-9)
            for forecast, own in instances.items()
        }
        self._time_slot, self._placed = episodes.slot, episodes.placed
        self._probabilities = episodes.probabilities

    @property
    def instance(self) -> Instance:
        """The areas with this episode's forecast, the sites and the rules. A batch gives those of its first slot."""
        return self._instances[self._forecasts[self._first]]

    def all_usual_activity(self) -> Floats:
        """Return the mean departures plus arrivals of an area in a slot, by each episode's forecast."""
        return np.array(list(map(self._usual.__getitem__, self._forecasts[self._slots])))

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
        """The probability of each kind of day and each volume, as (kinds, volumes)."""
        return np.array(self._probabilities[self._slot])

    def expected_trips(self) -> Floats:
        """Return the trips to expect in the remaining slots, as (slots, origins, destinations)."""
        areas = self.instance.areas
        return np.tensordot(self._probabilities[self._one] @ areas.volumes, areas.rates[:, self.slot :], 1)

    def all_expected_trips(self) -> tuple[Floats, Floats]:
        """Return what every episode of a batch expects in its next slot, and on average in a later one."""
        forecasts, (_, slots, *pairs) = self._forecasts[self._slots], self.instance.areas.rates.shape
        ahead = np.arange(slots) - self._time_slot[self._slots, None]
        later = (ahead > 0) / (ahead > 0).sum(axis=1, keepdims=True).clip(min=1)
        shares, expected = np.array([ahead == 0, later]), np.empty((2, len(forecasts), *pairs))
        for forecast in set(forecasts):
            areas, own = self._instances[forecast].areas, np.array(forecasts) == forecast
            volumes = self._probabilities[self._slots][own] @ areas.volumes
            expected[:, own] = np.tensordot(volumes[:, :, None] * shares[:, own, None], areas.rates, 2)
        return expected[0], expected[1]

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
    def __init__(
        self, world: World, instances: dict[Forecast, Instance], episodes: Episodes, *shared: Any
    ) -> None:
        super().__init__(instances, episodes, *shared)
        self._world, self._episodes = world, episodes

    def coming_trips(self) -> Floats:
        """Return the true trips of the remaining slots, as (slots, origins, destinations)."""
        _, slots, areas, _ = self.instance.areas.rates.shape
        pairs, day_key = self._episodes.pairs.copy(), self._episodes.day_keys[0]
        dealt = (pairs[: deal_slot(self._world, day_key, slot, pairs)] for slot in range(self.slot, slots))
        return np.array([np.bincount(each, minlength=areas**2) for each in dealt], float).reshape(
            -1, areas, areas
        )

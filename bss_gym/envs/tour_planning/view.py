"""What a policy may see of tour planning, which is everything: the problem has no hidden future."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...tours.arrays import Instance, Tours, select_instance, select_tours
from ...tours.instances import problem_of
from ...tours.plans import Routes, TourPlan, one_of, plan_of, routes_of
from ...tours.problem import TourProblem
from ..base.graph import NEIGHBOURS, Graph, station_graph
from ..view import BaseView
from .rules import Episodes


class TourView(BaseView):
    """The instance and the tours so far, read-only and always up to date.

    Attributes
    ----------
    start
        When the tours begin, in seconds since midnight.
    budget_minutes
        The longest that a tour may take.
    end_tour
        The action that ends a tour.
    """

    def __init__(self, episodes: Episodes, start: int, budget_minutes: float, *shared: Any) -> None:
        super().__init__(*shared)
        self.budget_minutes = budget_minutes
        self._episodes, self.start, self.end_tour = episodes, start, episodes.members.shape[1]

    @property
    def vehicle(self) -> int:
        """The vehicle whose tour is being planned."""
        return self._whole(self._episodes.vehicle)

    @property
    def stations(self) -> NDArray[np.int64]:
        """Each station's index in the scenario."""
        return np.array(self._episodes.members[self._slot])

    def all_stations(self) -> NDArray[np.int64]:
        """Return `stations` for every episode of a batch."""
        return self._episodes.members[self._slots].copy()

    @property
    def routes(self) -> Routes:
        """For each vehicle, the stations of its tour so far."""
        return routes_of(self._tours())

    @property
    def objective(self) -> float:
        """The objective of the tours so far. Lower is better."""
        return cast(float, self._own(self._episodes.tours.totals["objective"][:, 0]))

    def graph(self, neighbours: int = NEIGHBOURS) -> Graph:
        """Return the stations of this episode's instance as a graph.

        Parameters
        ----------
        neighbours : int, default 8
            How many of the nearest stations each station is joined to.
        """
        return station_graph([self.scenario], neighbours, self._episodes.members[self._one])

    def problem(self) -> TourProblem:
        """Return this episode's instance: its stations, vehicles and expected demand."""
        return problem_of(self._instance())

    def plan(self) -> TourPlan:
        """Return the tours so far, with their times and loads."""
        return plan_of(self._instance(), self._tours())

    def _instance(self) -> Instance:
        return cast(Instance, one_of(select_instance, self._episodes.instances, self._one))

    def _tours(self) -> Tours:
        return cast(Tours, one_of(select_tours, self._episodes.tours, self._one))

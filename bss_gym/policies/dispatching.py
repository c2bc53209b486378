"""What the truck planners leave to a dispatcher: how many trucks work, and in which part of the city."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..envs.trips.order_task import OrderTask
from ..envs.view import View
from .fleet import FleetView, working_fleet
from .registry import named_factory
from .relocating import REACH, needed_at


class Dispatched:
    """A policy that plans on the view that `_dispatch` returns, and gives its actions in `_order`.

    Spare trucks stay parked. A truck that begins its shift, or would wait, drives to another area if it is needed there.
    """

    _relocates, _always_driving = True, False

    def _dispatch(self, view: View) -> View:
        self._whole_view = self._fleet_view = view
        self._is_dispatched = False
        if issubclass(task := view.task_type, OrderTask):
            self._is_dispatched = True
            # A trailer that waits is at work, and a truck on a budget has its depot.
            self._relocates &= task.vehicle_name == "truck" and "budget" not in view.rules
            trucks, self._fleet_view = working_fleet(view, self._always_driving)
            self._fleet_city = city = self._fleet_view.city()
            self._working = set(trucks.tolist())
            self._shift_starts = {
                city.start,
                *(city.timetable.shifts["start"].flat if city.timetable else ()),
            }
            if len(trucks) < view.scenario.trucks:
                self._parking = named_factory("nothing", task.id)(view)
        return self._fleet_view

    def act(self, observation: Any) -> Any:
        if not self._is_dispatched:
            return self._order(observation)
        view = self._whole_view
        if view.truck not in self._working:
            return self._parking.act(observation)
        action, here = self._order(observation), view.trucks["station"][view.truck]
        is_free = self._relocates and (action[-1] == here or view.now in self._shift_starts)
        if is_free and (station := needed_at(self._fleet_view, self._fleet_city)) != here:
            action[-1] = station
            self._relocated()
        return action

    def _order(self, observation: Any) -> Any:
        raise NotImplementedError

    def _relocated(self) -> None:
        """The waiting truck leaves for another area."""


class DispatchedBatch(Dispatched):
    """The same for trucks in all slots of a batch, with their actions in `_orders`. The first slot sets the fleet."""

    def _dispatch(self, view: View) -> View:
        super()._dispatch(view[0])
        self._whole_view = view
        self._relocates &= bool(self._fleet_city.travel_seconds.max() > REACH)
        return self._as_fleet(view)

    def _as_fleet(self, view: View) -> View:
        fleet: Any = self._fleet_view
        return fleet.showing(view) if isinstance(fleet, FleetView) else view

    def act(self, observation: Any) -> Any:
        view, city, states = self._whole_view, self._fleet_city, self._whole_view.all_states()
        now, trucks = states.clock["now"], states.clock["truck"]
        here = states.trucks["station"][np.arange(len(trucks)), trucks]
        working = np.isin(trucks, list(self._working)) & (now < city.end)
        actions = self._orders(working)
        actions[~working, 0], actions[~working, 1] = city.truck_capacity, here[~working]
        if self._relocates:
            is_free = working & ((actions[:, 1] == here) | np.isin(now, list(self._shift_starts)))
            for slot in np.flatnonzero(is_free).tolist():
                if (station := needed_at(self._as_fleet(view[slot]), city)) != here[slot]:
                    actions[slot, 1] = station
        return actions

    def _orders(self, chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Only the `chosen` slots need an action."""
        raise NotImplementedError

"""Improving a whole day, window by window. A window's model has the same size in any city."""

from collections.abc import Iterator

import numpy as np

from ..solving.milp import Limits, Program
from ..solving.result import NoSolutionError, SearchEndedError, Status
from .model import Window, WindowModel, leg
from .schedule import DRIVING, Demand, Fleet, Floats, Ints, Schedule, cost_of, run

# A window has so many periods between its two fixed stops, and so many stations besides those that the truck visits.
FREE_PERIODS, NEW_STATIONS = 2, 2
# Those are the most promising of the stations with the shortest detours.
NEARBY_STATIONS = 20
SECONDS_A_WINDOW = 0.003


def count_windows(truck_periods: float, sweeps: int) -> float:
    return sweeps * truck_periods / (FREE_PERIODS + 1)


class Sweeper:
    """It changes the schedule in place. `counts` has what a policy reports of its solver."""

    def __init__(self, demand: Demand, fleet: Fleet, schedule: Schedule, limits: Limits) -> None:
        self._demand, self._fleet, self._schedule, self._limits = demand, fleet, schedule, limits
        self._taken = schedule.taken(len(demand.docks))
        start = cost_of(demand, self._taken, np.arange(len(demand.docks)))
        self.counts = {"solves": 0, "timeouts": 0, "start_objective": start, "final_objective": start}

    def sweep(self, sweeps: int) -> Iterator[None]:
        """Yield after each window. Each sweep shifts the windows by half their length.

        Raises
        ------
        NoSolutionError
            If the solver is missing.
        """
        if sweeps:
            Program(self._limits)  # A missing solver fails here, since `_improve` passes over failures.
        for sweep, truck in np.ndindex(sweeps, len(self._fleet.loads)):
            first, length = 0, (FREE_PERIODS + 1) // (1 + sweep % 2)
            while len(stops := self._stops_from(truck, first)) > 1:
                last = stops[min(np.searchsorted(stops, stops[0] + length), len(stops) - 1)]
                if last - stops[0] <= 2 * (FREE_PERIODS + 1):
                    self._improve(self._window(truck, range(stops[0], last + 1)))
                    yield
                first, length = last, FREE_PERIODS + 1

    def _stops_from(self, truck: int, first: int) -> Ints:
        """Return the periods, from `first` on, in which a truck is at work and at a station."""
        stopping = (self._schedule.stations[truck] != DRIVING) & (self._fleet.seconds[truck] > 0)
        return first + np.flatnonzero(stopping[first:])

    def _improve(self, window: Window) -> None:
        self.counts["solves"] += 1
        try:
            model = WindowModel(self._demand, self._fleet, window, self._limits)
            stations, quantities, status = model.solve()
        except SearchEndedError as ended:
            self.counts["timeouts"] += ended.status is Status.TIME_LIMIT
        except NoSolutionError:
            pass  # A start that counts on bikes which are not there can leave a window without a solution.
        else:
            self.counts["timeouts"] += status is Status.TIME_LIMIT
            self._take_if_better(window, stations, quantities)

    def _take_if_better(self, window: Window, stations: Ints, quantities: Ints) -> None:
        """The model only approximates the objective."""
        schedule, part = self._schedule, slice(window.periods.start, window.periods.stop)
        before, taken = cost_of(self._demand, self._taken, window.stations), self._taken[window.stations]
        own = (window.stations[:, None] == stations) * quantities
        self._taken[window.stations, part] = window.others + own
        if (gain := before - cost_of(self._demand, self._taken, window.stations)) > 1e-6:
            schedule.stations[window.truck, part] = stations
            schedule.quantities[window.truck, part] = quantities
            self.counts["final_objective"] -= gain
        else:
            self._taken[window.stations] = taken

    def _window(self, truck: int, periods: range) -> Window:
        schedule, part = self._schedule, slice(periods.start, periods.stop)
        route, quantities = schedule.stations[truck, part], schedule.quantities[truck]
        stations = np.array(list(dict.fromkeys([*route[route != DRIVING], *self._promising(route, periods)])))
        visits = stations[:, None] == route
        loads = [self._fleet.loads[truck] + quantities[:end].sum() for end in (periods.start, periods.stop)]
        return Window(
            truck=truck,
            periods=periods,
            stations=stations,
            places=np.where(route == DRIVING, DRIVING, visits.argmax(axis=0)),
            loads=np.array(loads),
            outer_bikes=self._outer_bikes(truck, periods),
            others=self._taken[stations, part] - visits * quantities[part],
            levels=self._levels(stations, periods.start)[:, 0],
            afterwards=self._costs_from(stations, periods.stop),
        )

    def _promising(self, route: Ints, periods: range) -> Ints:
        """Return nearby stations whose day would cost much less from another level."""
        travel = self._fleet.travel_seconds
        detours = travel[route[0]] + travel[:, route[-1]]
        nearby = np.setdiff1d(np.argsort(detours, kind="stable")[: NEARBY_STATIONS + len(route)], route)
        middle = periods[len(periods) // 2]
        rest = range(middle, self._taken.shape[1])
        planned = run(self._demand, self._taken, nearby, rest, self._levels(nearby, middle))[1]
        gains = planned[:, 0] - self._costs_from(nearby, middle).min(axis=1)
        return np.asarray(nearby[np.argsort(-gains, kind="stable")[:NEW_STATIONS]])

    def _levels(self, stations: Ints, period: int) -> Floats:
        return run(self._demand, self._taken, stations, range(period), self._demand.bikes[stations, None])[0]

    def _costs_from(self, stations: Ints, period: int) -> Floats:
        docks = self._demand.docks[stations, None]
        levels = np.minimum(np.arange(docks.max(initial=0) + 1), docks)
        return run(self._demand, self._taken, stations, range(period, self._taken.shape[1]), levels)[1]

    def _outer_bikes(self, truck: int, periods: range) -> int:
        fleet, route, found = self._fleet, self._schedule.stations[truck], None
        if fleet.drives_last:
            last = periods[-1]
            found = leg(fleet, truck, last, route[last], route[min(last + 1, len(route) - 1)])
        elif len(earlier := np.flatnonzero(route[: periods.start] != DRIVING)):
            found = leg(fleet, truck, earlier[-1], route[earlier[-1]], route[periods.start])
        return found[1] if found else int(abs(self._schedule.quantities[truck, periods[-fleet.drives_last]]))

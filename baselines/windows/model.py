"""One truck's stops and loads in a window of periods, on a time-space network of a few stations."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..solving.milp import Limits, Program, adjust, summed, total, values
from ..solving.result import Status
from .schedule import DRIVING, Demand, Fleet, Floats, Ints

# Close calls are linear here: this share of the margin, at the slope that gives them the same area.
LINEAR_SHARE = 0.8
# Of equal plans, the one with less handling is better.
BIKE_COST = 0.002


class Window(NamedTuple):
    truck: int
    periods: range  # The truck's stations in the first and the last stay.
    stations: Ints
    places: Ints  # (periods,): the truck's present ones, or DRIVING
    loads: Ints  # before and after the window, which stay too
    outer_bikes: int  # what the drive into or out of the window leaves time to handle
    others: Ints  # (stations, periods): what other trucks load
    levels: Floats  # (stations,) at the start
    afterwards: Floats  # (stations, levels): the cost of the rest of the day


def leg(fleet: Fleet, truck: int, period: int, origin: int, destination: int) -> tuple[int, int] | None:
    """Return the periods that a drive takes, and the bikes that the rest of that time allows."""
    drive = int(fleet.travel_seconds[origin, destination] * fleet.traffic[truck, period] + 0.5)
    seconds = fleet.seconds[truck, period : period + 1 if fleet.drives_last else None]
    for periods, spare in enumerate((seconds.cumsum() - drive).tolist(), 1):
        if spare >= 0:
            if fleet.handling_seconds:
                return periods, min(spare // fleet.handling_seconds, fleet.capacity)
            return periods, fleet.capacity * bool(seconds[0])
    return None


class WindowModel:
    """A node is a place among the window's stations, with a period of the window."""

    def __init__(self, demand: Demand, fleet: Fleet, window: Window, limits: Limits) -> None:
        self._window, self._program = window, Program(limits)
        self._costs: list[Any] = []
        self._add_drives(fleet)
        # With margins, rounded loads seldom count on a bike that is not there, and are much quicker to find.
        self._add_loads(fleet, whole=not demand.caution.weight)
        for place in range(len(window.stations)):
            self._add_station(demand, place)
        self._program.model.objective = summed(self._costs)

    def _add_drives(self, fleet: Fleet) -> None:
        window, program = self._window, self._program
        count = len(window.periods)
        first, last = (int(window.places[0]), 0), (int(window.places[-1]), count - 1)
        reached, arcs = {first}, {}
        for at, place, other in np.ndindex(count - 1, len(window.stations), len(window.stations)):
            if (place, at) in reached:
                found = leg(fleet, window.truck, window.periods[at], *window.stations[[place, other]])
                if found and at + found[0] < count:
                    arcs[(place, at), (other, at + found[0])] = found[1]
                    reached.add((other, at + found[0]))
        useful = {last}
        for tail, head in reversed(arcs):
            useful |= {tail} if head in useful else set()
        self._arcs = [arc for arc in arcs if arc[1] in useful]
        self._drives = program.variables((len(self._arcs),), 1, whole=True)
        leaving, entering = defaultdict(list), defaultdict(list)
        for index, (tail, head) in enumerate(self._arcs):
            leaving[tail].append(index)
            entering[head].append(index)
        program.require([total(self._drives[leaving[first]]) == 1])
        program.require(
            total(self._drives[leaving[node]]) == total(self._drives[entering[node]])
            for node in sorted(useful - {first, last})
        )
        spare, timed = np.array([arcs[arc] for arc in self._arcs]), leaving if fleet.drives_last else entering
        self._most = {
            node: total(self._drives[timed[node]], spare[timed[node]]) if timed[node] else window.outer_bikes
            for node in sorted(useful)
        }

    def _add_loads(self, fleet: Fleet, whole: bool) -> None:
        window, program = self._window, self._program
        self._moves = {node: program.variables((2,), fleet.capacity, whole) for node in self._most}
        program.require(total(moves) <= self._most[node] for node, moves in self._moves.items())
        self._costs.append(total(list(self._moves.values()), BIKE_COST))
        self._aboard = program.variables((len(window.periods) + 1,), fleet.capacity)
        adjust(self._aboard[[0, -1]], lb=window.loads, ub=window.loads)
        for at in range(len(window.periods)):
            loaded = summed(total(moves, [1, -1]) for node, moves in self._moves.items() if node[1] == at)
            program.require([self._aboard[at + 1] == self._aboard[at] + loaded])

    def _add_station(self, demand: Demand, place: int) -> None:
        window, program, station = self._window, self._program, self._window.stations[place]
        docks, level = int(demand.docks[station]), total([]) + float(window.levels[place])
        width = LINEAR_SHARE * demand.caution.margin
        margin = min(width, docks / 2)
        slope = demand.caution.weight * (2 * demand.caution.margin / 3 / width**2)
        for at, period in enumerate(window.periods):
            rentals, returns = demand.rentals.item(station, period), demand.returns.item(station, period)
            level = level - int(window.others[place, at])
            if (place, at) in self._moves:
                level = level - total(self._moves[place, at], [1, -1])
                program.require([level >= 0, level <= docks])
            if rentals or returns:
                # The level is what lies inside both margins, plus what reaches into the upper, less what the lower lacks.
                parts = program.variables((5,), [docks - 2 * margin, margin, margin, returns, rentals])
                self._costs.append(total(parts[1:], [slope * returns, slope * rentals, 1, 1]))
                after = total(parts[:3], [1, 1, -1]) + margin
                program.require([after + parts[3] - parts[4] == level + returns - rentals])
                level = after
        corners = _lower_hull(window.afterwards[place, : docks + 1])
        shares = program.variables(corners.shape, 1)
        program.require([total(shares) == 1, total(shares, corners) == level])
        self._costs.append(total(shares, window.afterwards[place, corners]))

    def solve(self) -> tuple[Ints, Ints, Status]:
        """Return the truck's stations and quantities."""
        window, solved = self._window, self._program.solve()
        stations = np.full(len(window.periods), DRIVING)
        for driven in np.flatnonzero(values(solved.plan, self._drives) > 0.5):
            for place, at in self._arcs[driven]:
                stations[at] = window.stations[place]
        aboard = np.floor(values(solved.plan, self._aboard) + 0.5 + 1e-4).astype(np.int64)
        return stations, np.diff(aboard), solved.status


def _lower_hull(costs: Floats) -> Ints:
    """Return the levels at the corners of the largest convex function below these costs."""
    corners, heights = [0], costs.tolist()
    for level, height in enumerate(heights[1:], 1):
        while len(corners) > 1:
            before, last = corners[-2:]
            slope = (heights[last] - heights[before]) / (last - before)
            if slope < (height - heights[last]) / (level - last) - 1e-9:
                break
            corners.pop()
        corners.append(level)
    return np.array(corners)
